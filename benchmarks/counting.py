"""Counting the work that a GPU would be given, on the CPU.

    python -m benchmarks.counting DATA/multi30k-de-en/train.de models/multi30k-de-en/de-en --lines 10000

A launch is an operation of torch that is neither a view nor an allocation. CUDA's sorts and scans take a few.
"""

import argparse
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path
from typing import Any
from unittest.mock import patch

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

import hcmt
from benchmarks.processes import print_table
from hcmt.core.machine import Machine
from hcmt.text.formats.lines import read_lines

# Operations whose result the host must wait for.
SYNCS = ("_local_scalar_dense", "nonzero.", "masked_select", "unique", "bincount", "equal")
# Copies between the host and a device, for which it waits too. On a CPU they reach no dispatcher.
DOWNLOADS, UPLOADS = (torch.Tensor.tolist, torch.Tensor.cpu), (torch.as_tensor, torch.tensor)


class OperationCounter(TorchDispatchMode):
    """Counts this thread's operations, views included, and the times that the host waits for the device."""

    def __init__(self) -> None:
        super().__init__()
        self.operations = self.launches = self._waits = 0
        self._copies = _CopyCounter()

    @property
    def syncs(self) -> int:
        return self._waits + self._copies.count

    def __enter__(self) -> "OperationCounter":
        self._copies.__enter__()
        return super().__enter__()

    def __exit__(self, *error: Any) -> None:
        super().__exit__(*error)
        self._copies.__exit__(*error)

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs, name = kwargs or {}, func.__name__
        indexes = name.startswith(("index.", "index_put"))
        masked = indexes and any(index is not None and index.dtype == torch.bool for index in args[1])
        unsized = name.startswith("repeat_interleave") and kwargs.get("output_size") is None
        self.operations += 1
        if not func.is_view and "empty" not in name:
            self.launches += 1
        self._waits += masked or unsized or any(sync in name for sync in SYNCS)
        return func(*args, **kwargs)


class _CopyCounter(TorchFunctionMode):
    count = 0

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        self.count += func in DOWNLOADS or (func in UPLOADS and not isinstance(args[0], torch.Tensor))
        return func(*args, **(kwargs or {}))


def cpu_as_device() -> AbstractContextManager:
    """hcmt takes any name but "cpu" for a device, so what is opened meanwhile runs a GPU's code."""
    return patch.object(Machine, "device", "cpu:0")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("model_dir", type=Path)
    parser.add_argument("--model", default="hiero")
    parser.add_argument("--lines", type=int, help="translate only the first so many")
    parser.add_argument("--memory", default="40GB", help="half of the GPU's")
    options = parser.parse_args()
    lines = list(islice(read_lines(options.source), options.lines))
    expected = hcmt.load(options.model_dir, options.model, {"device": "cpu"}).translate(lines)
    settings = {"threads": 1, "memory": options.memory}  # the counter sees one thread
    with cpu_as_device(), OperationCounter() as counter:
        found = hcmt.load(options.model_dir, options.model, settings).translate(lines)
    different = sum(ours != theirs for ours, theirs in zip(found, expected, strict=True))
    print_table(
        ("sentences", "launches", "host syncs", "translations unlike the CPU's"),
        [[f"{count:,}" for count in (len(lines), counter.launches, counter.syncs, different)]],
    )


if __name__ == "__main__":
    main()

"""Counting the work that a GPU would be given, on any device."""

from typing import Any

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

# Operations whose result the host must wait for.
SYNCS = ("_local_scalar_dense", "nonzero.", "masked_select", "unique", "bincount", "equal")
# Copies between the host and a device, for which it waits too. On a CPU they reach no dispatcher.
DOWNLOADS, UPLOADS = (torch.Tensor.tolist, torch.Tensor.cpu), (torch.as_tensor, torch.tensor)


class OperationCounter(TorchDispatchMode):
    """Counts this thread's operations, views included, and the times that the host waits for the device."""

    def __init__(self) -> None:
        super().__init__()
        self.operations = self._waits = 0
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
        self._waits += masked or unsized or any(sync in name for sync in SYNCS)
        return func(*args, **kwargs)


class _CopyCounter(TorchFunctionMode):
    count = 0

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        self.count += func in DOWNLOADS or (func in UPLOADS and not isinstance(args[0], torch.Tensor))
        return func(*args, **(kwargs or {}))

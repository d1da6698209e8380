"""Counting the work that a GPU would be given, on any device."""

from typing import Any

import torch
from torch.utils._python_dispatch import TorchDispatchMode

# Operations whose result the host must wait for.
SYNCS = ("_local_scalar_dense", "nonzero", "masked_select", "unique", "bincount", "equal")


class OperationCounter(TorchDispatchMode):
    """Counts kernel launches, and the ones among them that make the host wait."""

    def __init__(self) -> None:
        super().__init__()
        self.operations = self.syncs = 0

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs, name = kwargs or {}, func.__name__
        masked = name.startswith("index.") and any(i is not None and i.dtype == torch.bool for i in args[1])
        unsized = name.startswith("repeat_interleave") and kwargs.get("output_size") is None
        self.operations += 1
        self.syncs += masked or unsized or any(sync in name for sync in SYNCS)
        return func(*args, **kwargs)

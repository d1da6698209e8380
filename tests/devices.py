"""Guards that catch, on a CPU, the mistakes that would only show on a GPU."""

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

FACTORIES = {
    torch.arange, torch.as_tensor, torch.empty, torch.eye, torch.full, torch.linspace, torch.ones,
    torch.rand, torch.randint, torch.randn, torch.randperm, torch.tensor, torch.zeros,
}  # fmt: skip
SORTS = {torch.sort, torch.argsort, torch.Tensor.sort, torch.Tensor.argsort}
WIDE_UNSIGNED = {torch.uint16, torch.uint32, torch.uint64}
# Operations whose result the host must wait for.
SYNCS = ("_local_scalar_dense", "nonzero", "masked_select", "unique", "bincount", "equal")


class DeviceGuard(TorchFunctionMode):
    """Fails on a tensor made without `device=`, an unstable sort, or a type that CUDA lacks."""

    def __torch_function__(self, func, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        assert func not in FACTORIES or kwargs.get("device") is not None, f"{func.__name__} without device="
        assert func not in SORTS or kwargs.get("stable"), "an unstable sort orders ties differently on a GPU"
        result = func(*args, **kwargs)
        assert getattr(result, "dtype", None) not in WIDE_UNSIGNED, "CUDA has no wide unsigned arithmetic"
        return result


class OperationCounter(TorchDispatchMode):
    """Counts kernel launches, and the ones among them that make the host wait."""

    def __init__(self):
        super().__init__()
        self.operations = self.syncs = 0

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        kwargs, name = kwargs or {}, func.__name__
        masked = name.startswith("index.") and any(i is not None and i.dtype == torch.bool for i in args[1])
        unsized = name.startswith("repeat_interleave") and kwargs.get("output_size") is None
        self.operations += 1
        self.syncs += masked or unsized or any(sync in name for sync in SYNCS)
        return func(*args, **kwargs)

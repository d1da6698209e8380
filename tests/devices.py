"""The devices that tests run on, and guards that catch on a CPU the mistakes that would only show on one."""

import pytest
import torch
from torch.overrides import TorchFunctionMode

from benchmarks.counting import OperationCounter as OperationCounter
from hcmt.core.machine import Machine
from tests import simulated

HAS_GPU = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
SIMULATES = simulated.IS_POSSIBLE and not any(HAS_GPU.values())
if SIMULATES:
    simulated.install()
needs_simulation = pytest.mark.skipif(
    not SIMULATES, reason="it would displace a real GPU, or torch is too old"
)
GPUS = [
    pytest.param(name, marks=pytest.mark.skipif(not present, reason=f"torch finds no {name} device"))
    for name, present in HAS_GPU.items()
]
on_each_device = pytest.mark.parametrize(
    "device", [pytest.param(simulated.NAME, marks=needs_simulation), *GPUS]
)
# For long work, as the simulation is slow. hcmt takes any name but "cpu" for a device, and runs a GPU's code.
on_quick_devices = pytest.mark.parametrize("device", ["cpu:0", *GPUS])
FACTORIES = {
    torch.arange, torch.as_tensor, torch.empty, torch.eye, torch.full, torch.linspace, torch.ones,
    torch.rand, torch.randint, torch.randn, torch.randperm, torch.tensor, torch.zeros,
}  # fmt: skip
SORTS = {torch.sort, torch.argsort, torch.Tensor.sort, torch.Tensor.argsort}
WIDE_UNSIGNED = {torch.uint16, torch.uint32, torch.uint64}


class UncheckedMachine(Machine):
    """It has whatever device it is told of."""

    device = property(lambda self: self.asked_device)


def machine(device="cpu", threads=1, memory=1 << 30):
    return UncheckedMachine(device, threads, memory)


class DeviceGuard(TorchFunctionMode):
    """Fails on a tensor made without `device=`, an unstable sort, or a type that CUDA lacks."""

    def __torch_function__(self, func, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        assert func not in FACTORIES or kwargs.get("device") is not None, f"{func.__name__} without device="
        assert func not in SORTS or kwargs.get("stable"), "an unstable sort orders ties differently on a GPU"
        result = func(*args, **kwargs)
        assert getattr(result, "dtype", None) not in WIDE_UNSIGNED, "CUDA has no wide unsigned arithmetic"
        return result

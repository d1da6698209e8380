"""The device, cores and memory that a run may use. None of them changes its results."""

import importlib.util
import logging
import os
import re
import sys
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.core.threads import available_cores

log = logging.getLogger(__name__)

UNITS = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}
LEAST_MEMORY = 16 << 20
FEWEST_DEVICE_EXAMPLES = 20_000  # a core gets through fewer in about the time that their launches would take


def parse_memory(text: str) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt])(?:i?b)?", text.lower())
    if not match:
        raise HcmtError(f"memory cannot be {text!r}: give a size with its unit, such as 4GB or 512MB")
    size = int(float(match[1]) * UNITS[match[2]])
    if size < LEAST_MEMORY:
        raise HcmtError(f"memory is {text}: set it to {LEAST_MEMORY >> 20}MB or more")
    return size


def check_device(name: str) -> None:
    if not re.fullmatch(r"auto|cpu|mps|cuda(:\d+)?", name):
        raise HcmtError(f"device cannot be {name!r}: choose from auto, cpu, cuda, cuda:N for one GPU, or mps")


class FoundDevice(str):
    """The name of a device that `device=auto` found. Nobody asked for it, so the CPU may take its work."""


def give_up_device(device: str, fault: str | Exception) -> None:
    """Warn that the CPU takes over; or refuse, if the device was asked for by name."""
    if isinstance(fault, Exception):
        first_line = str(fault).strip().partition("\n")[0]
        fault = f"it failed with {type(fault).__name__}: {first_line}"
    if not isinstance(device, FoundDevice):
        raise HcmtError(f"device is {device}, but {fault}: set device=cpu")
    log.warning("the CPU takes over from %s, as %s", device, fault)


def device_for(device: str, examples: int) -> str:
    """For tagging or learning from so many words. A device that nobody asked for gets no small job."""
    return "cpu" if isinstance(device, FoundDevice) and examples < FEWEST_DEVICE_EXAMPLES else device


def float64_device(device: str) -> str:
    """For work that needs float64, which mps lacks."""
    return "cpu" if device == "mps" else device


@dataclass(frozen=True)
class Machine:
    asked_device: str
    threads: int
    memory: int  # bytes

    @classmethod
    def of(cls, device: str, threads: int | None, memory: str) -> "Machine":
        return cls(device, threads or available_cores(), parse_memory(memory))

    @cached_property
    def device(self) -> str:
        asked = self.asked_device
        if asked == "cpu":
            return "cpu"
        gpus = _count_apple_gpus() if asked == "mps" else _count_gpus()
        if asked == "auto":
            return _probed(FoundDevice("cuda")) if gpus else "cpu"
        if int(asked.partition(":")[2] or 0) >= gpus:
            raise HcmtError(f"device is {asked}, but torch finds {gpus} GPUs of that kind: set device=auto")
        return _probed(asked)

    def torch_device(self, threads: int | None = None) -> str:
        """The device, for a stage that is about to use torch, which gets no more than its share of cores."""
        import torch

        torch.set_num_threads(threads or self.threads)
        return self.device


ONE_CORE = Machine("cpu", 1, 1 << 30)


@lru_cache(typed=True)
def _probed(device: str) -> str:
    """The device, or the CPU in its place. A driver may list a GPU that torch has no kernels for."""
    from hcmt.core.probe import agrees_with_the_cpu

    try:
        if agrees_with_the_cpu(device):
            return device
        fault: str | Exception = "its sums differ from the CPU's"
    except (RuntimeError, TypeError, AssertionError) as error:  # torch asserts that it was built for it
        fault = error
    give_up_device(device, fault)
    return "cpu"


def _count_apple_gpus() -> int:
    import torch

    return int(torch.backends.mps.is_available())


def _count_gpus() -> int:
    """Importing torch takes seconds, so first look for a cheaper sign that the answer is none."""
    if sys.platform == "darwin" or os.environ.get("CUDA_VISIBLE_DEVICES") == "" or _torch_is_cpu_build():
        return 0
    if sys.platform == "linux" and not any(map(os.path.exists, ("/dev/nvidiactl", "/dev/kfd", "/dev/dxg"))):
        return 0
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")  # or cuBLAS may not repeat its results
    import torch

    return torch.cuda.device_count() if torch.cuda.is_available() else 0


def _torch_is_cpu_build() -> bool:
    spec = importlib.util.find_spec("torch")
    if spec is None or spec.origin is None:
        return True
    libraries = Path(spec.origin).parent / "lib"
    return libraries.is_dir() and not any(
        re.search("torch_(cuda|hip)", name) for name in os.listdir(libraries)
    )

"""A second device on a machine that has none: the CPU's tensors under another name, with a GPU's rules.

It refuses an operation that mixes it with the CPU, and one that CUDA or mps has no kernel for.
"""

from functools import cache, partial
from importlib.resources import files

import torch
import yaml
from torch.utils import backend_registration

NAME, FREE_BYTES = "simulated", 1 << 31
IS_POSSIBLE = hasattr(backend_registration, "_setup_privateuseone_for_python_backend")  # in a recent torch
aten = torch.ops.aten
FACTORIES = (
    aten.arange.default,
    aten.arange.start,
    aten.arange.start_step,
    aten.empty.memory_format,
    aten.empty_strided.default,
    aten.scalar_tensor.default,
)
COPIES = (aten._to_copy.default, aten.copy_.default)
ANY_BACKEND = (
    "CompositeExplicitAutograd",
    "CompositeExplicitAutogradNonFunctional",
    "CompositeImplicitAutograd",
)

watchers = []  # each is called with every operation and its arguments
_kernels = torch.library.Library("aten", "IMPL")


class SimulatedTensor(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, held):
        with torch.inference_mode(False):  # or it could be no view of a weight
            self = cls._make_wrapper_subclass(
                cls, held.shape, held.stride(), held.storage_offset(), dtype=held.dtype, device=f"{NAME}:0"
            )
        self.held = held
        return self

    def tolist(self):
        return self.cpu().tolist()

    @classmethod
    def __torch_dispatch__(cls, operation, types, args=(), kwargs=None):
        if operation.has_kernel_for_dispatch_key(torch._C.DispatchKey.CompositeImplicitAutograd):
            return operation.decompose(*args, **(kwargs or {}))  # inference mode leaves that to us
        return _run(operation, *args, **(kwargs or {}))


def _run(operation, *args, **kwargs):
    assert not (lacking := backends_without(operation)), f"{operation} has no kernel for {lacking}"
    leaves = kwargs.get("device") == torch.device("cpu") or (
        operation is aten.copy_.default and args[0].is_cpu
    )
    given = {}

    def unwrap(tensor):
        if not isinstance(tensor, SimulatedTensor):
            assert operation in COPIES or not tensor.dim(), f"{operation} mixes devices"
            return tensor
        given[id(tensor.held)] = tensor
        return tensor.held

    args, kwargs = _mapped(unwrap, args), {key: _mapped(unwrap, value) for key, value in kwargs.items()}
    if "device" in kwargs:
        kwargs["device"] = "cpu"
    for watch in watchers:
        watch(operation, args)
    result = operation(*args, **kwargs)

    def wrap(held):
        return given[id(held)] if id(held) in given else SimulatedTensor(held)

    return result if leaves else _mapped(wrap, result)


def _mapped(function, value):
    if isinstance(value, list | tuple):
        return type(value)([_mapped(function, part) for part in value])
    return function(value) if isinstance(value, torch.Tensor) else value


@cache
def backends_without(operation):
    """By the table from which torch's dispatcher is generated."""
    entry = _native_functions()[operation.name().removeprefix("aten::")]
    if delegate := entry.get("structured_delegate"):
        entries = entry, _native_functions()[delegate]
    elif "dispatch" in entry:
        entries = (entry,)
    else:
        return []
    keys = {key for each in entries for names in each.get("dispatch", {}) for key in names.split(", ")}
    if any("ufunc_inner_loop" in each for each in entries):
        keys.add("CUDA")
    return [] if keys.intersection(ANY_BACKEND) else sorted({"CUDA", "MPS"} - keys)


@cache
def _native_functions():
    text = files("torchgen").joinpath("packaged/ATen/native/native_functions.yaml").read_text("utf-8")
    return {entry["func"].partition("(")[0]: entry for entry in yaml.load(text, yaml.CSafeLoader)}


def _lstm(*args):
    """Each backend has an LSTM of its own, so this borrows the CPU's."""

    def download(tensor):
        assert not tensor.is_cpu, "lstm mixes devices"
        return tensor.cpu()

    return tuple(result.to(NAME) for result in torch.lstm(*_mapped(download, args)))


def _upload(source, target, non_blocking=False):
    target.held.copy_(source)
    return target


class _Backend(getattr(backend_registration, "_DummyBackendModule", object)):
    def get_amp_supported_dtype(self):
        return [torch.bfloat16]

    def mem_get_info(self, device):
        return FREE_BYTES, 2 * FREE_BYTES


def install():
    """For good, and before any gradient is taken. torch then takes it for the machine's one accelerator."""
    backend_registration._setup_privateuseone_for_python_backend(NAME, _Backend())
    for factory in FACTORIES:
        _kernels.impl(factory, partial(_run, factory), "PrivateUse1")
    _kernels.impl("_copy_from", _upload, "PrivateUse1")
    for key in "AutogradPrivateUse1", "PrivateUse1":
        _kernels.impl("lstm.input", _lstm, key)

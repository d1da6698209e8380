"""Compiled kernels on disk, each under a digest of all that went into it.

Numba's own cache watches only a kernel's file, so it misses a changed constant or helper in another module,
and it fails where it finds no folder to write to. This one takes its place through Numba's private
interface: pyproject.toml bounds Numba's version, and tests/core/test_compiled.py guards the interface.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite.binding import parse_assembly, parse_bitcode
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from hcmt.core.errors import HcmtError
from hcmt.core.files import user_cache, write_bytes
from hcmt.core.first_run import start_compiling

log = logging.getLogger(__name__)

LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}  # their versions stand for their code
VERSIONS = f"{sys.version_info[:2]} {numba.__version__} {np.__version__}"
LAYOUT = 2  # of a file


class KernelCache(NullCache):
    """A file for each signature, and no index, so that processes may compile side by side."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function
        self._stem = f"{function.__module__}.{function.__name__}"
        self._beside_source = Path(function.__code__.co_filename).parent / "__pycache__"

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # all that compiled code needs; only the compiler needs Numba's registries
        name = self._file_name(signature, context.codegen())
        for folder in self._folders():
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return _unpacked(context, (folder / name).read_bytes())
        start_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses of this process
            return
        name, content = self._file_name(signature, compiled.codegen), _packed(*compiled._reduce())
        for folder in self._folders():
            with suppress(OSError, HcmtError):
                write_bytes(folder / name, content)
                if folder == self._beside_source:  # other folders may serve other installs too
                    self._delete_earlier_versions()
                return
        _warn_of_no_cache(self._folders()[-1])

    def _folders(self) -> list[Path]:
        chosen = os.environ.get("NUMBA_CACHE_DIR")
        return [Path(chosen) if chosen else self._beside_source, user_cache() / "kernels"]

    def _file_name(self, signature: Any, codegen: Any) -> str:
        arguments = _digest(f"{VERSIONS} {codegen.magic_tuple()} {[_type_text(kind) for kind in signature]}")
        checked = ".checked" if config.BOUNDSCHECK else ""  # type: ignore[attr-defined]
        return f"{self._stem}.{code_digest(self._function)}.{arguments}{checked}.{LAYOUT}.kernel"

    def _delete_earlier_versions(self) -> None:
        for path in self._beside_source.glob(f"{self._stem}.*.kernel"):
            if code_digest(self._function) not in path.name:
                with suppress(OSError):
                    path.unlink()


def _packed(library: Any, descriptor: Any, *rest: Any) -> bytes:
    """Numba's own form, less the two parts that would take most of the time to load.

    The bitcode serves only to compile callers, so a module that names the entry point stands in for it. And
    an environment with no objects is of no use, but imports its module, which for `np.sum` brings in SciPy.
    """
    (name, kind, (code, bitcode)), (*middle, environments) = library, rest
    stand_in = parse_assembly(f'@"{descriptor.llvm_cpython_wrapper_name}" = global i8 0').as_bitcode()
    needed = [environment for environment in environments if environment.consts]
    return dumps((bitcode, (name, kind, (code, stand_in)), descriptor, *middle, needed))


def _unpacked(context: Any, content: bytes) -> CompileResult:
    bitcode, *parts = pickle.loads(content)
    compiled = CompileResult._rebuild(context, *parts)
    compiled.library._get_module_for_linking = cache(lambda: parse_bitcode(bitcode))
    return compiled


@cache
def code_digest(function: FunctionType) -> str:
    """Of the function's code, and of each function, constant and table that it reaches by name."""
    return _digest("\n".join(_describe(function, set())))


def _describe(value: Any, seen: set[Any]) -> Iterator[str]:
    value = getattr(value, "__wrapped__", value)  # the function inside a kernel or an intrinsic
    if isinstance(value, FunctionType) and not _is_library(value.__module__):
        yield f"{value.__module__}.{value.__qualname__} {getattr(value, 'kernel_options', '')}"
        if value not in seen:
            seen.add(value)
            captured = [cell.cell_contents for cell in value.__closure__ or ()]
            used = list(_named_values(value))
            yield from _describe([value.__code__, value.__defaults__, captured, used], seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_argcount} {value.co_names}"
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, tuple | list):
        yield f"{len(value)} items {getattr(value, '_fields', '')}"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, EnumMeta):
        yield repr(dict(value.__members__))
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif hasattr(value, "__name__"):  # a class, a module or a library's function
        yield f"{value.__name__} {getattr(value, '_fields', '')} {getattr(value, '_field_defaults', '')}"
    else:
        yield repr(value)


def _named_values(function: FunctionType) -> Iterator[Any]:
    """The globals that the function names, and what it names in those that are modules."""
    names = list(dict.fromkeys(_names(function.__code__)))
    scopes = [function.__globals__]
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            yield value
            is_own_module = isinstance(value, ModuleType) and not _is_library(value.__name__)
            if is_own_module and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _type_text(kind: Any) -> str:
    """Numba's name for a named tuple leaves out its fields, whose order the compiled code depends on."""
    members = [_type_text(member) for member in getattr(kind, "types", ())]
    return f"{kind} {getattr(kind, 'instance_class', '')} {getattr(kind, 'fields', '')} {members}"


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in LIBRARIES


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _warn_of_no_cache(folder: Path) -> None:
    log.warning("kernels are compiled at each start, as %s cannot be written: set NUMBA_CACHE_DIR", folder)

"""Decorators for the CPU's compiled kernels: cached on disk, and free of the GIL so that threads scale.

`kernel` may allocate arrays. `tight_kernel` may not, and in return passes arrays, slices and named
tuples of arrays around with no atomic reference counting, which otherwise dominates small functions.
`inline_kernel` is a `tight_kernel` that is always inlined into its callers; a private one runs as plain
Python if Python calls it.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.dispatcher import Dispatcher
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    return _compile(function, _nrt=True)


def tight_kernel(function: Function) -> Function:
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    if function.__name__.startswith("_"):
        # Only kernels call it, so it needs no wrappers and no cache file, which are slow to make.
        return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Callable[..., Any], **options: bool) -> Any:
    compiled = numba.njit(cache=True, nogil=True, **_OPTIONS, **options)(function)  # type: ignore[call-overload]
    if isinstance(compiled, Dispatcher):  # not so under NUMBA_DISABLE_JIT
        _drop_stale_cache(function.__module__, compiled.stats.cache_path)
    return compiled


@cache
def _drop_stale_cache(module: str, folder: str) -> None:
    """Numba watches only a kernel's own file, so it would miss a change to a kernel that this one calls."""
    changed = _last_change(module)
    for index in Path(folder).glob(f"{module.rpartition('.')[2]}.*.nbi"):
        with suppress(OSError):
            if index.stat().st_mtime < changed:
                index.unlink()


@cache
def _last_change(module: str) -> float:
    names = vars(sys.modules[module])
    callees = {value.__module__ for value in names.values() if isinstance(value, Dispatcher)} - {module}
    return max([Path(names["__file__"]).stat().st_mtime, *map(_last_change, callees)])

"""A hint, for compiled kernels, that an array's row will soon be read."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

_READ, _ALL_CACHES, _DATA = 0, 3, 1  # the arguments of llvm.prefetch


def _prefetch(context: Any, array: Any, row: Any) -> Any:
    """`prefetch(array, row)` starts to load the row's first bytes. A row outside the array does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(index, builder.extract_value(view.strides, 0))
        address = cgutils.pointer_add(builder, view.data, offset, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (_READ, _ALL_CACHES, _DATA))])
        return context.get_dummy_value()

    return types.none(array, row), generate


prefetch: Any = (lambda array, row: None) if numba.config.DISABLE_JIT else intrinsic(_prefetch)  # type: ignore[attr-defined]

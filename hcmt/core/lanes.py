"""Steps that compiled kernels take on LANES neighbouring elements at once, with no branch to mispredict.

LLVM maps each to the vector instructions that the CPU has. None checks a bound, so an array needs LANES
spare elements at its end. A *mask* has a bit for each lane, the first lane's lowest. Each step's Python
form says what it does, and stands in for it under NUMBA_DISABLE_JIT.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

LANES = 16
ROW_BYTES = 16  # `copy_row` moves so many at a time
_WORD = ir.IntType(64)


def padded_width(columns: int) -> int:
    """Of an int32 array whose rows `copy_row` can move."""
    return columns + -columns % (ROW_BYTES // 4)


def compiled_as(lowering: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    def choose(python_form: Callable[..., Any]) -> Any:
        is_plain = numba.config.DISABLE_JIT  # type: ignore[attr-defined]
        step: Any = python_form if is_plain else intrinsic(lowering)
        step.python_form = python_form
        return step

    return choose


class Code:
    """The arguments of one call, by position, as LLVM values."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self._types, self._values = context, builder, signature.args, values

    def scalar(self, position: int, kind: Any) -> Any:
        return self.context.cast(self.builder, self._values[position], self._types[position], kind)

    def array(self, position: int) -> Any:
        return self.context.make_array(self._types[position])(
            self.context, self.builder, self._values[position]
        )

    def lanes(self, position: int) -> Any:
        """A pointer to an array's lanes, from the index that is the next argument."""
        first = self.builder.gep(self.array(position).data, [self.scalar(position + 1, types.intp)])
        return self.builder.bitcast(first, self._vector(self._types[position].dtype).as_pointer())

    def splat(self, position: int, kind: Any) -> Any:
        empty, zeros = self._vector(kind)(ir.Undefined), ir.VectorType(cgutils.int32_t, LANES)(None)
        first = self.builder.insert_element(empty, self.scalar(position, kind), cgutils.int32_t(0))
        return self.builder.shuffle_vector(first, empty, zeros)

    def _vector(self, kind: Any) -> Any:
        return ir.VectorType(self.context.get_data_type(kind), LANES)


def _reaching(_: Any, values: Any, start: Any, floor: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        code = Code(context, builder, *call)
        compare = builder.fcmp_ordered if isinstance(values.dtype, types.Float) else builder.icmp_signed
        holds = compare(">=", builder.load(code.lanes(0), align=1), code.splat(2, values.dtype))
        return builder.zext(builder.bitcast(holds, ir.IntType(LANES)), _WORD)

    return types.int64(values, start, floor), generate


@compiled_as(_reaching)
def lanes_reaching(values: np.ndarray, start: int, floor: Any) -> int:
    return int((values[start : start + LANES] >= floor) @ (1 << np.arange(LANES)))


def _add(_: Any, out: Any, at: Any, values: Any, start: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        code = Code(context, builder, *call)
        add = builder.fadd if isinstance(out.dtype, types.Float) else builder.add
        builder.store(add(builder.load(code.lanes(2), align=1), code.splat(4, out.dtype)), code.lanes(0), 1)
        return context.get_dummy_value()

    return types.none(out, at, values, start, addend), generate


@compiled_as(_add)
def add_lanes(out: np.ndarray, at: int, values: np.ndarray, start: int, addend: Any) -> None:
    out[at : at + LANES] = values[start : start + LANES] + addend


def _fill(_: Any, out: Any, at: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        code = Code(context, builder, *call)
        builder.store(code.splat(2, out.dtype), code.lanes(0), 1)
        return context.get_dummy_value()

    return types.none(out, at, value), generate


@compiled_as(_fill)
def fill_lanes(out: np.ndarray, at: int, value: Any) -> None:
    out[at : at + LANES] = value


def _copy_row(_: Any, out: Any, row: Any, source: Any, source_row: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        code, block = Code(context, builder, *call), ir.VectorType(_WORD, ROW_BYTES // 8).as_pointer()
        size = builder.extract_value(code.array(0).strides, 0)
        starts = [(code.array(i).data, builder.mul(code.scalar(i + 1, types.intp), size)) for i in (0, 2)]
        with cgutils.for_range_slice(builder, size.type(0), size, size.type(ROW_BYTES)) as (offset, _):
            to, origin = (cgutils.pointer_add(builder, a, builder.add(at, offset), block) for a, at in starts)
            builder.store(builder.load(origin, align=1), to, 1)
        return context.get_dummy_value()

    return types.none(out, row, source, source_row), generate


@compiled_as(_copy_row)
def copy_row(out: np.ndarray, row: int, source: np.ndarray, source_row: int) -> None:
    """The rows of both are equally long, and a multiple of ROW_BYTES."""
    out[row] = source[source_row]


def _count(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, values: builder.ctpop(values[0])


@compiled_as(_count)
def lane_count(mask: int) -> int:
    return int(mask).bit_count()


def _first(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), generate


@compiled_as(_first)
def first_lane(mask: int) -> int:
    """Of a mask that is not 0."""
    return int(mask & -mask).bit_length() - 1

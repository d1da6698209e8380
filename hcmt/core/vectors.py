"""LANES float32 values that a compiled kernel holds in registers, and adds or multiplies with + and *.

Numba vectorises only long loops; these serve rows of a few dozen values. No bound is checked. Nothing is
fused or reordered, so each CPU gives the same bits, and so do the NumPy arrays that stand in for vectors
under NUMBA_DISABLE_JIT.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from hcmt.core.lanes import LANES, Code, compiled_as


class _Vector(types.Type):
    pass


_VECTOR = _Vector("float32_lanes")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), LANES))


for _operator, _step in (operator.add, ir.IRBuilder.fadd), (operator.mul, ir.IRBuilder.fmul):
    type_callable(_operator)(lambda _: lambda left, right: _VECTOR if left == right == _VECTOR else None)
    lower_builtin(_operator, _Vector, _Vector)(lambda _, builder, __, pair, step=_step: step(builder, *pair))


def _splat(_: Any, value: Any) -> Any:
    return _VECTOR(value), lambda *call: Code(*call).splat(0, types.float32)


@compiled_as(_splat)
def splat(value: float) -> np.ndarray:
    return np.full(LANES, value, np.float32)


def _load(_: Any, values: Any, start: Any) -> Any:
    return _VECTOR(values, start), lambda *call: call[1].load(Code(*call).lanes(0), align=1)


@compiled_as(_load)
def load(values: np.ndarray, start: int) -> np.ndarray:
    return values[start : start + LANES].copy()


def _store(_: Any, out: Any, start: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], Code(context, builder, signature, values).lanes(0), 1)
        return context.get_dummy_value()

    return types.none(out, start, vector), generate


@compiled_as(_store)
def store(out: np.ndarray, start: int, vector: np.ndarray) -> None:
    out[start : start + LANES] = vector


def _total(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        while half := sums.type.count // 2:
            picks = (ir.VectorType(cgutils.int32_t, half)([*range(at, at + half)]) for at in (0, half))
            sums = builder.fadd(*(builder.shuffle_vector(sums, sums, pick) for pick in picks))
        return builder.extract_element(sums, cgutils.int32_t(0))

    return types.float32(vector), generate


@compiled_as(_total)
def total(vector: np.ndarray) -> np.float32:
    while half := len(vector) // 2:
        vector = vector[:half] + vector[half:]
    return vector[0]

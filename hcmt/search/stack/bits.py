"""Arithmetic with no branch, so that one function serves a kernel's integers and a device's int64 tensors."""

from typing import Any, TypeAlias

from numba.extending import register_jitable

from hcmt.core.compiled import Function
from hcmt.search.stack.settings import WINDOW

Whole: TypeAlias = Any  # an integer or a truth value, or a tensor of them


def shared(function: Function) -> Function:
    """Plain Python to torch, and inlined into any kernel that calls it."""
    return register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function)


@shared
def pick(condition: Whole, chosen: Whole, otherwise: Whole) -> Whole:
    return otherwise + (chosen - otherwise) * condition


@shared
def least(first: Whole, second: Whole) -> Whole:
    return second + (first - second) * (first < second)


@shared
def below(count: Whole) -> Whole:
    """The lowest `count` bits of the window."""
    return (1 << (WINDOW + (count - WINDOW) * (count < WINDOW))) - 1


@shared
def count_bits(bits: Whole) -> Whole:
    bits = bits - ((bits >> 1) & 0x5555555555555555)
    bits = (bits & 0x3333333333333333) + ((bits >> 2) & 0x3333333333333333)
    return ((((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101) >> 56) & 0xFF


@shared
def trailing_zeros(bits: Whole) -> Whole:
    return count_bits(~bits & (bits - 1))


@shared
def fill_down(bits: Whole) -> Whole:
    """Every bit up to the highest that is set."""
    bits = bits | bits >> 1
    bits = bits | bits >> 2
    bits = bits | bits >> 4
    bits = bits | bits >> 8
    bits = bits | bits >> 16
    return bits | bits >> 32

"""Choosing and ordering the best few of a short list. Ties go to the earlier entry, as in a stable sort."""

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel

SHELL_GAPS = (8929, 3905, 1750, 701, 301, 132, 57, 23, 10, 4, 1)


@tight_kernel
def kth_largest(values: np.ndarray, count: int, k: int) -> np.float32:
    """The value of rank `k`, from 0, among the first `count`, which it shuffles."""
    low, high = 0, count
    while True:
        pivot = values[(low + high) >> 1]
        above = _partition(values, low, high, pivot, False)
        if k < above:
            high = above
            continue
        low = _partition(values, above, high, pivot, True)
        if k < low:
            return pivot


@inline_kernel
def _partition(values: np.ndarray, low: int, high: int, pivot: np.float32, equal_too: bool) -> int:
    """Move larger values to the front, with no branch to mispredict."""
    front = low
    for index in range(low, high):
        value = values[index]
        values[index] = values[front]
        values[front] = value
        front += not value < pivot if equal_too else value > pivot
    return front


@inline_kernel
def descending_key(score: np.float32, index: int) -> int:
    """An integer that sorts by falling score and then by `index`, which its low 32 bits hold."""
    bits = np.int64(np.float32(np.float32(0) - score).view(np.int32))
    return ((bits ^ ((bits >> 31) & 0x7FFFFFFF)) << 32) | index  # type: ignore[return-value]


@inline_kernel
def key_index(key: int) -> int:
    return key & 0xFFFFFFFF


@tight_kernel
def sort_keys(keys: np.ndarray, count: int) -> None:
    """Shell sort: nothing is quicker on the few dozen candidates of a span."""
    for gap in SHELL_GAPS:
        if gap > 1 and 3 * gap > count:
            continue
        for index in range(gap, count):
            key = keys[index]
            while index >= gap and keys[index - gap] > key:
                keys[index] = keys[index - gap]
                index -= gap
            keys[index] = key

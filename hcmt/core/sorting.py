"""Sorting by columns of integers, in time that falls with their range."""

from collections.abc import Sequence

import numpy as np

from hcmt.core.compiled import tight_kernel

DIGIT_BITS = 11


def sort_order(columns: Sequence[np.ndarray]) -> np.ndarray:
    """The stable order by the first column of integers, then the second, and so on: a radix sort."""
    count = len(columns[0])
    keys, orders = np.empty((2, count), np.int64), np.empty((2, count), np.int64)
    places = np.empty(1 << DIGIT_BITS, np.int64)
    orders[0], current = np.arange(count), 0
    for column in reversed(columns) if count else ():
        np.subtract(column[orders[current]], column.min(), out=keys[current], dtype=np.int64)
        bits = int(keys[current].max()).bit_length()
        current = _sort_by_keys(keys, orders, current, bits, places)
    return orders[current]


@tight_kernel
def _sort_by_keys(keys: np.ndarray, orders: np.ndarray, current: int, bits: int, places: np.ndarray) -> int:
    """Each pass moves keys and order to their array's other row. Returns the row that they end in."""
    passes = (bits + DIGIT_BITS - 1) // DIGIT_BITS
    for done in range(passes):
        shift = bits * done // passes
        mask = (1 << bits * (done + 1) // passes - shift) - 1
        old_keys, old_order, current = keys[current], orders[current], 1 - current
        new_keys, new_order = keys[current], orders[current]
        for digit in range(mask + 1):
            places[digit] = 0
        for key in old_keys:
            places[key >> shift & mask] += 1
        total = 0
        for digit in range(mask + 1):
            places[digit], total = total, total + places[digit]
        for row in range(len(old_keys)):
            digit = old_keys[row] >> shift & mask
            new_keys[places[digit]], new_order[places[digit]] = old_keys[row], old_order[row]
            places[digit] += 1
    return current

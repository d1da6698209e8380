"""Arrays and a hash table that grow as pairs are added, in time that does not depend on their size."""

import numpy as np

from hcmt.core.compiled import tight_kernel
from hcmt.search.hypergraph import KEY_MULTIPLIER

ABSENT = 0  # the number of a key that was never added


def with_room(array: np.ndarray, rows: int) -> np.ndarray:
    """The array itself, or a longer copy whose new rows are zero."""
    if rows <= len(array):
        return array
    longer = np.zeros((2 * rows, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


class PairCounts:
    """Numbers pairs of integers from 1, and keeps a count for each."""

    def __init__(self) -> None:
        self.counts = np.zeros(1, np.float32)  # (number,)
        self._slots = np.zeros((2, 2), np.int64)  # (slot, 2): a pair and its number; at most half are used
        self._next = np.ones(1, np.int64)

    def find(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Each pair's number, or ABSENT."""
        return self._number(first, second, False)

    def add(self, first: np.ndarray, second: np.ndarray, counts: np.ndarray | float) -> np.ndarray:
        """Each pair's number."""
        needed = int(self._next[0]) + first.size
        if 2 * needed > len(self._slots):
            used = self._slots.take(np.flatnonzero(self._slots[:, 1]), axis=0)
            self._slots = np.zeros((2 << needed.bit_length(), 2), np.int64)
            _look_up(self._slots, used[:, 0].copy(), used[:, 1].copy(), np.zeros(1, np.int64), True)
        numbers, self.counts = self._number(first, second, True), with_room(self.counts, needed)
        np.add.at(self.counts, numbers.ravel(), np.broadcast_to(np.float32(counts), numbers.shape).ravel())
        return numbers

    def _number(self, first: np.ndarray, second: np.ndarray, adds: bool) -> np.ndarray:
        keys = first.astype(np.int64) << 32 | second
        numbers = np.zeros(keys.size, np.int64)
        _look_up(self._slots, keys.ravel(), numbers, self._next, adds)
        return numbers.reshape(keys.shape)


@tight_kernel
def _look_up(slots: np.ndarray, keys: np.ndarray, numbers: np.ndarray, free: np.ndarray, adds: bool) -> None:
    """Fill in `numbers`. A key that is added takes the number that it has there, or else `free[0]`."""
    mask = len(slots) - 1
    for index in range(len(keys)):
        key = keys[index]
        slot = (((key ^ key >> 29) * KEY_MULTIPLIER) >> 32) & mask
        while slots[slot, 1] != ABSENT and slots[slot, 0] != key:
            slot = (slot + 1) & mask
        if adds and slots[slot, 1] == ABSENT:
            slots[slot, 0], slots[slot, 1] = key, numbers[index] or free[0]
            free[0] += 1
        numbers[index] = slots[slot, 1]

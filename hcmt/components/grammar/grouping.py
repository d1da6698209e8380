"""Hashing and grouping columns of integers.

Rules are compared by their hashes alone. Among 100 million, two are confused with a chance of 1 in 2,000.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.prefetching import prefetch

KEY_BITS = 63  # keys are hashes, kept non-negative
KEY_MASK = (1 << KEY_BITS) - 1
HASH_SEED = 0x243F6A8885A308D3
KEYS_AHEAD = 16
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


@inline_kernel
def mix(key: int, value: int) -> int:
    """The hash of a sequence, from the hash of all but its last value."""
    mixed = np.uint64(key ^ value) * _MULTIPLIER
    mixed = (mixed ^ (mixed >> _HALF)) * _MULTIPLIER
    return np.int64(mixed ^ (mixed >> _HALF)) & KEY_MASK  # type: ignore[return-value]


class Groups(NamedTuple):
    """Rows with equal keys, numbered in the order in which they first appear."""

    of_row: np.ndarray  # (row,)
    first_rows: np.ndarray  # (group,)

    def sums(self, values: np.ndarray | None = None) -> np.ndarray:
        """Of `values`, or of ones. Whole numbers add up exactly, and so the same in any order."""
        return np.bincount(self.of_row, values, len(self.first_rows))

    def totals(self, values: np.ndarray | None = None) -> np.ndarray:
        """For each row, its group's sum."""
        return self.sums(values)[self.of_row]


def group(keys: np.ndarray) -> Groups:
    """`keys` are hashes: their low bits must be spread evenly."""
    cells = np.full(1 << (2 * len(keys)).bit_length(), -1, np.int32)
    of_row, first_rows = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
    count = _number_keys(np.ascontiguousarray(keys), cells, of_row, first_rows)
    return Groups(of_row, first_rows[:count])


@tight_kernel
def _number_keys(keys: np.ndarray, cells: np.ndarray, of_row: np.ndarray, first_rows: np.ndarray) -> int:
    count = 0
    for row in range(len(keys)):
        prefetch(cells, keys[min(row + KEYS_AHEAD, len(keys) - 1)] & (len(cells) - 1))
        cell = keys[row] & (len(cells) - 1)
        while cells[cell] >= 0 and keys[cells[cell]] != keys[row]:
            cell = (cell + 1) & (len(cells) - 1)
        if cells[cell] >= 0:
            of_row[row] = of_row[cells[cell]]
        else:
            cells[cell] = row
            of_row[row] = count
            first_rows[count] = row
            count += 1
    return count


def row_keys(matrix: np.ndarray) -> np.ndarray:
    """A hash of each row."""
    keys = np.full(len(matrix), HASH_SEED, np.int64)
    _mix_rows(np.ascontiguousarray(matrix, np.int64), keys)
    return keys


@tight_kernel
def _mix_rows(matrix: np.ndarray, keys: np.ndarray) -> None:
    for row in range(len(matrix)):
        for column in range(matrix.shape[1]):
            keys[row] = mix(keys[row], matrix[row, column])


def run_starts(values: np.ndarray) -> np.ndarray:
    """Where each run of equal values, or of equal rows, starts."""
    differs = values[1:] != values[:-1]
    return np.flatnonzero(np.append(True, differs.any(axis=1) if values.ndim > 1 else differs)[: len(values)])


def ranks_in_runs(values: np.ndarray) -> np.ndarray:
    """For each value, how many equal ones stand directly before it."""
    starts = run_starts(values)
    return np.arange(len(values)) - np.repeat(starts, np.diff(starts, append=len(values)))

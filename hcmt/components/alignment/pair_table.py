"""A read-only table of counts of pairs of integers. Each first number has a small hash table of its own."""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.ragged import offsets_of

SLOTS_PER_PAIR = 2  # at the least; a row's size is then rounded up to a power of two
SLOT = np.dtype([("key", np.uint32), ("count", np.float32)])  # key: the second number + 1; both 0 if unused


class PairTable(NamedTuple):
    offsets: np.ndarray  # (first number + 1,): where each row's slots start
    slots: np.ndarray  # (slot,) SLOT


def build_pair_table(first: np.ndarray, second: np.ndarray, counts: np.ndarray, rows: int) -> PairTable:
    needed = SLOTS_PER_PAIR * np.bincount(first, minlength=rows) + 1
    offsets = offsets_of(2 ** np.ceil(np.log2(needed)))
    table = PairTable(offsets, np.zeros(offsets[-1], SLOT))
    _fill(table, first, second, counts)
    return table


@inline_kernel
def find_slot(row: np.ndarray, second: int) -> np.uint64:
    """The slot of `row` that holds `second`, or else an unused one."""
    mask, wanted = np.uint64(len(row) - 1), np.uint64(second + 1)
    slot = wanted & mask  # frequent words have small numbers, so their slots stay together in the cache
    # One test for "neither unused nor wanted": a branch on a hit or a miss would often be mispredicted.
    while min(np.uint64(row[slot]["key"]), np.uint64(row[slot]["key"]) ^ wanted):
        slot = (slot + _odd_step(wanted)) & mask
    return slot


@inline_kernel
def _odd_step(wanted: np.uint64) -> np.uint64:
    return (wanted * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32) | np.uint64(1)


@tight_kernel
def _fill(table: PairTable, first: np.ndarray, second: np.ndarray, counts: np.ndarray) -> None:
    for pair in range(len(first)):
        row = table.slots[table.offsets[first[pair]] : table.offsets[first[pair] + 1]]
        slot = find_slot(row, second[pair])
        row[slot]["key"], row[slot]["count"] = second[pair] + 1, counts[pair]

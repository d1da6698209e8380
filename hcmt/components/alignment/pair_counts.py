"""Expected link counts of pairs of integers, summed within a memory budget."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.prefetching import prefetch

# A tally is a row of three int64: a pair, the sum of its posteriors, and the sum of their squares.
# Posteriors are whole multiples of 1 / UNIT, so sums do not depend on the order of their terms.
PAIR, SUM, SQUARES = range(3)
UNIT = 1024
EMPTY = 0  # no pair is 0: the first of its two numbers starts at 1
BYTES_PER_SLOT = 96  # a tally, and the copies made when the table grows or is written out
FEWEST_SLOTS = 1 << 10
SPILL_BITS = 4
ROWS_AHEAD = 16  # the table is far larger than any cache


def pack(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first.astype(np.int64) + 1) << 32 | second


def unpack(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (pairs >> 32) - 1, pairs & 0xFFFFFFFF


@inline_kernel
def pair_of(first: int, second: int) -> int:
    return (np.int64(first) + 1) << 32 | second  # type: ignore[return-value]


@inline_kernel
def _home_slot(pair: int, slots: int) -> int:
    return np.int64((np.uint64(pair) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)) & (slots - 1)  # type: ignore[return-value]


@tight_kernel
def _add_tallies(table: np.ndarray, tallies: np.ndarray) -> int:
    """Returns how many pairs were new."""
    new = 0
    for row in range(len(tallies)):
        prefetch(table, _home_slot(tallies[min(row + ROWS_AHEAD, len(tallies) - 1), PAIR], len(table)))
        pair = tallies[row, PAIR]
        slot = _home_slot(pair, len(table))
        while table[slot, PAIR] != pair and table[slot, PAIR] != EMPTY:
            slot = (slot + 1) & (len(table) - 1)
        new += table[slot, PAIR] == EMPTY
        table[slot, PAIR] = pair
        table[slot, SUM] += tallies[row, SUM]
        table[slot, SQUARES] += tallies[row, SQUARES]
    return new


class PairCounter:
    """Sums tallies in a hash table. When it outgrows `memory` bytes, it spills to files in `scratch`."""

    def __init__(self, memory: int, scratch: Path, depth: int = 0) -> None:
        self._memory, self._scratch, self._depth = memory, scratch, depth
        self._table = np.zeros((FEWEST_SLOTS, 3), np.int64)
        self._used = 0
        self._folder: TemporaryDirectory | None = None

    def add(self, tallies: np.ndarray) -> None:
        while len(tallies):
            if 2 * self._used > len(self._table):
                self._make_room()
            room = len(self._table) * 3 // 4 - self._used
            self._used += _add_tallies(self._table, tallies[:room])
            tallies = tallies[room:]

    def drain(self) -> Iterator[np.ndarray]:
        """The totals, in parts that fit the budget; each pair is in one of them."""
        if self._folder is None:
            yield self._take(FEWEST_SLOTS)
            return
        self._spill(self._take(FEWEST_SLOTS))
        with self._folder as folder:
            for path in sorted(Path(folder).iterdir()):
                part = PairCounter(self._memory, self._scratch, self._depth + 1)
                with path.open("rb") as file:
                    while len(values := np.fromfile(file, np.int64, 3 * 8 * FEWEST_SLOTS)):
                        part.add(values.reshape(-1, 3))
                path.unlink()
                yield from part.drain()

    def _take(self, slots: int) -> np.ndarray:
        """Remove all tallies, and leave an empty table of `slots` rows."""
        tallies = self._table.compress(self._table[:, PAIR] != EMPTY, axis=0)
        self._table, self._used = np.zeros((slots, 3), np.int64), 0
        return tallies

    def _make_room(self) -> None:
        slots = len(self._table)
        if 2 * slots * BYTES_PER_SLOT <= self._memory:
            tallies = self._take(2 * slots)
            self._used = _add_tallies(self._table, tallies)
        else:
            self._spill(self._take(slots))

    def _spill(self, tallies: np.ndarray) -> None:
        if self._folder is None:
            self._scratch.mkdir(parents=True, exist_ok=True)
            self._folder = TemporaryDirectory(prefix="pairs-", dir=self._scratch)
        # A file that is itself too large is split again, by the next bits of the same one-to-one hash.
        hashed = tallies[:, PAIR].astype(np.uint64) * np.uint64(0xD6E8FEB86659FD93)
        parts = (hashed << np.uint64(SPILL_BITS * self._depth)) >> np.uint64(64 - SPILL_BITS)
        for part in range(1 << SPILL_BITS):
            with Path(self._folder.name, f"{part:02}").open("ab") as file:
                file.write(tallies.compress(parts == part, axis=0).data)

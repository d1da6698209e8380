"""Rows of different lengths in one flat array."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike, DTypeLike


def offsets_of(lengths: ArrayLike) -> np.ndarray:
    """Where each row starts, and after them where the last one ends."""
    lengths = np.asarray(lengths, np.int64)
    offsets = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=offsets[1:])
    return offsets


@dataclass(frozen=True, eq=False)
class Ragged:
    """Sentences of word ids, their tags, their links: anything with a row for each sentence."""

    values: np.ndarray  # (total, ...)
    offsets: np.ndarray  # (row + 1,) int64, from 0

    @classmethod
    def from_rows(cls, rows: Iterable[Sequence], dtype: DTypeLike = np.int32) -> "Ragged":
        rows = list(rows)
        return cls(np.array(list(chain.from_iterable(rows)), dtype), offsets_of([len(row) for row in rows]))

    @classmethod
    def concatenate(cls, parts: Sequence["Ragged"]) -> "Ragged":
        lengths = np.concatenate([part.lengths for part in parts])
        return cls(np.concatenate([part.values for part in parts]), offsets_of(lengths))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> np.ndarray:
        row = range(len(self))[row]
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[row] for row in range(len(self)))

    @property
    def lengths(self) -> np.ndarray:
        return self.offsets[1:] - self.offsets[:-1]

    def row_ids(self) -> np.ndarray:
        """The row of each value."""
        return np.arange(len(self)).repeat(self.lengths)

    def with_values(self, values: np.ndarray) -> "Ragged":
        return Ragged(values, self.offsets)

    def slice(self, start: int, stop: int) -> "Ragged":
        """Consecutive rows, without copying their values."""
        offsets = self.offsets[start : stop + 1]
        return Ragged(self.values[offsets[0] : offsets[-1]], offsets - offsets[0])

    def take(self, rows: np.ndarray) -> "Ragged":
        """The given rows, in the given order."""
        starts = self.offsets[rows]
        lengths = self.offsets[rows + 1] - starts
        offsets = offsets_of(lengths)
        index = (starts - offsets[:-1]).repeat(lengths) + np.arange(offsets[-1])
        return Ragged(self.values.take(index, axis=0), offsets)

    def only(self, kept: np.ndarray) -> "Ragged":
        """With the other rows emptied. `kept` is (row,) bool."""
        return Ragged(self.values[np.repeat(kept, self.lengths)], offsets_of(self.lengths * kept))

    def tolist(self) -> list[list]:
        values, offsets = self.values.tolist(), self.offsets.tolist()
        return [values[start:stop] for start, stop in zip(offsets, offsets[1:], strict=False)]

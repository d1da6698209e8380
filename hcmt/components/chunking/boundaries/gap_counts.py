"""Features h1 to h4 of the dynamic-chunking paper: how often words were seen at a chunk's border."""

from dataclasses import dataclass

import numpy as np

from hcmt.components.chunking.boundaries.gaps import sentence_ends
from hcmt.core.ragged import Ragged
from hcmt.core.storage import Saved

SMOOTHING = 3.0  # occurrences at the overall rate that are added to each count
SIGNIFICANT_COUNT = 3
AFTER_ALL_PAIRS = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class GapCounts(Saved):
    """Each table's last row is zero, and stands for whatever was not seen."""

    prefix = "gaps."

    pairs: np.ndarray  # (pair + 1,) int64, sorted: a word in the high half and the next word in the low
    pair_counts: np.ndarray  # (pair + 1, 2): without and with a boundary between them
    left_counts: np.ndarray  # (word id + 1, 2): not being and being a chunk's first word
    right_counts: np.ndarray  # (word id + 1, 2): not being and being a chunk's last word

    @classmethod
    def collect(cls, words: Ragged, boundaries: np.ndarray) -> "GapCounts":
        inner = ~sentence_ends(words)
        pairs, pair_ids = np.unique(_pairs(words)[inner], return_inverse=True)
        size = int(words.values.max(initial=0)) + 1
        return cls(
            np.append(pairs, AFTER_ALL_PAIRS),
            _count(pair_ids, boundaries[inner], len(pairs)),
            _count(words.values, np.roll(boundaries, 1), size),
            _count(words.values, boundaries, size),
        )

    def features(self, words: Ragged) -> np.ndarray:
        """(word, 4) float32, for the gap after each word. h1 to h3 are log odds against the overall rate."""
        pairs = _pairs(words)
        rows = np.searchsorted(self.pairs, pairs)
        pair_counts = self.pair_counts[np.where(self.pairs[rows] == pairs, rows, -1)]
        ids = np.minimum(words.values, len(self.left_counts) - 1)
        totals = self.right_counts.sum(axis=0) + 1
        prior = (SMOOTHING * totals / totals.sum()).astype(np.float32)
        columns = [
            np.log((counts[:, 1] / prior[1] + 1) / (counts[:, 0] / prior[0] + 1))
            for counts in (pair_counts, self.left_counts[np.roll(ids, -1)], self.right_counts[ids])
        ]
        return np.column_stack([*columns, pair_counts[:, 0] + pair_counts[:, 1] >= SIGNIFICANT_COUNT])


def _pairs(words: Ragged) -> np.ndarray:
    return words.values.astype(np.int64) << 32 | np.roll(words.values, -1)


def _count(ids: np.ndarray, outcomes: np.ndarray, size: int) -> np.ndarray:
    return np.bincount(2 * ids + outcomes, minlength=2 * (size + 1)).reshape(-1, 2).astype(np.float32)

"""A suffix array: where any phrase occurs in a text, by binary search."""

from dataclasses import dataclass

import numpy as np

from hcmt.components.ebmt.settings import LONGEST
from hcmt.core.compiled import tight_kernel
from hcmt.core.ragged import Ragged


@dataclass(frozen=True, eq=False)
class SuffixArray:
    """A suffix ends with its sentence, so no phrase is found across two."""

    text: Ragged  # int32 word ids
    order: np.ndarray  # (word,) int64: positions in `text.values`, sorted by their next LONGEST words
    left: np.ndarray  # (word,) uint8: the words from each position to its sentence's end, up to LONGEST

    @classmethod
    def of(cls, text: Ragged) -> "SuffixArray":
        """Each round doubles the number of words that the ranks tell apart."""
        positions = np.arange(len(text.values))
        left = np.minimum(np.repeat(text.offsets[1:], text.lengths) - positions, LONGEST)
        ranks, depth = text.values.astype(np.int64), 1
        while depth < left.max(initial=0):
            following = np.where(left > depth, np.roll(ranks, -depth) + 1, 0)
            ranks = np.unique(ranks << 32 | following, return_inverse=True)[1]
            depth *= 2
        return cls(text, np.argsort(ranks, kind="stable"), left.astype(np.uint8))

    def find(self, phrases: Ragged) -> tuple[np.ndarray, np.ndarray]:
        """Each phrase's first index in `order`, and its number of occurrences."""
        bounds = np.empty((2, len(phrases)), np.int64)
        words = phrases.values.astype(np.int32)
        _find(self.text.values, self.order, self.left, words, phrases.offsets, bounds)
        return bounds[0], bounds[1] - bounds[0]


@tight_kernel
def _find(
    text: np.ndarray,
    order: np.ndarray,
    left: np.ndarray,
    words: np.ndarray,
    offsets: np.ndarray,
    bounds: np.ndarray,
) -> None:
    for phrase in range(len(offsets) - 1):
        first, length = offsets[phrase], offsets[phrase + 1] - offsets[phrase]
        low = 0
        for upper in range(2):
            high = len(order)
            while low < high:
                middle = (low + high) >> 1
                position, difference = order[middle], 0
                for depth in range(length):
                    ended = depth == left[position]
                    difference = -1 if ended else text[position + depth] - words[first + depth]
                    if difference:
                        break
                if difference < upper:
                    low = middle + 1
                else:
                    high = middle
            bounds[upper, phrase] = low

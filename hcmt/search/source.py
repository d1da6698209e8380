"""What a decoder knows about the sentences that it translates."""

from dataclasses import dataclass

import numpy as np

from hcmt.components.chunking.chunks import Chunks
from hcmt.components.parsing.trees import Trees
from hcmt.core.ragged import Ragged
from hcmt.search.offers import Offers


@dataclass(frozen=True, eq=False)
class Source:
    words: Ragged  # int32 source ids; a row may be empty
    copies: np.ndarray  # (word,) int32: the target id of the same spelling, for the language model
    chunks: Chunks | None = None
    boundary_tags: np.ndarray | None = None  # (word, 4) float32: log probabilities of b, m, e and s
    trees: Trees | None = None
    zones: Ragged | None = None  # (sentence, zone, column): stretches whose translation is to stay together
    offers: Offers | None = None  # phrases from outside the system
    offered: np.ndarray | None = None  # (word, width - 1) int32: each span's side among them, or NO_SIDE
    walls: np.ndarray | None = None  # (word,) bool: no rule of a chart reaches across the gap before it
    tags: np.ndarray | None = None  # (word,) int32: parts of speech or word classes, for the order model
    terms: tuple[int, ...] = ()  # for annotators: the words of the batch whose translation is settled

    def __len__(self) -> int:
        return len(self.words)

    def take(self, rows: np.ndarray) -> "Source":
        positions = self.words.with_values(np.arange(len(self.copies))).take(rows)
        return Source(
            words=positions.with_values(self.words.values[positions.values]),
            copies=self.copies[positions.values],
            chunks=None if self.chunks is None else self.chunks.take(rows),
            boundary_tags=None if self.boundary_tags is None else self.boundary_tags[positions.values],
            trees=None if self.trees is None else self.trees.take(rows),
            zones=None if self.zones is None else self.zones.take(rows),
            offers=self.offers,
            offered=None if self.offered is None else self.offered[positions.values],
            walls=None if self.walls is None else self.walls[positions.values],
            tags=None if self.tags is None else self.tags[positions.values],
        )

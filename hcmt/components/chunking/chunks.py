"""Sentences cut into chunks."""

from dataclasses import dataclass

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.core.storage import Saved


@dataclass(frozen=True, eq=False)
class Chunks(Saved):
    """Every word lies in exactly one chunk; a word tagged `O` is a chunk of its own, of type `O`."""

    types: Ragged  # for each word, its chunk's type: an int32 index into `type_names`
    starts: np.ndarray  # (word,) bool: the word opens a chunk, as each sentence's first does
    type_names: tuple[str, ...]

    prefix = "chunk_"

    def take(self, rows: np.ndarray) -> "Chunks":
        return Chunks(
            self.types.take(rows), self.types.with_values(self.starts).take(rows).values, self.type_names
        )

    def slice(self, start: int, stop: int) -> "Chunks":
        starts = self.types.with_values(self.starts).slice(start, stop).values
        return Chunks(self.types.slice(start, stop), starts, self.type_names)

"""Sentences cut into chunks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_array, load_json, load_ragged, save_array, save_json, save_ragged


@dataclass(frozen=True, eq=False)
class Chunks:
    """Every word lies in exactly one chunk; a word tagged `O` is a chunk of its own, of type `O`."""

    types: Ragged  # for each word, its chunk's type: an int32 index into `type_names`
    starts: np.ndarray  # (word,) bool: the word opens a chunk, as each sentence's first does
    type_names: tuple[str, ...]

    def take(self, rows: np.ndarray) -> "Chunks":
        return Chunks(
            self.types.take(rows), self.types.with_values(self.starts).take(rows).values, self.type_names
        )

    def slice(self, start: int, stop: int) -> "Chunks":
        starts = self.types.with_values(self.starts).slice(start, stop).values
        return Chunks(self.types.slice(start, stop), starts, self.type_names)

    def save(self, folder: Path) -> None:
        save_ragged(folder, "chunk_types", self.types)
        save_array(folder, "chunk_starts", self.starts)
        save_json(folder, "chunk_type_names", self.type_names)

    @classmethod
    def load(cls, folder: Path) -> "Chunks":
        names = tuple(load_json(folder, "chunk_type_names"))
        return cls(load_ragged(folder, "chunk_types"), load_array(folder, "chunk_starts"), names)

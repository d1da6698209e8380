"""Chunks as a label for each word: `B-NP` begins one, `I-NP` continues it, and `O` is outside any."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hcmt.components.chunking.chunks import Chunks
from hcmt.core.ragged import Ragged

OUTSIDE = "O"


class LabelledSentence(NamedTuple):
    """What the reader of each treebank format yields."""

    words: list[str]
    tags: list[str]
    chunk_labels: list[str]


def chunk_labels(chunk_type: str, length: int) -> list[str]:
    return (
        [OUTSIDE] * length
        if chunk_type == OUTSIDE
        else [f"B-{chunk_type}", *[f"I-{chunk_type}"] * (length - 1)]
    )


def numbered(rows: Sequence[Sequence[str]]) -> tuple[Ragged, tuple[str, ...]]:
    """Rows of names as rows of ids into the sorted names."""
    names = tuple(sorted(set().union(*rows)))
    ids = {name: number for number, name in enumerate(names)}
    return Ragged.from_rows([ids[name] for name in row] for row in rows), names


def chunks_from_labels(rows: Sequence[Sequence[str]]) -> Chunks:
    """Read labels as conlleval does: an `I-` label that has no chunk of its type to continue begins one."""
    types, type_names = numbered([[label[2:] or OUTSIDE for label in row] for row in rows])
    starts = np.array([label[0] != "I" or label[2:] == OUTSIDE for row in rows for label in row], bool)
    starts[1:] |= types.values[1:] != types.values[:-1]
    starts[types.offsets[:-1][types.lengths > 0]] = True
    return Chunks(types, starts, type_names)


def labels_from_chunks(chunks: Chunks) -> list[list[str]]:
    names = np.array([chunk_labels(name, 2)[::-1] for name in chunks.type_names], object).reshape(-1, 2)
    return chunks.types.with_values(names[chunks.types.values, chunks.starts.astype(int)]).tolist()

"""A layer of the cascade: each sentence as a row of elements, which are its words and finished phrases.

A layer is a table for `hcmt.components.classifiers`, with the columns of `COLUMNS`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hcmt.components.chunking import spelling
from hcmt.components.classifiers.features import parse_templates
from hcmt.components.parsing.heads import head_children
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import ranges

# An element's label; its head word and that word's tag; its first and last words and their tags; its first
# and last children's labels; the last one's head word, such as a preposition's object; and its words' span.
COLUMNS = (
    "label", "word", "tag", "first", "firsttag", "last", "lasttag", "left", "right", "object", "size",
    "start", "end",
)  # fmt: skip
LABEL, WORD, TAG, FIRST, FIRST_TAG, LAST, LAST_TAG, LEFT, RIGHT, OBJECT, SIZE, START, END = range(
    len(COLUMNS)
)
_EDGE = -1

WORD_TEMPLATES = parse_templates(
    COLUMNS,
    [
        "", "word[-2]", "word[-1]", "word[0]", "word[1]", "word[2]", "word[-1] word[0]", "word[0] word[1]",
        "tag[-2]", "tag[-1]", "tag[0]", "tag[1]", "tag[2]",
        "tag[-2] tag[-1]", "tag[-1] tag[0]", "tag[0] tag[1]", "tag[1] tag[2]",
        "tag[-2] tag[-1] tag[0]", "tag[-1] tag[0] tag[1]", "tag[0] tag[1] tag[2]", "tag[1] tag[2] tag[3]",
        "word[0] tag[0]", "word[0] tag[1]", "tag[-1] word[0]", "word[-1] tag[0]", "tag[0] word[1]",
    ],
)  # fmt: skip
PHRASE_TEMPLATES = parse_templates(
    COLUMNS,
    [
        "label[-2]", "label[-1]", "label[0]", "label[1]", "label[2]", "label[3]",
        "label[-2] label[-1]", "label[-1] label[0]", "label[0] label[1]", "label[1] label[2]",
        "label[-2] label[-1] label[0]", "label[-1] label[0] label[1]", "label[0] label[1] label[2]",
        "label[-3] label[-2] label[-1]", "label[1] label[2] label[3]",
        "label[-2] label[-1] label[0] label[1]", "label[-1] label[0] label[1] label[2]",
        "label[0] label[1] label[2] label[3]",
        "word[-2]", "word[-1]", "word[0] label[0]", "word[1]", "word[2]",
        "word[-1] word[0]", "word[0] word[1]", "word[-1] word[1]",
        "word[-1] label[0]", "label[-1] word[0]", "word[0] label[1]", "label[0] word[1]",
        "word[-1] label[0] label[1]", "label[-1] label[0] word[1]", "label[0] word[1] label[2]",
        "label[-1] word[0] label[1]", "word[-2] label[-1] label[0]", "label[0] label[1] word[2]",
        "label[-1] tag[-1] label[0] tag[0]", "label[0] tag[0] label[1] tag[1]", "tag[0] tag[1] tag[2]",
        "tag[-1] tag[0] tag[1]", "label[0] left[0] right[0] label[1]", "label[-1] label[0] left[0] right[0]",
        "label[0] label[1] left[1] right[1]", "label[0] first[0]", "label[0] lasttag[0] first[1]",
        "label[-1] label[0] firsttag[0]", "label[0] size[0] label[1]", "word[0] object[0]",
        "word[1] object[1]",
    ],
)  # fmt: skip

# What names a chunk: all its children's labels at once, and some elements in and around it.
_PLACES = ("before2", "before", "first", "second", "penult", "last", "after")
_NAMING_COLUMNS = ("children", *(place + part for place in _PLACES for part in ("", "word", "tag")))
NAMING_TEMPLATES = parse_templates(
    _NAMING_COLUMNS,
    [
        " ".join(f"{column}[0]" for column in pattern.split())
        for pattern in (
            "", "children", "first", "last", "first second", "penult last", "first last",
            "children before", "children after", "children firstword", "children lasttag",
            "first before after", "first before2 before", "first beforeword", "firsttag before",
            "firstword", "lastword", "secondword", "firstword before", "firstword after", "first last after",
        )
    ],
)  # fmt: skip


class ElementRuns(NamedTuple):
    """A layer cut into runs of elements: chunks, and single elements that pass on as they are."""

    firsts: np.ndarray  # (group,) elements
    lasts: np.ndarray  # (group,) elements
    chunked: np.ndarray  # (group,) bool

    @classmethod
    def of(cls, opens: np.ndarray, chunked: np.ndarray) -> "ElementRuns":
        """From two flags for each element."""
        firsts = np.flatnonzero(opens)
        return cls(firsts, firsts + np.diff(firsts, append=len(opens)) - 1, chunked[firsts])

    def members(self) -> Ragged:
        """The elements of each chunk."""
        firsts = self.firsts[self.chunked]
        return ranges(firsts, self.lasts[self.chunked] + 1 - firsts)


def word_layer(sentences: Sequence[Sequence[str]], tags: Ragged) -> Ragged:
    words = spelling.word_columns(sentences).values[:, spelling.COLUMNS.index("word")]
    table = np.zeros((len(words), len(COLUMNS)), np.int32)
    table[:, [WORD, FIRST, LAST, OBJECT]] = words[:, None]
    table[:, [LABEL, TAG, FIRST_TAG, LAST_TAG, LEFT, RIGHT]] = tags.values[:, None]
    table[:, START], table[:, END] = np.arange(len(words)), np.arange(len(words)) + 1
    return tags.with_values(table)


def naming_table(layer: Ragged, groups: ElementRuns) -> Ragged:
    """A table for `NAMING_TEMPLATES`, in which each chunk is a sentence of its own."""
    firsts, lasts, members = groups.firsts[groups.chunked], groups.lasts[groups.chunked], groups.members()
    rows = np.searchsorted(layer.offsets, firsts, side="right") - 1
    second, penult = np.minimum(firsts + 1, lasts), np.maximum(lasts - 1, firsts)
    places = np.stack([firsts - 2, firsts - 1, firsts, second, penult, lasts, lasts + 1], axis=1)
    inside = (places >= layer.offsets[rows, None]) & (places < layer.offsets[rows + 1, None])
    around = np.where(inside[:, :, None], layer.values[places * inside, : TAG + 1], _EDGE)
    positions = (members.values - firsts[members.row_ids()]).astype(np.uint32)
    terms = (layer.values[members.values, LABEL] + 1).astype(np.uint32) * np.uint32(1_000_003) ** positions
    children = np.add.reduceat(terms, members.offsets[:-1]).astype(np.int32)  # a hash, which may wrap
    table = np.column_stack([children, around.reshape(len(firsts), len(_NAMING_COLUMNS) - 1)])
    return Ragged(table, np.arange(len(firsts) + 1))


def merge(layer: Ragged, groups: ElementRuns, chains: np.ndarray, names: tuple[str, ...]) -> Ragged:
    """The next layer. `chains` holds the (top, bottom) labels of each chunk."""
    elements, members = layer.values, groups.members()
    children = members.with_values(elements[members.values, LABEL])
    heads = elements[members.values[head_children(chains[:, 1], children, names)]]
    phrases, lasts = elements[groups.firsts[groups.chunked]], elements[groups.lasts[groups.chunked]]
    phrases[:, LEFT], phrases[:, RIGHT] = phrases[:, LABEL], lasts[:, LABEL]
    phrases[:, LABEL], phrases[:, OBJECT] = chains[:, 0], lasts[:, WORD]
    phrases[:, [WORD, TAG]] = heads[:, [WORD, TAG]]
    phrases[:, [LAST, LAST_TAG, END]] = lasts[:, [LAST, LAST_TAG, END]]
    phrases[:, SIZE] = np.log2(phrases[:, END] - phrases[:, START])
    merged = elements[groups.firsts]
    merged[groups.chunked] = phrases
    return Ragged(merged, np.searchsorted(groups.firsts, layer.offsets))


def unfinished(layer: Ragged) -> Ragged:
    return layer.take(np.flatnonzero(layer.lengths > 1))

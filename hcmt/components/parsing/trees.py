"""The trees of many sentences, as labelled spans in flat arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hcmt.components.chunking.bio import numbered
from hcmt.core.ragged import Ragged
from hcmt.core.storage import Saved

LABEL, START, END = range(3)  # columns of a phrase; positions count its sentence's words, END exclusive


class Bracketing(NamedTuple):
    """One sentence's tree, without the ROOT wrapper."""

    words: list[str]
    tags: list[str]
    phrases: list[tuple[str, int, int]]  # label, start and end; each after the phrases inside it

    def part(self, start: int, end: int) -> "Bracketing":
        """What is left of the tree over some of its words."""
        clipped = [
            (name, max(low, start) - start, min(high, end) - start) for name, low, high in self.phrases
        ]
        phrases = [(name, low, high) for name, low, high in clipped if low < high]
        return Bracketing(self.words[start:end], self.tags[start:end], phrases)


@dataclass(frozen=True, eq=False)
class Trees(Saved):
    """Labels index `label_names`. The index after its last stands for any label that it lacks."""

    tags: Ragged  # (word,) int32; a row may be empty
    phrases: Ragged  # (phrase, 3) int32; each after the phrases inside it
    label_names: tuple[str, ...]  # of tags and phrases alike

    prefix = "tree_"
    files = {"label_names": "tree_labels"}

    @classmethod
    def of(cls, sentences: Sequence[Bracketing]) -> "Trees":
        rows = [tree.tags for tree in sentences] + [[name for name, *_ in t.phrases] for t in sentences]
        labels, names = numbered(rows)
        phrases = labels.slice(len(sentences), len(rows))
        spans = np.array([phrase[START:] for tree in sentences for phrase in tree.phrases], np.int32)
        values = np.column_stack([phrases.values, spans.reshape(-1, 2)])
        return cls(labels.slice(0, len(sentences)), phrases.with_values(values), names)

    def __len__(self) -> int:
        return len(self.tags)

    def take(self, rows: np.ndarray) -> "Trees":
        return Trees(self.tags.take(rows), self.phrases.take(rows), self.label_names)

    def slice(self, start: int, stop: int) -> "Trees":
        return Trees(self.tags.slice(start, stop), self.phrases.slice(start, stop), self.label_names)

    def with_tags(self, tags: Ragged, tag_names: Sequence[str]) -> "Trees":
        return replace(self, tags=tags.with_values(renumbering(tag_names, self.label_names)[tags.values]))

    def relabelled(self, names: tuple[str, ...]) -> "Trees":
        """The same trees, numbered by another list of labels."""
        if names == self.label_names:
            return self
        ids, phrases = renumbering(self.label_names, names), self.phrases.values.copy()
        phrases[:, LABEL] = ids[phrases[:, LABEL]]
        return Trees(self.tags.with_values(ids[self.tags.values]), self.phrases.with_values(phrases), names)


def renumbering(names: Sequence[str], new_names: Sequence[str]) -> np.ndarray:
    """The new index of each label, and last that of a label with no name."""
    ids = {name: number for number, name in enumerate(new_names)}
    return np.array([*(ids.get(name, len(new_names)) for name in names), len(new_names)], np.int32)

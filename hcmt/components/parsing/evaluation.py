"""Labelled bracket scores, by the conventions of evalb's COLLINS.prm, over sentences of any length."""

from collections import Counter

import numpy as np

from hcmt.components.chunking.evaluation import ChunkCounts
from hcmt.components.parsing.trees import END, LABEL, START, Trees
from hcmt.core.ragged import offsets_of

PUNCTUATION = (",", ":", "``", "''", ".")
SAME_LABELS = {"PRT": "ADVP"}


def score_trees(reference: Trees, output: Trees) -> ChunkCounts:
    """Tags and the root wrapper are no brackets, and the reference's punctuation is left out."""
    if not np.array_equal(reference.tags.offsets, output.tags.offsets):
        raise ValueError("the trees are not of the same sentences")
    counted = ~np.isin([*reference.label_names, ""], PUNCTUATION)[reference.tags.values]
    wanted, found = (_brackets(trees, offsets_of(counted)) for trees in (reference, output))
    return ChunkCounts((wanted & found).total(), found.total(), wanted.total())


def _brackets(trees: Trees, positions: np.ndarray) -> Counter[tuple[str, int, int]]:
    phrases, bases = trees.phrases.values, trees.tags.offsets[trees.phrases.row_ids()]
    names = [SAME_LABELS.get(name, name) for name in (*trees.label_names, "")]
    starts, ends = (positions[bases + phrases[:, column]].tolist() for column in (START, END))
    spans = zip(phrases[:, LABEL].tolist(), starts, ends, strict=True)
    return Counter((names[label], start, end) for label, start, end in spans if start < end)

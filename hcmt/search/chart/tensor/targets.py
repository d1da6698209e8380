"""The rules' target sides in the form that a device reads: their words apart from their nonterminals."""

from typing import NamedTuple

import numpy as np

from hcmt.components.lm.hashed import unigram_ids
from hcmt.components.lm.table import LmTables
from hcmt.core.compiled import tight_kernel
from hcmt.search.hypergraph import Targets
from hcmt.text.vocabulary import BEGIN, UNKNOWN

COPIED = 0  # in place of a unigram: the word that the rule's span copies


class SplitTargets(NamedTuple):
    """<s> is left out, as the search takes it for a child. Children that a rule lacks come last."""

    lasts: np.ndarray  # (rule,) int64: its last word, or else the one before it
    # (rule, 1 + 2 * child) int16: the number of its words; then, for its children in target order, how many
    # words come before each; then which child each is.
    shapes: np.ndarray
    words: np.ndarray  # (model, 1 + word) int32 unigrams; the first is spare


def split_targets(targets: Targets, lms: LmTables, children: int) -> SplitTargets:
    count = len(targets.offsets) - 1
    lasts, shapes = np.empty(count, np.int64), np.empty((count, 1 + 2 * children), np.int16)
    words = np.full(1 + len(targets.symbols), UNKNOWN, np.int32)
    words = words[: _split(targets, lasts, shapes, words)]
    unigrams = [
        np.where(words == UNKNOWN, COPIED, unigram_ids(lms, lm, words)) for lm in range(len(lms.orders))
    ]
    return SplitTargets(lasts, shapes, np.stack(unigrams))


@tight_kernel
def _split(targets: Targets, lasts: np.ndarray, shapes: np.ndarray, words: np.ndarray) -> int:
    children, used = shapes.shape[1] // 2, 1
    for rule in range(len(lasts)):
        first, seen = used, 0
        for position in range(targets.offsets[rule], targets.offsets[rule + 1]):
            symbol = targets.symbols[position]
            if symbol < 0:
                shapes[rule, 1 + seen], shapes[rule, 1 + children + seen] = used - first, -1 - symbol
                seen += 1
            elif symbol != BEGIN:
                words[used] = symbol
                used += 1
        shapes[rule, 0], lasts[rule] = used - first, used - 1
        for child in range(seen, children):
            shapes[rule, 1 + child], shapes[rule, 1 + children + child] = shapes[rule, 0], child
    return used

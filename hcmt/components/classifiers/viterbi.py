"""The compiled twin of `chain.viterbi`. It is exact, yet extends only the few labels that can still win."""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import kernel

_ROUNDING = 0.01  # nats added to each margin, so that near ties are computed and not pruned


class Trellis(NamedTuple):
    """Transitions, with what proves a label beaten: a rival that is ahead by more than any step can undo."""

    transitions: np.ndarray  # (label + 1, label + 1) float32, as in `chain`
    groups: np.ndarray  # (label,) int64: labels that allow the same successors are rivals
    margins: np.ndarray  # (rival, label) float32: the most that the label gains on the rival in one step

    @classmethod
    def of(cls, transitions: np.ndarray) -> "Trellis":
        inner = transitions[:-1, :-1]
        allowed = np.isfinite(inner)
        groups = np.unique(allowed, axis=0, return_inverse=True)[1].ravel()
        finite = np.where(allowed, inner, 0)
        margins = np.stack([(finite - rival).max(axis=1) for rival in finite]) + _ROUNDING
        return cls(transitions, groups, margins)


@kernel
def viterbi(scores: np.ndarray, lattice: Trellis, offsets: np.ndarray, labels: np.ndarray) -> None:
    """Fill the (word,) `labels` from flat (word, label) scores, which it overwrites.

    It keeps no back-pointers, so that the inner loop is a plain vector maximum.
    """
    transitions, groups, margins = lattice
    edge = scores.shape[1]
    reach = np.empty(edge, np.float32)  # the best score of any path into each label
    leaders = np.empty(edge, np.int64)  # for each group, its best label at the word before
    for label in range(edge):
        leaders[groups[label]] = label
    for sentence in range(len(offsets) - 1):
        start, stop = offsets[sentence], offsets[sentence + 1]
        for word in range(start, stop):
            for label in range(edge):
                reach[label] = transitions[edge, label] if word == start else -np.inf
            for before in range(0 if word == start else edge):
                behind, leader = scores[word - 1, before], leaders[groups[before]]
                if behind + margins[leader, before] >= scores[word - 1, leader]:
                    for label in range(edge):
                        reach[label] = max(reach[label], behind + transitions[before, label])
            for label in range(edge):
                scores[word, label] += reach[label]
            for label in range(edge):
                if scores[word, label] > scores[word, leaders[groups[label]]]:
                    leaders[groups[label]] = label
        following = edge
        for word in range(stop - 1, start - 1, -1):
            choice, best = 0, -np.inf
            for label in range(edge):
                score = scores[word, label] + transitions[label, following]
                if score > best:
                    choice, best = label, score
            labels[word] = following = choice

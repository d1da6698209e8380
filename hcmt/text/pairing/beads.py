"""The dynamic program of sentence alignment (Gale and Church 1993), summed over all alignments.

An alignment is a chain of beads, each of which pairs a few source sentences with a few target sentences. The
sentences between two beads are left out. A run of those costs much to open and little to extend, so a caption
or a whole chapter is skipped in one piece.
"""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, kernel

MOST_SENTENCES = 5  # on one side of a bead
SHAPES = np.array([(a, b) for a in range(1, 6) for b in range(1, 6) if a + b <= 6])  # (shape, side)
GAP_OPENING, GAP_EXTENSION = 4.5, 0.3  # nats
LEAST_PROBABILITY = 0.1  # of a bead that is chosen
NEGLIGIBLE = 12.0  # nats below the largest term of a sum


class Bead(NamedTuple):
    source: range
    target: range
    probability: float = 1.0  # that the alignment has just this bead
    log_odds: float = 0.0  # that its sides are translations, and not unrelated


def likely_beads(scores: np.ndarray, source: range, target: range) -> list[Bead]:
    """The likeliest beads that fit together, in order. `scores` is (shape, source start, target start)."""
    shares = log_shares(scores)
    found = []
    for k, i, j in np.argwhere(shares > math.log(LEAST_PROBABILITY)).tolist():
        a, b = SHAPES[k]
        found.append(Bead(source[i : i + a], target[j : j + b], math.exp(shares[k, i, j]), scores[k, i, j]))
    return fitting_beads(sorted(found, key=lambda bead: -bead.probability))


def fitting_beads(ranked: list[Bead]) -> list[Bead]:
    """In the order of the text, each bead that neither overlaps nor crosses a better one."""
    chosen: list[Bead] = []
    for bead in ranked:
        place = bisect(chosen, bead.source.start, key=lambda other: other.source.start)
        chain = [*chosen[max(place - 1, 0) : place], bead, *chosen[place : place + 1]]
        if all(map(_precedes, chain, chain[1:])):
            chosen.insert(place, bead)
    return chosen


def _precedes(first: Bead, second: Bead) -> bool:
    return first.source.stop <= second.source.start and first.target.stop <= second.target.start


def log_shares(scores: np.ndarray) -> np.ndarray:
    """For each bead, the log of the share of all alignments' weight that those with it have."""
    _, rows, columns = scores.shape
    before, after = _sweep(scores, False), _sweep(scores, True)[::-1, ::-1]
    after = np.pad(after, (0, MOST_SENTENCES), constant_values=-np.inf)
    ends = np.stack([after[a : a + rows, b : b + columns] for a, b in SHAPES])
    return before[:-1, :-1] - before[-1, -1] + scores + ends


@kernel
def _sweep(scores: np.ndarray, backwards: bool) -> np.ndarray:
    """(source sentences + 1, target sentences + 1): the log weight of the alignments of so many.

    They are counted from the texts' starts, or else from their ends.
    """
    shapes, rows, columns = scores.shape
    weights = np.empty((rows + 1, columns + 1))
    paired = np.full(columns + 1, -np.inf)  # of those that end in a bead; the row above, until overwritten
    no_source = np.full(columns + 1, -np.inf)  # of those that end by leaving out a source sentence
    terms = np.empty(shapes)
    for i in range(rows + 1):
        no_target = -np.inf  # likewise; between two beads, source sentences are left out first
        for j in range(columns + 1):
            no_source[j] = _log_add(no_source[j], paired[j] - GAP_OPENING) - GAP_EXTENSION
            for shape in range(shapes):
                a, b = SHAPES[shape, 0], SHAPES[shape, 1]
                terms[shape] = -np.inf
                if a <= i and b <= j:
                    score = scores[shape, rows - i, columns - j] if backwards else scores[shape, i - a, j - b]
                    terms[shape] = weights[i - a, j - b] + score
            paired[j] = _log_sum(terms) if i or j else 0.0
            others = _log_add(paired[j], no_source[j])
            weights[i, j] = _log_add(others, no_target)
            no_target = _log_add(no_target, others - GAP_OPENING) - GAP_EXTENSION
    return weights


@inline_kernel
def _log_add(first: float, second: float) -> float:
    most, least = max(first, second), min(first, second)
    return most + math.log1p(math.exp(least - most)) if least > most - NEGLIGIBLE else most


@inline_kernel
def _log_sum(terms: np.ndarray) -> float:
    most, total = -np.inf, 0.0
    for term in terms:
        most = max(most, term)
    for term in terms:
        if term > most - NEGLIGIBLE:
            total += math.exp(term - most)
    return most + math.log(total) if total else most

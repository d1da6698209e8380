import math
from collections import defaultdict

import numpy as np
import pytest

from hcmt.text.pairing.beads import GAP_EXTENSION, GAP_OPENING, SHAPES, likely_beads, log_shares


def alignments(scores, i=0, j=0):
    """Every chain of beads from this corner on, with its log weight."""
    _, rows, columns = scores.shape

    def gap(*sizes):
        return sum(GAP_OPENING + GAP_EXTENSION * size for size in sizes if size)

    yield (), -gap(rows - i, columns - j)
    for shape, k, m in np.ndindex(scores.shape):
        a, b = SHAPES[shape]
        if i <= k <= rows - a and j <= m <= columns - b:
            for rest, weight in alignments(scores, k + a, m + b):
                yield ((shape, k, m), *rest), weight + scores[shape, k, m] - gap(k - i, m - j)


@pytest.mark.parametrize("size", [(1, 1), (1, 6), (5, 2), (4, 4)])
def test_a_beads_probability_is_the_share_of_the_enumerated_alignments_that_have_it(size):
    scores = np.random.default_rng(sum(size)).normal(-4, 4, (len(SHAPES), *size))
    weights, total = defaultdict(float), 0
    for chain, weight in alignments(scores):
        total += math.exp(weight)
        for bead in chain:
            weights[bead] += math.exp(weight)
    expected = [weights[bead] / total for bead in np.ndindex(scores.shape)]
    assert np.exp(log_shares(scores)).ravel() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_chosen_beads_fit_together_and_include_all_that_are_likelier_than_not(seed):
    scores = np.random.default_rng(seed).normal(-1, 1.5, (len(SHAPES), 12, 14))
    beads = likely_beads(scores, range(100, 112), range(14))
    for side in (0, 1):
        rows = [row for bead in beads for row in bead[side]]
        assert rows and rows == sorted(set(rows))
    assert sum(bead.probability > 0.5 for bead in beads) == (log_shares(scores) > math.log(0.5)).sum()

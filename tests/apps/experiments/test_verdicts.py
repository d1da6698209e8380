import numpy as np
import pytest

from hcmt.apps.experiments.verdicts import FAILS, HOLDS, UNDECIDED, compare_seeds
from hcmt.ranking.evaluation.significance import paired_bootstrap, sign_test

BASE = np.random.default_rng(0).integers(4, 12, 200)


def seeds(*gains):
    """For each seed, sentences of 20 words with `gain` more matches of each order than BASE."""
    return np.array([[[20, 20, *[count] * 4, 20, 19, 18, 17] for count in BASE + gain] for gain in gains])


NOISE = np.tile([3, -3], 100)


@pytest.mark.parametrize(
    ("system", "better", "no_better"),
    [
        (seeds(1, 1, 2), HOLDS, FAILS),
        (seeds(-1, -1, -2), FAILS, HOLDS),
        (seeds(0, 0, 0), UNDECIDED, HOLDS),
        (seeds(3, -1, 0), UNDECIDED, UNDECIDED),  # significant, but by one seed's luck
        (seeds(NOISE, NOISE, NOISE), UNDECIDED, UNDECIDED),  # the seeds agree, but the sentences do not
        (seeds(2), UNDECIDED, UNDECIDED),
    ],
)
def test_a_verdict_needs_both_the_sentences_and_the_seeds_to_agree(system, better, no_better):
    difference = compare_seeds(seeds(*[0] * len(system)), system)
    assert (difference.verdict("better_than"), difference.verdict("no_better_than")) == (better, no_better)


def test_identical_systems_are_never_significant_over_seeds():
    difference = compare_seeds(seeds(0, 1, NOISE), seeds(0, 1, NOISE))
    assert difference.bootstrap.p_value == difference.signs.p_value == 1


def test_copies_of_a_seed_add_no_evidence():
    gain = np.random.default_rng(1).integers(-2, 3, 200)
    single, pooled = (seeds(0)[0], seeds(gain)[0]), (seeds(0, 0, 0), seeds(gain, gain, gain))
    assert sign_test(*pooled) == sign_test(*single)
    assert 0.01 < paired_bootstrap(*pooled, seed=1).p_value == paired_bootstrap(*single, seed=1).p_value < 1

import numpy as np
import pytest

from hcmt.core.errors import HcmtError
from hcmt.ranking.evaluation.significance import paired_bootstrap, sign_test


def system(matches):
    """Sentences of 20 words, with that many matches of each order."""
    return np.array([[20, 20, *[count] * 4, 20, 19, 18, 17] for count in matches])


def test_identical_systems_are_never_significant():
    same = system([3, 9, 5, 7] * 20)
    assert sign_test(same, same).p_value == paired_bootstrap(same, same, seed=1).p_value == 1


def test_the_sign_test_is_the_binomial_test_without_ties():
    result = sign_test(system([8] * 15), system([9] * 8 + [7] * 2 + [8] * 5))
    assert (result.better, result.worse) == (8, 2)
    assert result.p_value == pytest.approx(2 * (1 + 10 + 45) / 1024)


def test_a_clear_gain_is_significant_in_either_order():
    random = np.random.default_rng(0)
    worse, better = system(random.integers(2, 12, 300)), system(random.integers(4, 14, 300))
    result = paired_bootstrap(worse, better, seed=1)
    assert 0 < result.interval[0] < result.difference < result.interval[1]
    assert result.p_value == paired_bootstrap(better, worse, seed=1).p_value < 0.01
    assert sign_test(worse, better).p_value < 0.01


def test_equally_good_systems_are_seldom_significant():
    pairs = np.random.default_rng(0).integers(2, 14, (60, 2, 80))
    p_values = [paired_bootstrap(system(a), system(b), seed=1, samples=100).p_value for a, b in pairs]
    assert np.mean(np.array(p_values) < 0.05) < 0.15 < 0.35 < np.mean(p_values) < 0.65


def test_systems_on_different_test_sets_are_refused():
    with pytest.raises(HcmtError, match="2 sentences and the system 1"):
        sign_test(system([1, 2]), system([1]))


def test_sentences_without_a_reference_do_not_count():
    first, second = system([3, 9, 5, 7] * 5), system([4, 9, 7, 6] * 5)
    padded = [np.insert(side, [0, 5, 5], 0, axis=0) for side in (first, second)]
    assert paired_bootstrap(*padded, seed=1) == paired_bootstrap(first, second, seed=1)

import numpy as np
import pytest

from hcmt.components.grammar.smoothing import (
    RuleCounts,
    count_classes,
    good_turing_factors,
    kneser_ney_discounts,
    smoothed_counts,
)

SIZES = np.array([0, 1000, 200, 80, 45, 20, 20, 10, 9, 5, 50])


def test_a_fractional_count_falls_in_the_class_above_it():
    classes = count_classes(np.array([0.01, 1.0, 1.2, 2.000001, 30]), np.array([1, 1, 3, 3, 12]))
    assert classes.tolist() == [[0, 2, 2, 0, 0, 0, 0, 0, 0, 0, 1], [0, 2, 0, 2, 0, 0, 0, 0, 0, 0, 1]]


def test_good_turing_factors_never_fall_and_never_pass_one():
    assert good_turing_factors(SIZES)[1:] == pytest.approx([0.4, 0.6, 0.75, 0.75, 1, 1, 1, 1, 1, 1], abs=1e-3)


def test_kneser_ney_discounts_are_chen_and_goodmans():
    ratio = 1000 / 1400
    expected = [1 - 2 * ratio * 0.2, 2 - 3 * ratio * 0.4, 3 - 4 * ratio * 45 / 80]
    assert kneser_ney_discounts(SIZES) == pytest.approx(expected)


def test_kneser_ney_takes_the_same_share_of_a_fractional_count_as_of_a_whole_one():
    rules = RuleCounts(np.array([2.0, 0.1]), np.array([2, 2]), np.array([3, 3]), np.array([4, 4]))
    whole, fractional = smoothed_counts(rules, np.stack([SIZES, SIZES]), "kneser-ney")
    discount = kneser_ney_discounts(SIZES)[1]
    assert whole == pytest.approx(2 - discount + discount * 3 * 4 / SIZES.sum())
    assert fractional == pytest.approx(whole / 20)

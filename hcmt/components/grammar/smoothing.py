"""Discounting the counts of rare rules.

Kneser-Ney gives c - d + d n(source) n(target) / N, where n counts a side's rules and N all rules. For a rule
that k sentence pairs hold, d is c / k times the discount for k, so shared counts lose as whole ones do.
"""

from typing import NamedTuple

import numpy as np

CLASSES = 11  # counts of 0 to 9 each have a class; the last holds all higher ones
BY_COUNT, BY_PAIRS = 0, 1
LAST_GOOD_TURING_CLASS = 8
LOWEST_GOOD_TURING_FACTOR = 0.01
FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)
ROUNDING = 1e-5  # shares that add up to a whole count stay in its class


class RuleCounts(NamedTuple):
    counts: np.ndarray  # (rule,) float64
    pairs: np.ndarray  # (rule,): the sentence pairs that hold it
    source_rules: np.ndarray  # (rule,): the rules that share its source side
    target_rules: np.ndarray  # (rule,): the rules that share its target side


def count_classes(counts: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """(2, class): how many rules have each count, rounded up, and each number of sentence pairs."""
    return np.stack([np.bincount(_class_of(values), minlength=CLASSES) for values in (counts, pairs)])


def _class_of(counts: np.ndarray) -> np.ndarray:
    return np.clip(np.ceil(counts - ROUNDING), 1, CLASSES - 1).astype(np.int64)


def smoothed_counts(rules: RuleCounts, classes: np.ndarray, smoothing: str) -> np.ndarray:
    """The numerator of both translation probabilities. `classes` are those of the whole grammar."""
    if smoothing == "none":
        return rules.counts
    if smoothing == "good-turing":
        return rules.counts * good_turing_factors(classes[BY_COUNT])[_class_of(rules.counts)]
    discounts = kneser_ney_discounts(classes[BY_PAIRS])[np.minimum(rules.pairs, 3) - 1]
    removed = discounts * rules.counts / rules.pairs
    backoff = rules.source_rules * rules.target_rules / max(classes[BY_PAIRS].sum(), 1)
    return rules.counts - removed + removed * backoff


def good_turing_factors(sizes: np.ndarray) -> np.ndarray:
    """What a count of each class is multiplied by: (c + 1) n(c + 1) / (c n(c)), rising with c up to 1."""
    counts = np.arange(1, LAST_GOOD_TURING_CLASS + 1)
    factors = np.ones(CLASSES)
    factors[0] = LOWEST_GOOD_TURING_FACTOR
    factors[counts] = (counts + 1) / counts * (sizes[counts + 1] + 0.1) / (sizes[counts] + 0.1)
    return np.maximum.accumulate(np.minimum(factors, 1))


def kneser_ney_discounts(sizes: np.ndarray) -> np.ndarray:
    """Chen and Goodman's discounts for 1, 2, and 3 or more; each leaves a tenth of a count at least."""
    if not sizes[1:5].all():
        return np.array(FALLBACK_DISCOUNTS)
    counts = np.arange(1, 4)
    ratio = sizes[1] / (sizes[1] + 2 * sizes[2])
    return np.clip(counts - (counts + 1) * ratio * sizes[counts + 1] / sizes[counts], 0, counts - 0.1)

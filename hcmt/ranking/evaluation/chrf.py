"""Balanced chrF, the form of chrF (Popović 2015) that is tuned for, from sufficient statistics.

The usual chrF weighs recall four times as much as precision, so a tuner gains by padding. Here they weigh the
same (β = 1), and the score is multiplied by the shorter side's share of the longer one's characters.
"""

import numpy as np

from hcmt.core.compiled import inline_kernel

CHRF_ORDER = 6
# Each is the first of CHRF_ORDER columns, which count n-grams of characters.
WRITTEN, WANTED, MATCHED = 0, CHRF_ORDER, 2 * CHRF_ORDER
CHRF_STATISTICS = 3 * CHRF_ORDER
LENGTH_SOFTNESS = 1e-2  # rounds the corner of the length penalty, in units of the length ratio


@inline_kernel
def chrf_of(totals: np.ndarray) -> float:
    """From 0 to 100. An order that either side is too short for does not count."""
    precision, recall, orders = 0.0, 0.0, 0
    for order in range(CHRF_ORDER):
        if totals[WRITTEN + order] > 0 and totals[WANTED + order] > 0:
            precision += totals[MATCHED + order] / totals[WRITTEN + order]
            recall += totals[MATCHED + order] / totals[WANTED + order]
            orders += 1
    if precision <= 0:
        return 0.0
    penalty = length_penalty(totals[WRITTEN] / totals[WANTED])
    return 200 * precision * recall / (precision + recall) / orders * penalty


@inline_kernel
def length_penalty(ratio: float) -> float:
    return ratio if ratio < 1 else 1 / ratio


def log_chrf(totals: np.ndarray) -> tuple[float, np.ndarray]:
    """A smooth logarithm of the score as a share, and its slope in each total. All totals are above 0."""
    written, wanted, matched = totals.reshape(3, CHRF_ORDER)
    precision, recall = (matched / written).sum(), (matched / wanted).sum()
    both = precision + recall
    by_precision, by_recall = 1 / precision - 1 / both, 1 / recall - 1 / both
    slopes = np.concatenate(
        [
            -by_precision * matched / written**2,
            -by_recall * matched / wanted**2,
            by_precision / written + by_recall / wanted,
        ]
    )
    excess = np.log(written[0] / wanted[0])
    penalty = np.hypot(excess, LENGTH_SOFTNESS)
    slopes[WRITTEN] -= excess / penalty / written[0]
    slopes[WANTED] += excess / penalty / wanted[0]
    return np.log(2 * precision * recall / both / CHRF_ORDER) - penalty, slopes

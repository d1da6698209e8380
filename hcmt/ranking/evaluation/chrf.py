"""chrF (Popović 2015) from sufficient statistics, as sacrebleu computes it by default."""

import numpy as np

from hcmt.core.compiled import inline_kernel

CHRF_ORDER = 6
RECALL_WEIGHT = 4.0  # β², for chrF2
# Each is the first of CHRF_ORDER columns, which count n-grams of characters.
WRITTEN, WANTED, MATCHED = 0, CHRF_ORDER, 2 * CHRF_ORDER
CHRF_STATISTICS = 3 * CHRF_ORDER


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
    return 100 * (1 + RECALL_WEIGHT) * precision * recall / (RECALL_WEIGHT * precision + recall) / orders


def log_chrf(totals: np.ndarray) -> tuple[float, np.ndarray]:
    """The logarithm of chrF as a share, and its slope in each total. All totals are above 0."""
    written, wanted, matched = totals.reshape(3, CHRF_ORDER)
    precision, recall = (matched / written).sum(), (matched / wanted).sum()
    mixture = RECALL_WEIGHT * precision + recall
    by_precision, by_recall = 1 / precision - RECALL_WEIGHT / mixture, 1 / recall - 1 / mixture
    slopes = (
        -by_precision * matched / written**2,
        -by_recall * matched / wanted**2,
        by_precision / written + by_recall / wanted,
    )
    return np.log((1 + RECALL_WEIGHT) * precision * recall / mixture / CHRF_ORDER), np.concatenate(slopes)

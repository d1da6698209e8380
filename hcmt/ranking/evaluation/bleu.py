"""BLEU from sufficient statistics, which add up over sentences. The columns are sacrebleu's."""

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel

BLEU_ORDER = 4
LENGTH, REFERENCE_LENGTH = 0, 1
MATCHES = 2  # the first of BLEU_ORDER columns
TOTALS = MATCHES + BLEU_ORDER  # likewise
STATISTICS = TOTALS + BLEU_ORDER
BREVITY_SOFTNESS = 1e-3  # rounds the corner of the brevity penalty, in units of the length ratio


def bleu(statistics: np.ndarray) -> np.ndarray:
    """BLEU from 0 to 100 for each row of (..., STATISTICS)."""
    rows = np.ascontiguousarray(statistics, np.float64).reshape(-1, STATISTICS)
    scores = np.empty(len(rows))
    _score_rows(rows, scores)
    return scores.reshape(statistics.shape[:-1])


def log_bleu(totals: np.ndarray) -> tuple[float, np.ndarray]:
    """A smooth logarithm of BLEU as a share, and its slope in each total. All totals are above 0."""
    shortfall = (totals[REFERENCE_LENGTH] / totals[LENGTH] - 1) / BREVITY_SOFTNESS
    penalty = np.logaddexp(0, shortfall)
    slopes = 1 / (BLEU_ORDER * totals)
    slopes[TOTALS:] *= -1
    slopes[REFERENCE_LENGTH] = -np.exp(shortfall - penalty) / totals[LENGTH]
    slopes[LENGTH] = -slopes[REFERENCE_LENGTH] * totals[REFERENCE_LENGTH] / totals[LENGTH]
    return np.log(totals[MATCHES:TOTALS] / totals[TOTALS:]).mean() - BREVITY_SOFTNESS * penalty, slopes


@inline_kernel
def bleu_of(totals: np.ndarray) -> float:
    """With sacrebleu's default smoothing: each order with no match halves what stands in for its count."""
    if totals[MATCHES] <= 0 or totals[TOTALS + BLEU_ORDER - 1] <= 0:
        return 0.0
    matches, ngrams, stand_in = 1.0, 1.0, 1.0
    for order in range(BLEU_ORDER):
        if totals[MATCHES + order] > 0:
            matches *= totals[MATCHES + order]
        else:
            stand_in /= 2
            matches *= stand_in
        ngrams *= totals[TOTALS + order]
    score = 100 * np.sqrt(np.sqrt(matches / ngrams))
    if totals[LENGTH] < totals[REFERENCE_LENGTH]:
        score *= np.exp(1 - totals[REFERENCE_LENGTH] / totals[LENGTH])
    return score


@tight_kernel
def _score_rows(rows: np.ndarray, scores: np.ndarray) -> None:
    for row in range(len(rows)):
        scores[row] = bleu_of(rows[row])

"""What tuning maximises: BLEU, balanced chrF or their mean.

The width of the statistics says which, so an optimiser only has to add them up. The mean has BLEU's columns,
and then chrF's.
"""

from typing import Literal

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.ranking.evaluation.bleu import LENGTH, REFERENCE_LENGTH, STATISTICS, bleu_of, log_bleu
from hcmt.ranking.evaluation.chrf import CHRF_STATISTICS, WANTED, WRITTEN, chrf_of, log_chrf

Metric = Literal["bleu", "chrf", "both"]

METRIC_NAMES = {"bleu": "BLEU", "chrf": "balanced chrF", "both": "mean of BLEU and balanced chrF"}
WORD_CHARACTERS = 5  # what chrF's lengths are divided by, to be like BLEU's


def metric_of(statistics: np.ndarray) -> Metric:
    width = statistics.shape[-1]
    return "bleu" if width == STATISTICS else "chrf" if width == CHRF_STATISTICS else "both"


def row_scores(statistics: np.ndarray) -> np.ndarray:
    """From 0 to 100 for each row of (row, statistic)."""
    scores = np.empty(len(statistics))
    _score_rows(np.ascontiguousarray(statistics, np.float64), scores)
    return scores


def corpus_score(statistics: np.ndarray) -> float:
    """Of (sentence, statistic) taken together."""
    return float(row_scores(statistics.sum(0, keepdims=True))[0])


def length_ratio(statistics: np.ndarray) -> float:
    """To the references, of (sentence, statistic): in characters if chrF is among them, or else in words."""
    totals = statistics.sum(0)
    if metric_of(totals) == "bleu":
        return float(totals[LENGTH] / max(totals[REFERENCE_LENGTH], 1))
    return float(totals[-CHRF_STATISTICS + WRITTEN] / max(totals[-CHRF_STATISTICS + WANTED], 1))


def log_score(totals: np.ndarray) -> tuple[float, np.ndarray]:
    """A smooth logarithm of the score as a share, and its slope in each total. All totals are above 0."""
    if (metric := metric_of(totals)) != "both":
        return log_bleu(totals) if metric == "bleu" else log_chrf(totals)
    parts = log_bleu(totals[:STATISTICS]), log_chrf(totals[STATISTICS:])
    total = np.logaddexp(parts[0][0], parts[1][0])
    return total - np.log(2), np.concatenate([np.exp(value - total) * slopes for value, slopes in parts])


@inline_kernel
def score_of(totals: np.ndarray) -> float:
    if len(totals) == STATISTICS:
        return bleu_of(totals)
    chrf = chrf_of(totals[len(totals) - CHRF_STATISTICS :])
    return chrf if len(totals) == CHRF_STATISTICS else (bleu_of(totals) + chrf) / 2


@inline_kernel
def reference_words(totals: np.ndarray) -> float:
    return totals[WANTED] / WORD_CHARACTERS if len(totals) == CHRF_STATISTICS else totals[REFERENCE_LENGTH]


@tight_kernel
def _score_rows(rows: np.ndarray, scores: np.ndarray) -> None:
    for row in range(len(rows)):
        scores[row] = score_of(rows[row])

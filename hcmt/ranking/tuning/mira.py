"""Batch k-best MIRA (Cherry and Foster 2012) on a fixed pool."""

import numpy as np

from hcmt.core.compiled import kernel
from hcmt.ranking.evaluation.objective import reference_words, score_of
from hcmt.ranking.tuning.pool import Geometry, PooledLists, normalized, pool_score, project_range

EPOCHS = 40
LARGEST_STEP = 0.01
DECAY = 0.999  # of the background statistics, for each sentence


def optimize_mira(
    candidates: PooledLists, geometry: Geometry, weights: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """The running average of the weights, at the epoch where it scores best on the pool."""
    current, total = weights.copy(), np.zeros(len(weights))
    background = np.ones(candidates.statistics.shape[1])
    sentences, averages = len(candidates.offsets) - 1, []
    for epoch in range(1, EPOCHS + 1):
        _run_epoch(candidates, random.permutation(sentences), geometry.free, current, total, background)
        average = np.where(geometry.free, total / (epoch * sentences), weights)
        averages.append(normalized(average, geometry.tunable))
    return max(averages, key=lambda average: pool_score(candidates, average))


@kernel
def _run_epoch(
    candidates: PooledLists,
    sentences: np.ndarray,
    free: np.ndarray,
    weights: np.ndarray,
    total: np.ndarray,
    background: np.ndarray,
) -> None:
    """Move towards each sentence's hope, good in score and BLEU, and away from its fear, good in score alone.

    A sentence's BLEU is taken with a `background` of recent sentences, and scaled to a count of words.
    """
    offsets, features, statistics = candidates
    totals, difference = np.empty(len(background), np.float64), np.empty(len(weights), np.float64)
    for sentence in sentences:
        start, size = offsets[sentence], offsets[sentence + 1] - offsets[sentence]
        scores, gains = np.empty(size, np.float64), np.empty(size, np.float64)
        project_range(features, weights, start, scores)
        hope = fear = best = 0
        for index in range(size):
            for column in range(len(background)):
                totals[column] = background[column] + statistics[start + index, column]
            gains[index] = score_of(totals) / 100 * reference_words(totals)
            if scores[index] + gains[index] > scores[hope] + gains[hope]:
                hope = index
            if scores[index] - gains[index] > scores[fear] - gains[fear]:
                fear = index
            if scores[index] > scores[best]:
                best = index
        loss, norm = gains[hope] - gains[fear] - (scores[hope] - scores[fear]), 0.0
        for feature in range(len(weights)):
            difference[feature] = free[feature] * (
                features[feature, start + hope] - features[feature, start + fear]
            )
            norm += difference[feature] * difference[feature]
        step = min(LARGEST_STEP, loss / norm) if loss > 0 and norm > 0 else 0.0
        for feature in range(len(weights)):
            weights[feature] += step * difference[feature]
            total[feature] += weights[feature]
        for column in range(len(background)):
            background[column] = DECAY * background[column] + statistics[start + best, column]

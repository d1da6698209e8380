"""Maximising the BLEU or chrF of expected statistics (Rosti et al. 2011) on a fixed pool.

Each sentence's hypotheses get a softmax of their scores, which makes the metric smooth in the weights. The
softmax is sharpened in stages, each climbed by BFGS.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import kernel, tight_kernel
from hcmt.ranking.evaluation.objective import log_score
from hcmt.ranking.tuning.pool import Geometry, PooledLists, model_scores, normalized

SHARPNESS = (4.0, 8.0, 16.0)  # the standard deviation of scores within a sentence, at each stage
# An anchor lets the softmax start softer, which escapes more local optima. It ends sharper, so that the
# expected lengths are those of real output.
ANCHORED_SHARPNESS = (3.0, 8.0, 16.0, 48.0)
ITERATIONS = 25
NEGLIGIBLE = -16.0  # a log probability
SMALLEST_GAIN = 1e-6  # in the metric's logarithm

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Anchor(NamedTuple):
    """Weights to stay near. Turning away costs `pull` times one less the cosine, in the log of the metric."""

    weights: np.ndarray
    pull: float


def optimize_expected_bleu(
    candidates: PooledLists, geometry: Geometry, weights: np.ndarray, anchor: Anchor | None = None
) -> np.ndarray:
    for sharpness in ANCHORED_SHARPNESS if anchor else SHARPNESS:
        objective: Objective = partial(_at_sharpness, candidates, geometry, sharpness)
        if anchor and anchor.weights[geometry.free].any():
            objective = partial(anchored, objective, anchor, np.diag(geometry.covariance))
        weights = _maximize(objective, geometry.resized(weights, 1.0), geometry.basis @ geometry.basis.T)
    return normalized(weights, geometry.tunable)


def expected_log_score(candidates: PooledLists, weights: np.ndarray) -> tuple[float, np.ndarray]:
    """The objective, and its gradient in the weights."""
    probs, totals = model_scores(candidates, weights), np.full(candidates.statistics.shape[1], 1e-3)
    _expect(candidates, probs, totals)
    value, slopes = log_score(totals)
    _weigh(candidates, probs, slopes)
    gradient = np.einsum("fh,h->f", candidates.features, probs.astype(np.float32))  # BLAS varies with threads
    return float(value), gradient.astype(np.float64)


def anchored(
    objective: Objective, anchor: Anchor, variances: np.ndarray, weights: np.ndarray
) -> tuple[float, np.ndarray]:
    """The cosine scales each feature by its variance alone, as correlations hold only near the pool."""
    towards = variances * anchor.weights / np.sqrt(variances @ anchor.weights**2)
    length = np.sqrt(variances @ weights**2) or 1.0
    (value, gradient), cosine = objective(weights), towards @ weights / length
    slope = (towards - cosine * variances * weights / length) / length
    return value + anchor.pull * (cosine - 1), gradient + anchor.pull * slope


def _at_sharpness(
    candidates: PooledLists, geometry: Geometry, sharpness: float, weights: np.ndarray
) -> tuple[float, np.ndarray]:
    """The objective with the weights held at one length, so that only their direction counts."""
    length = geometry.length(weights)
    value, gradient = expected_log_score(candidates, geometry.resized(weights, sharpness))
    gradient = gradient * geometry.free
    return value, sharpness / length * (
        gradient - geometry.covariance @ weights * (gradient @ weights) / length**2
    )


def _maximize(objective: Objective, point: np.ndarray, inverse_hessian: np.ndarray) -> np.ndarray:
    value, gradient = objective(point)
    for _ in range(ITERATIONS):
        step = inverse_hessian @ gradient
        while (trial := objective(point + step))[0] < value + 1e-4 * (step @ gradient):
            step /= 4
            if step @ gradient < SMALLEST_GAIN:
                return point
        gain, change = trial[0] - value, gradient - trial[1]
        point, (value, gradient) = point + step, trial
        if gain < SMALLEST_GAIN:
            break
        if (curvature := step @ change) > 0:
            shear = np.eye(len(point)) - np.outer(step, change) / curvature
            inverse_hessian = shear @ inverse_hessian @ shear.T + np.outer(step, step) / curvature
        else:
            inverse_hessian = 2 * inverse_hessian
    return point


@tight_kernel
def _expect(candidates: PooledLists, scores: np.ndarray, totals: np.ndarray) -> None:
    """Turn scores into probabilities in place, and add the expected statistics to `totals`."""
    for sentence in range(len(candidates.offsets) - 1):
        hypotheses = range(candidates.offsets[sentence], candidates.offsets[sentence + 1])
        top, mass = -np.inf, 0.0
        for index in hypotheses:
            top = max(top, scores[index])
        for index in hypotheses:
            scores[index] = np.exp(scores[index] - top) if scores[index] - top > NEGLIGIBLE else 0.0
            mass += scores[index]
        for index in hypotheses:
            if scores[index]:
                scores[index] /= mass
                for column in range(len(totals)):
                    totals[column] += scores[index] * candidates.statistics[index, column]


@kernel
def _weigh(candidates: PooledLists, probs: np.ndarray, slopes: np.ndarray) -> None:
    """Multiply each probability by how far its statistics, weighted by `slopes`, exceed their mean."""
    worths = np.empty(len(probs))
    for sentence in range(len(candidates.offsets) - 1):
        hypotheses, mean = range(candidates.offsets[sentence], candidates.offsets[sentence + 1]), 0.0
        for index in hypotheses:
            worth = 0.0
            for column in range(len(slopes) if probs[index] else 0):
                worth += slopes[column] * candidates.statistics[index, column]
            worths[index] = worth
            mean += probs[index] * worth
        for index in hypotheses:
            probs[index] *= worths[index] - mean

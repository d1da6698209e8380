"""Minimum error rate training on a fixed pool: line searches from several starts, averaged."""

import numpy as np

from hcmt.core.threads import thread_map
from hcmt.ranking.tuning.line_search import LineSearch, Plateaus
from hcmt.ranking.tuning.pool import Geometry, PooledLists, model_scores, normalized, pool_score

# Steps are in units of the weights' own length.
REACH = 1.0
RESTART_DISTANCE = 0.5
NARROWEST_PLATEAU = 1e-7  # below this, a plateau may be an artefact of rounding
MAX_SWEEPS = 4
SMALLEST_GAIN = 0.02  # BLEU points in a sweep
AVERAGED_WITHIN = 1.0  # BLEU points: restarts this near the best are as good, but for luck


def optimize_mert(
    candidates: PooledLists,
    geometry: Geometry,
    weights: np.ndarray,
    restarts: int,
    random: np.random.Generator,
    threads: int,
) -> np.ndarray:
    """Climb from `weights` and from `restarts` points around them; return the mean of the best ends.

    The mean scores below the best end on the pool, and above it on sentences outside the pool.
    """
    weights = normalized(weights, geometry.tunable)

    def climb(job: tuple[int, np.random.Generator]) -> tuple[float, np.ndarray]:
        restart, own_random = job
        distance = RESTART_DISTANCE * geometry.length(weights) if restart else 0.0
        start = weights + distance * geometry.random_direction(own_random)
        end = normalized(_climb(candidates, geometry, start, own_random), geometry.tunable)
        return pool_score(candidates, end), end

    ends = sorted(thread_map(climb, enumerate(random.spawn(restarts + 1)), threads), key=lambda end: -end[0])
    good_enough = ends[0][0] - AVERAGED_WITHIN
    best = [geometry.resized(end, 1.0) for score, end in ends if score >= good_enough]
    for count in range(len(best), 1, -1):  # ends on different hills average to a valley: drop the lower ones
        mean = normalized(np.where(geometry.tunable, np.mean(best[:count], 0), weights), geometry.tunable)
        if pool_score(candidates, mean) >= good_enough:
            return mean
    return ends[0][1]


def _climb(
    candidates: PooledLists, geometry: Geometry, weights: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Each sweep searches along every free feature and as many random directions, in a random order."""
    search, scores = LineSearch(candidates), model_scores(candidates, weights)
    axes = [axis / geometry.length(axis) for axis in np.eye(len(weights))[geometry.free]]
    score = pool_score(candidates, weights)
    for _ in range(MAX_SWEEPS):
        before = score
        directions = [*axes, *(geometry.random_direction(random) for _ in axes)]
        for direction in random.permutation(directions):
            step, reached = best_step(search.plateaus(scores, direction, REACH * geometry.length(weights)))
            if reached >= score:  # with no gain, this still moves away from the plateau's edge
                weights, score = weights + step * direction, reached
                scores += np.multiply(search.slopes, step, out=search.slopes)
        if score - before < SMALLEST_GAIN:
            break
    return weights


def best_step(plateaus: Plateaus) -> tuple[float, float]:
    """The middle of the highest plateau, and its BLEU. Of equal ones, the nearest is taken."""
    edges = plateaus.edges
    wide = np.flatnonzero(np.diff(edges) > NARROWEST_PLATEAU * edges[-1])
    values = plateaus.bleu[wide]
    changes = np.diff(np.concatenate([[0], values == values.max(), [0]]))  # equal neighbours are one plateau
    starts, stops = edges[wide[changes[:-1] > 0]], edges[wide[changes[1:] < 0] + 1]
    nearest = np.maximum(starts, -stops).argmin()
    return float(starts[nearest] + stops[nearest]) / 2, float(values.max())

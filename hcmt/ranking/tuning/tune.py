"""The tuning loop: decode the development set, pool its k-best lists, optimise on the pool, and again.

A long sentence's k best translations are all about equally long. To gain a little length within them, a free
optimiser rewards words so highly that real output becomes far too long. Hence the pull below.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hcmt.ranking.evaluation.objective import METRIC_NAMES, corpus_score, length_ratio, metric_of
from hcmt.ranking.tuning.expected_bleu import Anchor, optimize_expected_bleu
from hcmt.ranking.tuning.mert import optimize_mert
from hcmt.ranking.tuning.mira import optimize_mira
from hcmt.ranking.tuning.pool import Geometry, Pool, PooledLists, normalized, pool_score
from hcmt.ranking.tuning.settings import TuningSettings
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.system import FeatureSet

log = logging.getLogger(__name__)

# A k-best list lacks the bad translations that distant weights would choose, so its optimum overshoots.
# Expected BLEU is therefore pulled towards the last weights, less so after each round that went well.
FIRST_PULL, LEAST_PULL = 0.4, 0.1
SETBACK = 0.1  # points below the best round, beyond which the pull doubles instead
JITTER = 0.1  # by which the seed scales each weight of the first anchor, so that seeds show tuning's luck


@dataclass(frozen=True)
class Round:
    weights: tuple[float, ...]
    bleu: float  # of decoding with these weights
    predicted_bleu: float | None  # what they scored on the pool that chose them; None for the initial ones


@dataclass(frozen=True, eq=False)
class TuningResult:
    weights: np.ndarray  # (feature,) float64: those of the round that decoded best
    bleu: float
    history: list[Round]  # from the initial weights on


def tune(
    decode: Callable[[np.ndarray, int], Hypotheses],
    statistics: Callable[[Hypotheses], np.ndarray],
    features: FeatureSet,
    settings: TuningSettings,
    *,
    seed: int,
    threads: int,
) -> TuningResult:
    """`decode(weights, k)` translates the development set; `statistics` gives the metric's counts.

    The tunable weights are kept at an L1 norm of 1, and the others are left alone.
    """
    tunable = np.asarray(features.tunable, bool)
    weights = normalized(np.asarray(features.initial, np.float64), tunable)
    optimize, pool = _Optimizer(tunable, settings, np.random.default_rng(seed), threads), Pool()
    history: list[Round] = []
    predicted, pull = None, FIRST_PULL
    for number in range(settings.rounds + 1):
        is_last = number == settings.rounds
        hypotheses = decode(weights, 1 if is_last else settings.k_best)
        if not np.isfinite(hypotheses.features).all():
            raise ValueError("the decoder gave a feature value that is not finite")
        counts = statistics(hypotheses)
        score = corpus_score(counts[hypotheses.offsets[:-1]])
        new = pool.add(hypotheses.offsets, hypotheses.features, counts)
        history.append(Round(tuple(weights.tolist()), score, predicted))
        reached = _described(hypotheses, counts[hypotheses.offsets[:-1]])
        log.info(f"tuning: round {number} of {settings.rounds}, {reached}, {len(pool):,} hypotheses")
        if is_last or not new:
            break
        candidates = pool.candidates()
        previous, near = weights, weights
        if number:
            went_well = score > max(entry.bleu for entry in history) - SETBACK
            pull = max(pull / 2, LEAST_PULL) if went_well else 2 * pull
        else:
            near = weights * np.exp(JITTER * np.random.default_rng(seed).standard_normal(len(weights)))
        weights = optimize(candidates, weights, Anchor(near, pull))
        if np.allclose(weights, previous, rtol=0, atol=1e-6):
            break
        predicted = pool_score(candidates, weights)
    best = max(reversed(history), key=lambda entry: entry.bleu)  # of equals, the last knew the largest pool
    return TuningResult(np.array(best.weights), best.bleu, history)


def _described(hypotheses: Hypotheses, counts: np.ndarray) -> str:
    """`counts` are those of the best translations. The finished ones' figures come with warnings."""
    words = hypotheses.best().words.values
    return (
        f"dev {METRIC_NAMES[metric_of(counts)]} {corpus_score(counts):.2f}, length ratio "
        f"{length_ratio(counts):.2f}, {(words < 0).sum() / max(len(words), 1):.0%} of words copied"
    )


@dataclass(frozen=True, eq=False)
class _Optimizer:
    tunable: np.ndarray
    settings: TuningSettings
    random: np.random.Generator
    threads: int

    def __call__(self, candidates: PooledLists, weights: np.ndarray, anchor: Anchor) -> np.ndarray:
        geometry = Geometry.of(candidates, self.tunable)
        if not geometry.free.any():
            return weights
        if self.settings.optimizer == "mira":
            return optimize_mira(candidates, geometry, weights, self.random)
        if self.settings.optimizer == "expected_bleu":
            return optimize_expected_bleu(candidates, geometry, weights, anchor)
        # Line searches stall where several weights must move together, and the smooth objective does not.
        smooth = optimize_expected_bleu(candidates, geometry, weights)
        return optimize_mert(candidates, geometry, smooth, self.settings.restarts, self.random, self.threads)

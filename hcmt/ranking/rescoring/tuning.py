"""The second pass' weights, from one set of k-best lists of the dev set."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.core.ranges import best_of_groups
from hcmt.ranking.evaluation.objective import corpus_score
from hcmt.ranking.rescoring.rescorer import CONSENSUS, Ensemble, Rescorer, map_k_best_lists, with_consensus
from hcmt.ranking.rescoring.settings import RescoringSettings
from hcmt.ranking.tuning.expected_bleu import Anchor, optimize_expected_bleu
from hcmt.ranking.tuning.pool import Geometry, Pool, PooledLists, normalized
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source
from hcmt.search.system import System

INITIAL_WEIGHT = 0.01  # of a joint model's feature, where the first pass' weights have an L1 norm of 1
# Beside `likely_words` it would be given a weight below 0, so that of two unlikely words the worse would win.
UNWEIGHTED = "joint_words"
PULL = 0.5  # towards the blend, when every weight is then fitted
HALVES = 24  # of the dev set, drawn at random
# Both are for scores whose standard deviation within a sentence is 1.
SHARPNESS = (0.5, 1.0, 2.0)
CONSENSUS_WEIGHTS = (0.0, 1.0, 3.0, 100.0)  # from the likeliest translation to plain minimum Bayes risk


def tune_rescorer(
    system: System,
    ensemble: Ensemble,
    source: Source,
    statistics: Callable[[Hypotheses], np.ndarray],
    settings: RescoringSettings,
) -> Rescorer:
    """The system has its first pass' weights. Every model reads the whole lists here."""
    lists = map_k_best_lists(
        lambda *part: replace(ensemble.extend(*part), steps=None, links=None),
        system, source, settings.k_best, ensemble.listed,
    )  # fmt: skip
    added = tuple(name for name in ensemble.names if name != UNWEIGHTED)
    is_added, counts, pool = np.isin(ensemble.names, added), statistics(lists), Pool()
    names = (*system.features.names, *ensemble.names)
    values = np.append(system.weights, INITIAL_WEIGHT * is_added)
    pool.add(lists.offsets, lists.features, counts)
    candidates = pool.candidates()
    geometry = Geometry.of(candidates, np.append(system.features.tunable, is_added))
    if added and geometry.free.any():
        values = fit_blend(candidates, geometry.tunable, names, added, values)
        values = fit_on_halves(candidates, geometry, values)
    sharpness = 0.0
    if settings.mbr:
        unit, scores = geometry.length(values), (lists.features * values).sum(axis=1)
        sharpness, weight = _choose_consensus(lists, scores / unit, counts)
        names, values, sharpness = (*names, CONSENSUS), np.append(values, weight * unit), sharpness / unit
    return Rescorer(ensemble, settings, names, values, sharpness)


def fit_blend(
    candidates: PooledLists,
    tunable: np.ndarray,
    names: tuple[str, ...],
    added: tuple[str, ...],
    values: np.ndarray,
) -> np.ndarray:
    """Weights in which the first pass' keep their ratios, but for the word penalty.

    Fitted all at once, they learn so much of the dev set's noise that other text loses half a BLEU point.
    """
    is_added = np.isin(names, added)
    own = np.eye(len(names))[is_added | np.equal(names, "word_penalty")]
    blends = np.vstack([values * ~tunable, values * (tunable & ~is_added), own])  # (blend, feature)
    features = np.einsum("bf,fh->bh", blends, candidates.features).astype(np.float32, order="C")
    blended, shares = candidates._replace(features=features), np.append([1, 1], own @ (values * is_added))
    geometry = Geometry.of(blended, np.arange(len(blends)) > 0)
    return optimize_expected_bleu(blended, geometry, shares) @ blends if geometry.free.any() else values


def fit_on_halves(candidates: PooledLists, geometry: Geometry, blend: np.ndarray) -> np.ndarray:
    """The mean of the weights that suit each of some halves, whose noise partly cancels (bagging)."""
    rows, random = Ragged(np.arange(candidates.offsets[-1]), candidates.offsets), np.random.default_rng(0)
    fitted = []
    for _ in range(HALVES):
        half = rows.take(random.permutation(len(rows))[: (len(rows) + 1) // 2])
        own = PooledLists(
            offsets=half.offsets,
            features=candidates.features.take(half.values, axis=1),
            statistics=candidates.statistics[half.values],
        )
        fitted.append(
            geometry.resized(optimize_expected_bleu(own, geometry, blend, Anchor(blend, PULL)), 1.0)
        )
    return normalized(np.mean(fitted, axis=0), geometry.tunable)


def _choose_consensus(lists: Hypotheses, scores: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    rows = replace(lists, features=scores[:, None])
    agreement = {sharpness: with_consensus(rows, sharpness * scores).features for sharpness in SHARPNESS}
    sentences = lists.sentence_ids()

    def dev_score(choice: tuple[float, float]) -> float:
        totals = agreement[choice[0]] @ np.array([1.0, choice[1]])
        return corpus_score(counts[best_of_groups(sentences, totals)])

    return max(product(SHARPNESS, CONSENSUS_WEIGHTS), key=dev_score)

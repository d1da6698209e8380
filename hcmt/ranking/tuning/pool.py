"""The hypotheses of every round so far, in the form that the optimisers read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.ragged import offsets_of
from hcmt.core.threads import blocks
from hcmt.ranking.evaluation.objective import corpus_score

FEATURE_PRECISION = 1e-4  # hypotheses that agree this closely in every feature are one
RIDGE = 1e-3  # keeps steps finite along features that nearly repeat others
BLOCK = 1024  # hypotheses whose scores stay in the cache


class PooledLists(NamedTuple):
    offsets: np.ndarray  # (sentence + 1,) int64
    features: np.ndarray  # (feature, hypothesis) float32, less those of the sentence's first hypothesis
    statistics: np.ndarray  # (hypothesis, statistic) int32; their number says which metric they are of


class Pool:
    def __init__(self) -> None:
        self._keys = np.zeros(0, np.uint64)  # sorted
        self._origins: np.ndarray | None = None  # (sentence, feature)
        self._lists: PooledLists | None = None

    def __len__(self) -> int:
        return len(self._keys)

    def add(self, offsets: np.ndarray, features: np.ndarray, statistics: np.ndarray) -> int:
        """Merge one round's lists, and return how many hypotheses differ from all before them."""
        sentences = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        if self._origins is None:
            self._origins = features[offsets[:-1]]
        # Only differences within a sentence matter, and float32 holds those well.
        features = features - self._origins[sentences]
        keys = np.zeros(len(sentences), np.uint64)
        for column in (sentences, *np.rint(features.T / FEATURE_PRECISION), *statistics.T):
            keys = (keys + column.astype(np.int64).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            keys ^= keys >> np.uint64(29)
        known = len(self._keys)
        self._keys, firsts = np.unique(np.concatenate([self._keys, keys]), return_index=True)
        new = np.sort(firsts[firsts >= known]) - known
        added = PooledLists(
            offsets_of(np.bincount(sentences[new], minlength=len(offsets) - 1)),
            np.ascontiguousarray(features[new].T, np.float32),
            statistics[new].astype(np.int32),
        )
        if self._lists:
            ends = self._lists.offsets[sentences[new] + 1]
            added = PooledLists(
                self._lists.offsets + added.offsets,
                np.insert(self._lists.features, ends, added.features, axis=1),
                np.insert(self._lists.statistics, ends, added.statistics, axis=0),
            )
        self._lists = added
        return len(new)

    def candidates(self) -> PooledLists:
        assert self._lists, "add a round first"
        return self._lists


@dataclass(frozen=True, eq=False)
class Geometry:
    """Lengths in weight space, measured by how far they spread the scores within a sentence.

    Features differ in scale and are strongly correlated. In this measure neither matters.
    """

    tunable: np.ndarray  # (feature,) bool
    free: np.ndarray  # (feature,) bool: tunable, and not constant within every sentence
    covariance: np.ndarray  # (feature, feature), zero outside the free features
    basis: np.ndarray  # (feature, free feature): uncorrelated directions of length 1

    @classmethod
    def of(cls, candidates: PooledLists, tunable: np.ndarray) -> "Geometry":
        offsets, features, _ = candidates
        sizes, covariance = np.diff(offsets), np.zeros((len(features), len(features)))
        for start, stop in blocks(len(sizes), 64):
            block = features[:, offsets[start] : offsets[stop]].astype(np.float64)
            means = np.add.reduceat(block, offsets[start:stop] - offsets[start], 1) / sizes[start:stop]
            block -= np.repeat(means, sizes[start:stop], 1)
            covariance += np.einsum("ih,jh->ij", block, block) / offsets[-1]  # BLAS varies with its threads
        spreads = np.sqrt(np.diag(covariance))
        free = tunable & (spreads > FEATURE_PRECISION)
        correlation = covariance[np.ix_(free, free)] / np.outer(spreads[free], spreads[free])
        variances, axes = np.linalg.eigh(correlation)
        basis = np.zeros((len(free), free.sum()))
        basis[free] = axes / np.sqrt(variances + RIDGE) / spreads[free, None]
        covariance += RIDGE * np.diag(spreads**2)
        return cls(tunable, free, covariance * np.outer(free, free), basis)

    def length(self, weights: np.ndarray) -> float:
        """1 for weights that spread no scores, so that a step of that length still goes somewhere."""
        return float(np.sqrt(weights @ self.covariance @ weights)) or 1.0

    def resized(self, weights: np.ndarray, length: float) -> np.ndarray:
        """The same ranking by the tunable features, at another length."""
        return np.where(self.tunable, weights * length / self.length(weights), weights)

    def random_direction(self, random: np.random.Generator) -> np.ndarray:
        direction = self.basis @ random.standard_normal(self.basis.shape[1])
        return direction / self.length(direction)


def normalized(weights: np.ndarray, tunable: np.ndarray) -> np.ndarray:
    """The tunable weights at an L1 norm of 1, and the others as they are."""
    return np.where(tunable, weights / (np.abs(weights[tunable]).sum() or 1.0), weights)


def model_scores(candidates: PooledLists, weights: np.ndarray) -> np.ndarray:
    scores = np.empty(candidates.features.shape[1])
    _project(candidates.features, weights, scores)
    return scores


def pool_score(candidates: PooledLists, weights: np.ndarray) -> float:
    """The metric of the hypotheses that these weights rank first."""
    best = np.empty(len(candidates.offsets) - 1, np.int64)
    _find_best(candidates.offsets, model_scores(candidates, weights), best)
    return corpus_score(candidates.statistics[best])


@inline_kernel
def project_range(features: np.ndarray, weights: np.ndarray, start: int, scores: np.ndarray) -> None:
    """Fill `scores` for the hypotheses from `start` on."""
    for index in range(len(scores)):
        scores[index] = 0.0
    for feature in range(len(weights)):
        weight, values = weights[feature], features[feature, start:]
        if weight != 0:
            for index in range(len(scores)):
                scores[index] += weight * values[index]


@tight_kernel
def _project(features: np.ndarray, weights: np.ndarray, scores: np.ndarray) -> None:
    for start in range(0, len(scores), BLOCK):
        project_range(features, weights, start, scores[start : start + BLOCK])


@tight_kernel
def _find_best(offsets: np.ndarray, scores: np.ndarray, best: np.ndarray) -> None:
    for sentence in range(len(best)):
        top = offsets[sentence]
        for hypothesis in range(top, offsets[sentence + 1]):
            if scores[hypothesis] > scores[top]:
                top = hypothesis
        best[sentence] = top

"""Made-up k-best lists whose BLEU rises with a hidden weighting of their features."""

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.ranking.evaluation.objective import corpus_score
from hcmt.ranking.tuning.pool import PooledLists
from hcmt.search.hypotheses import Hypotheses

HIDDEN = np.array([0.4, -0.3, 0.2, 0.1])


def make_candidates(seed, sentences=30, most=25, whole_numbers=False):
    """Whole-number features make parallel, equal and concurrent lines."""
    random = np.random.default_rng(seed)
    offsets = offsets_of(random.integers(1, most + 1, sentences))
    features = random.standard_normal((offsets[-1], len(HIDDEN)))
    if whole_numbers:
        features = features.round()
    quality = 1 / (1 + np.exp(-3 * features @ HIDDEN - 0.2 * random.standard_normal(len(features))))
    lengths = random.integers(17, 24, len(features))
    totals = lengths[:, None] - np.arange(4)
    matches = totals * quality[:, None] ** (1 + np.arange(4) / 2)
    statistics = np.column_stack([lengths, np.full(len(lengths), 20), matches.round(), totals])
    return PooledLists(offsets, np.ascontiguousarray(features.T, np.float32), statistics.astype(np.int32))


def plain_bleu(candidates, weights):
    scores = Ragged(weights @ candidates.features, candidates.offsets)
    return corpus_score(candidates.statistics[candidates.offsets[:-1] + [row.argmax() for row in scores]])


class ListDecoder:
    """Ranks fixed lists. A hypothesis's one word is its row in them."""

    def __init__(self, candidates):
        self.candidates = candidates

    def decode(self, weights, k):
        offsets, features, _ = self.candidates
        scores = weights @ features
        ranked = Ragged.from_rows(
            start + np.argsort(-row, kind="stable")[:k]
            for start, row in zip(offsets[:-1], Ragged(scores, offsets), strict=True)
        )
        rows = ranked.values
        words = Ragged(rows, np.arange(len(rows) + 1))
        return Hypotheses(ranked.offsets, words, features.T[rows].astype(np.float64), scores[rows])

    def statistics(self, hypotheses):
        return self.candidates.statistics[hypotheses.words.values]


def with_chrf(candidates, beside_bleu):
    """chrF follows the hidden weighting too."""
    lengths, share = (
        candidates.statistics[:, :1],
        candidates.statistics[:, 2:3] / candidates.statistics[:, :1],
    )
    written, wanted = 5 * lengths - np.arange(6), np.tile(100 - np.arange(6), (len(lengths), 1))
    counts = [written, wanted, (np.minimum(written, wanted) * share ** (1 + np.arange(6) / 3)).round()]
    statistics = np.hstack([candidates.statistics] * beside_bleu + counts)
    return candidates._replace(statistics=statistics.astype(np.int32))

"""How much likelier two runs of sentences are as translations than as unrelated text.

Their lengths speak, and their words, and the marks that end the sentences inside a run: a semicolon is more
often passed over than the end of a paragraph. All three are learnt anew from each pass's beads.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hcmt.core.ragged import Ragged
from hcmt.text.pairing.beads import MOST_SENTENCES, SHAPES, Bead
from hcmt.text.pairing.lexicon import FOLDS, learn_odds, number_stems, word_scores

WORD_WEIGHT = 0.5  # of each direction: words are not independent, as Model 1 has them
SURE = 0.5  # the probability of a bead that the lexicon learns from
PRIOR_BEADS = 20  # what is assumed at first counts as so many
MERGE_COST = 2.3  # nats, at first, for each sentence of a bead beyond its two
SHORT_TEXT = 100  # sentences
LENGTH_NOISE = 0.9  # at first, the mean difference between the square roots of a pair's lengths


class PairEvidence:
    """Arrays and lists with a first axis of two are for the source and the target."""

    def __init__(self, source: Sequence[str], target: Sequence[str]) -> None:
        stems = number_stems([*source, *target])
        self._stems = stems.slice(0, len(source)), stems.slice(len(source), len(stems))
        size = stems.values.max(initial=0) + 1
        self._counts = np.stack([np.bincount(side.values, minlength=size) for side in self._stems])
        self._characters = [np.cumsum([0, *map(len, side)]) for side in (source, target)]
        self._endings = [_number_endings(side) for side in (source, target)]

    def learn(self, beads: Sequence[Bead]) -> None:
        runs = np.array([[(run.start, run.stop) for run in bead[:2]] for bead in beads], int)
        starts, stops = runs.reshape(-1, 2, 2).T  # (side, bead)
        sure = np.array([bead.probability > SURE for bead in beads], bool)
        self._learn_words(starts[:, sure], stops[:, sure])
        self._learn_lengths(starts, stops)
        prior = np.exp(-MERGE_COST * (SHAPES.sum(1) - 2))
        counts = ((stops - starts).T[:, None] == SHAPES).all(2).sum(0) + PRIOR_BEADS * prior / prior.sum()
        self._shape_scores = np.log(counts / counts.sum())
        for side in (0, 1):
            self._run_scores[side] += _joining_scores(self._endings[side], starts[side], stops[side])

    def scores(self, source: range, target: range) -> np.ndarray:
        """(shape, source start, target start) log odds. Those of beads that overrun mean nothing."""
        rows, columns = slice(source.start, source.stop), slice(target.start, target.stop)
        a, b = SHAPES.T - 1
        gaps = np.abs(self._roots[0][rows].T[a, :, None] - self._roots[1][columns].T[b, None])
        words = self._word_scores(0, source, target).mT + self._word_scores(1, target, source)
        scores = WORD_WEIGHT * words - gaps / self._noise
        scores += (self._run_scores[0][rows, a] + self._shape_scores - np.log(2 * self._noise)).T[:, :, None]
        scores += self._run_scores[1][columns].T[b, None]
        return np.ascontiguousarray(scores)

    def _word_scores(self, side: int, given: range, written: range) -> np.ndarray:
        rows = self._rows[side].slice(given.start, given.stop)
        words = self._stems[1 - side].slice(written.start, written.stop)
        return word_scores(self._odds[side], rows, words, SHAPES[:, [side, 1 - side]])

    def _learn_words(self, starts: np.ndarray, stops: np.ndarray) -> None:
        folds = np.arange(starts.shape[1]) % FOLDS
        pairs, self._rows = [], []
        for stems, start, stop in zip(self._stems, starts, stops, strict=True):
            edges = np.append(stems.offsets[np.stack([start, stop], 1)], len(stems.values))
            pairs.append(Ragged(stems.values, edges).take(2 * np.arange(len(start))))  # odd rows lie between
            fold = (np.searchsorted(start, np.arange(len(stems)), "right") - 1) % FOLDS
            self._rows.append(stems.with_values(stems.values + fold[stems.row_ids()] * self._counts.shape[1]))
        self._odds = [
            learn_odds(pairs[a], pairs[b], folds, self._counts[[a, b]]) for a, b in ((0, 1), (1, 0))
        ]

    def _learn_lengths(self, starts: np.ndarray, stops: np.ndarray) -> None:
        """Under a square root, lengths differ by as much for long sentences as for short ones."""
        paired = [
            ends[stop] - ends[start]
            for ends, start, stop in zip(self._characters, starts, stops, strict=True)
        ]
        lengths = [np.diff(ends) for ends in self._characters]
        # At first, short texts are taken to be equally long. A long one may lack a chapter, so sentences are.
        assumed = [each.sum() / (len(each) + SHORT_TEXT) for each in lengths]
        totals = np.sum(paired, 1) + assumed
        scales = totals.max() / totals
        gaps = np.abs(np.sqrt(paired[0] * scales[0]) - np.sqrt(paired[1] * scales[1]))
        self._noise = (gaps.sum() + PRIOR_BEADS * LENGTH_NOISE) / (len(gaps) + PRIOR_BEADS)
        self._roots = [np.sqrt(_run_sums(each * scale)) for each, scale in zip(lengths, scales, strict=True)]
        self._run_scores = [-_log_density(roots) / 2 for roots in self._roots]


def _run_sums(values: np.ndarray) -> np.ndarray:
    """(start, sentences - 1)."""
    return sliding_window_view(np.pad(values, (0, MOST_SENTENCES - 1)), MOST_SENTENCES).cumsum(1)


def _log_density(roots: np.ndarray) -> np.ndarray:
    """Of each run's length among the runs of as many sentences, by Laplace's distribution."""
    distances = np.abs(roots - np.sqrt((roots[:, 0] ** 2).mean() * np.arange(1, MOST_SENTENCES + 1)))
    spread = (distances[:, 0].sum() + PRIOR_BEADS * 2 * LENGTH_NOISE) / (len(roots) + PRIOR_BEADS)
    return -np.log(2 * spread) - distances / spread


def _number_endings(sentences: Sequence[str]) -> np.ndarray:
    return np.unique(["" if text[-1].isalnum() else text[-1] for text in sentences], return_inverse=True)[1]


def _joining_scores(endings: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """(start, sentences - 1): how much more often than others these endings lie inside a bead."""
    opened, closed = (np.bincount(places, minlength=len(endings)) for places in (starts, stops - 1))
    joined, parted = np.bincount(endings, np.cumsum(opened - closed)), np.bincount(endings, closed)
    usual = (joined.sum() + 1) / (parted.sum() + 1)
    scores = np.log((joined + PRIOR_BEADS * usual) / (parted + PRIOR_BEADS) / usual)[endings]
    return np.pad(_run_sums(scores)[:, :-1], ((0, 0), (1, 0)))

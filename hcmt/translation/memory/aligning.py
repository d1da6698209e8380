"""Online word alignment: the trained aligner's probabilities, mixed with counts from the added pairs.

A word that training never saw is read as its likest known word, prefers a word of its own spelling, and
borrows the counts of added words that begin or end as it does. Failing all that, its position decides.
"""

from itertools import pairwise, starmap
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.aligner import Aligner
from hcmt.components.alignment.jumps import Jumps
from hcmt.components.alignment.posteriors import Posteriors
from hcmt.components.alignment.settings import AlignmentSettings
from hcmt.components.alignment.spelling import spell
from hcmt.components.alignment.symmetrization import symmetrize
from hcmt.components.alignment.translation import estimate_translations
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import ranges
from hcmt.text.vocabulary import RESERVED, UNKNOWN, Vocabulary
from hcmt.translation.memory.growing import PairCounts, with_room
from hcmt.translation.memory.words import FORM, RELATIVE, TRAINED, VIEWS, Words

PRIOR = 5.0  # the counts that the trained probabilities are worth
AFFIX_PRIOR = 5.0
AFFIX_WEIGHT = 0.3
COPY_BONUS = 0.3  # for equal spelling; the trained aligner gives it to the words that it knows
COGNATE_BONUS = 0.01  # for an equal beginning
SMALLEST_COUNT = 0.05
THRESHOLD = 0.3
UNTRAINED_WORDS = 1000  # a system without an aligner starts from so many, all equally likely


class Tallies(NamedTuple):
    """The expected links of some pairs."""

    source: np.ndarray  # (tally,) word numbers
    target: np.ndarray
    counts: np.ndarray  # (tally,) float32

    @classmethod
    def concatenate(cls, parts: list["Tallies"]) -> "Tallies":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def split(self, offsets: np.ndarray) -> list["Tallies"]:
        source, target, counts = self
        return [
            Tallies(source[own], target[own], counts[own])
            for own in starmap(slice, pairwise(offsets.tolist()))
        ]


class Aligned(NamedTuple):
    links: Ragged  # (pair, link, 2)
    tallies: list[Tallies]  # of each pair
    certainty: np.ndarray  # (source word,) the posterior of its best link, or of having none


class OnlineAligner:
    def __init__(self, trained: Aligner | None, source: Words, target: Words) -> None:
        self._trained, self._words = trained or _untrained(), (source, target)
        self._has_training = trained is not None
        self._links = PairCounts()  # of a source key and a target key
        self._totals = np.zeros((0, 2), np.float32)  # (key, side)

    def align(self, source: Ragged, target: Ragged) -> Aligned:
        """Pairs of word numbers. Each one's result depends on the counts alone, not on the other pairs."""
        cells = ranges(target.offsets[source.row_ids()], target.lengths[source.row_ids()])
        f, e = source.values[cells.row_ids()], target.values[cells.values]
        source_kin, target_kin = (
            side.with_values(words.table[side.values, RELATIVE] * self._has_training)
            for side, words in zip((source, target), self._words, strict=True)
        )
        trained = self._trained
        posteriors = Posteriors(
            trained.translations, trained.jumps, source_kin, target_kin, self._mixture(f, e)
        )
        links = symmetrize(*posteriors.choices(THRESHOLD), "grow-diag-final-and")
        agreed = np.sqrt(posteriors.values[0] * posteriors.values[1])
        kept = np.flatnonzero(agreed > SMALLEST_COUNT)
        bounds = np.searchsorted(kept, cells.offsets[source.offsets])
        certainty = np.zeros(len(source.values), np.float32)
        if len(f):
            certainty = np.maximum.reduceat(posteriors.values.mean(axis=0), cells.offsets[:-1])
        return Aligned(links, Tallies(f[kept], e[kept], agreed[kept]).split(bounds), certainty)

    def count(self, tallies: list[Tallies], sign: int) -> None:
        """Add the tallies, or take them back."""
        if not tallies:
            return
        source, target, counts = Tallies.concatenate(tallies)
        keys = self._words[0].table[source, :VIEWS], self._words[1].table[target, :VIEWS]
        self._links.add(*keys, sign * counts[:, None])
        self._totals = with_room(self._totals, max(side.max(initial=0) for side in keys) + 1)
        for side in range(2):
            np.add.at(self._totals[:, side], keys[side].ravel(), np.repeat(sign * counts, VIEWS))

    def probabilities(self, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        """(link, 2): p(target word | source word) and the reverse, in the added pairs alone."""
        keys = self._words[0].table[source, 0], self._words[1].table[target, 0]
        counts = self._links.counts[self._links.find(*keys)].clip(min=0) + SMALLEST_COUNT
        totals = np.stack([self._total(keys[side], side) for side in range(2)], axis=1)
        return counts[:, None] / (totals + SMALLEST_COUNT)

    def _total(self, keys: np.ndarray, side: int) -> np.ndarray:
        self._totals = with_room(self._totals, keys.max(initial=0) + 1)
        return self._totals[:, side].take(keys).clip(min=0)

    def _mixture(self, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        """(direction, 2, cell): a factor on the trained probability, and a term to add to it."""
        f, e = self._words[0].table.take(source, axis=0).T, self._words[1].table.take(target, axis=0).T
        counts = self._links.counts[self._links.find(f[:VIEWS], e[:VIEWS])].clip(min=0)  # (view, cell)
        totals = self._total(f[:VIEWS], 0), self._total(e[:VIEWS], 1)
        is_new = (f[TRAINED] == UNKNOWN) | (e[TRAINED] == UNKNOWN) | (not self._has_training)
        spelling = is_new * np.float32(COPY_BONUS * (f[FORM] == e[FORM]) + COGNATE_BONUS * (f[1] == e[1]))
        mixture = np.empty((2, 2, len(source)), np.float32)
        for side in range(2):  # the one that is generated
            own, given = totals[side], totals[1 - side]
            affixes = (counts[1:] / (given[1:] + AFFIX_PRIOR) * (own[0] + 1) / (own[1:] + 1)).sum(axis=0)
            mixture[side, 0] = PRIOR / (given[0] + PRIOR)
            mixture[side, 1] = mixture[side, 0] * (counts[0] / PRIOR + AFFIX_WEIGHT * affixes + spelling)
        return mixture


def _untrained() -> Aligner:
    """An HMM that prefers short jumps forwards, and knows no word."""
    words = Vocabulary(map(str, range(UNTRAINED_WORDS - len(RESERVED))))
    frequencies = np.ones(UNTRAINED_WORDS, np.int64)
    spellings = spell(words, words, affixes=False)
    model = estimate_translations([], spellings, (frequencies, frequencies), 1 << 16, Path())
    jumps = Jumps.for_model_2(frequencies).initial()
    return Aligner(AlignmentSettings(), model, (jumps, jumps))

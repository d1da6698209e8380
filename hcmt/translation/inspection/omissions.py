"""Content words that a translation leaves out, judged by what the training links made of each word."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hcmt.components.alignment.lexicon import link_positions
from hcmt.core.ragged import Ragged
from hcmt.text.vocabulary import UNKNOWN

MOST_PAIRS = 50_000  # a word that so many lack is rare, and rare words have content
COMMON = 50  # so many of the target's commonest words may be function words
LEAST_LINKED = 0.75  # the share of a content word's uses that training translates
# A function word is common, and shares its translations with other words. So the commoner a content word,
# the more it must have them to itself. These are ranks by frequency, with the least share at each.
LEAST_OWN = {10: 0.8, 100: 0.0}
LEAST_USUAL = 0.1  # the share of a word's uses that a usual translation has


@dataclass(frozen=True, eq=False)
class _WordHabits:
    has_content: np.ndarray  # (source id,) bool; any later id has it
    usual: np.ndarray  # (pair,) int64, rising: the keys of words with their usual translations
    is_common: np.ndarray  # (target id,) bool


@dataclass(frozen=True, eq=False)
class Usage:
    """The linked training text. It is counted when first asked."""

    source: Ragged
    target: Ragged
    links: Ragged

    def omitted(self, source: Ragged, output: Ragged, links: Ragged) -> np.ndarray:
        """(source word,) bool: it has content, and the output has nothing that could translate it.

        A link to a common word counts only if that is a usual translation, which counts even with no link.
        """
        habits, words = self._habits, source.values
        linked, images = link_positions(source, output, links)
        images = output.values[images]
        is_given = words == UNKNOWN
        is_given[linked[(images < 0) | ~habits.is_common.take(images, mode="clip")]] = True
        places = np.flatnonzero(~is_given & habits.has_content.take(words, mode="clip"))
        beside = output.take(source.row_ids()[places])  # (place, output word)
        is_usual = np.isin(_keys(words[places][beside.row_ids()], beside.values), habits.usual)
        omitted = np.zeros(len(words), bool)
        omitted[places] = np.bincount(beside.row_ids(), is_usual, len(places)) == 0
        return omitted

    @cached_property
    def target_shares(self) -> np.ndarray:
        """(target id,) its share of the running words. The last is 0, and stands for any later id."""
        words = self._sample(self.target).values
        return np.append(np.bincount(words) / max(len(words), 1), 0)

    def _sample(self, part: Ragged) -> Ragged:
        return part.take(np.arange(0, len(part), len(part) // MOST_PAIRS + 1))

    @cached_property
    def _habits(self) -> _WordHabits:
        source, target, links = map(self._sample, (self.source, self.target, self.links))
        ends = link_positions(source, target, links)
        uses = [np.append(np.bincount(side.values), 0) for side in (source, target)]
        linked = np.bincount(source.values[np.unique(ends[0])], minlength=len(uses[0]))
        keys, together = np.unique(_keys(source.values[ends[0]], target.values[ends[1]]), return_counts=True)
        words, images = keys >> 32, keys & 0xFFFFFFFF
        own = np.bincount(words, together**2 / (uses[0][words] * uses[1][images].astype(float)), len(linked))
        least_own = np.interp(np.log(_ranks(uses[0])), np.log(list(LEAST_OWN)), list(LEAST_OWN.values()))
        has_content = (linked + 1 >= LEAST_LINKED * (uses[0] + 1)) & (own >= least_own)
        has_content[-1] = True
        is_common = _ranks(uses[1]) <= COMMON
        is_common[-1] = False
        return _WordHabits(has_content, keys[together >= LEAST_USUAL * uses[0][words]], is_common)


def _ranks(uses: np.ndarray) -> np.ndarray:
    """1 for the commonest word. Words that tie get the last of their ranks."""
    return len(uses) - np.searchsorted(np.sort(uses), uses)


def _keys(words: np.ndarray, images: np.ndarray) -> np.ndarray:
    return words.astype(np.int64) << 32 | images.astype(np.int64) & 0xFFFFFFFF

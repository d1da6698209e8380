"""What the training links made of each word, by which a translation's omissions are judged."""

from dataclasses import dataclass

import numpy as np

from hcmt.components.alignment.lexicon import link_positions
from hcmt.components.alignment.links import AlignedText
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import ranges
from hcmt.core.storage import Saved
from hcmt.text.codec import TextCodec
from hcmt.text.vocabulary import UNKNOWN
from hcmt.translation.meaning.negation import Negation

MOST_PAIRS = 50_000  # a word that so many lack is rare, and rare words have content
COMMON = 50  # so many of the target's commonest words may be function words
LEAST_LINKED = 0.75  # the share of a content word's uses that training translates
# A function word is common, and shares its translations with other words. So the commoner a content word,
# the more it must have them to itself. These are ranks by frequency, with the least share at each.
LEAST_OWN = {10: 0.8, 100: 0.0}
LEAST_USUAL = 0.1  # the share of a word's uses that a usual translation has
LEAST_SURE = 0.9  # the share of a sure word's uses that are translated, with one more use that is not
SURE_OWN = 0.7  # and the share of its translations that it has to itself


@dataclass(frozen=True, eq=False)
class Usage(Saved):
    """In an array by id, the last entry stands for any later id."""

    negation: Negation
    has_content: np.ndarray  # (source id,) bool
    is_sure: np.ndarray  # (source id,) bool: it has content, and training nearly always translates it
    usual: np.ndarray  # (pair,) int64, rising: the keys of words with their usual translations, after 0
    is_common: np.ndarray  # (target id,) bool
    target_shares: np.ndarray  # (target id,) its share of the running words

    @classmethod
    def count(cls, text: AlignedText, codec: TextCodec) -> "Usage":
        source, target, _ = text = sampled(text)
        sources, targets = link_positions(*text)
        uses, target_uses = (np.append(np.bincount(side.values), 0) for side in (source, target))
        linked = np.bincount(source.values, np.bincount(sources, minlength=len(source.values)) > 0, len(uses))
        keys, together = np.unique(_keys(source.values[sources], target.values[targets]), return_counts=True)
        words, images = keys >> 32, keys & 0xFFFFFFFF
        own = np.bincount(words, together / uses[words] * together / target_uses[images], len(uses))
        least_own = np.interp(np.log(_ranks(uses)), np.log(list(LEAST_OWN)), list(LEAST_OWN.values()))
        has_content = (linked + 1 >= LEAST_LINKED * (uses + 1)) & (own >= least_own)
        is_common = _ranks(target_uses) <= COMMON
        has_content[-1], is_common[-1] = True, False
        return cls(
            negation=Negation.learn(text, codec),
            has_content=has_content,
            is_sure=has_content & (linked >= LEAST_SURE * (uses + 1)) & (own >= SURE_OWN),
            usual=np.append(0, keys[together >= LEAST_USUAL * uses[words]]),
            is_common=is_common,
            target_shares=target_uses / max(len(target.values), 1),
        )

    def omitted(self, text: AlignedText, among: np.ndarray) -> np.ndarray:
        """(source word,) bool: it is `among` (source id,) and the output has nothing that could translate it.

        A link to a common word counts only if that is a usual translation, which counts even with no link.
        """
        words, (linked, images) = text.source.values, link_positions(*text)
        omitted, images = among.take(words, mode="clip") & (words != UNKNOWN), text.target.values[images]
        omitted[linked[(images < 0) | ~self.is_common.take(images, mode="clip")]] = False
        linked, images = linked[omitted[linked]], images[omitted[linked]]
        omitted[linked[self._is_usual(words[linked], images)]] = False
        omitted[self._usual_pairs(text, np.flatnonzero(omitted))[0]] = False  # few are left
        return omitted

    def with_usual_links(self, text: AlignedText) -> Ragged:
        """The links, and for each content word that has none, one to its first usual translation there."""
        words = text.source.values
        is_free = self.has_content.take(words, mode="clip") & (words != UNKNOWN)
        linked = link_positions(*text)
        is_free[linked[0]] = False
        sources, targets = self._usual_pairs(text, np.flatnonzero(is_free))
        sources, firsts = np.unique(sources, return_index=True)
        ends = np.concatenate([np.column_stack(linked), np.column_stack([sources, targets[firsts]])])
        ends = ends[np.argsort(ends[:, 0], kind="stable")]
        links = Ragged(ends, np.searchsorted(ends[:, 0], text.source.offsets))
        starts = np.column_stack([text.source.offsets, text.target.offsets])
        return links.with_values((ends - starts[links.row_ids()]).astype(np.int16))

    def _usual_pairs(self, text: AlignedText, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each of these source words with each usual translation of it in its pair, as places in `values`."""
        rows = np.searchsorted(text.source.offsets, places, "right") - 1
        beside = ranges(text.target.offsets[rows], text.target.lengths[rows])
        sources, targets = places[beside.row_ids()], beside.values
        is_usual = self._is_usual(text.source.values[sources], text.target.values[targets])
        return sources[is_usual], targets[is_usual]

    def _is_usual(self, words: np.ndarray, images: np.ndarray) -> np.ndarray:
        keys = _keys(words, images)
        return self.usual.take(np.searchsorted(self.usual, keys), mode="clip") == keys


def sampled(text: AlignedText) -> AlignedText:
    rows = np.arange(0, len(text.source), len(text.source) // MOST_PAIRS + 1)
    return AlignedText(*(part.take(rows) for part in text))


def _ranks(uses: np.ndarray) -> np.ndarray:
    """1 for the commonest word. Words that tie get the last of their ranks."""
    return len(uses) - np.searchsorted(np.sort(uses), uses)


def _keys(words: np.ndarray, images: np.ndarray) -> np.ndarray:
    return words.astype(np.int64) << 32 | images.astype(np.int64) & 0xFFFFFFFF

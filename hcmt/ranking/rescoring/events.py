"""Aligned translations as the events that a joint model predicts: a place in the source, then a word.

Places count a sentence's words from 1. Its start mark is at 0, and its end mark follows its last word. A
target word's place is that of its last link, and a word with no link takes the next word's place.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import kernel, tight_kernel
from hcmt.core.ragged import Ragged
from hcmt.search.hypergraph import KEY_MULTIPLIER
from hcmt.text.vocabulary import BEGIN, END

EARLIER_PLACES = 2
FERTILITIES = 4  # the last stands for all larger ones


class Events(NamedTuple):
    sentences: np.ndarray  # (event,) int64, rising
    words: np.ndarray  # (event, 1 + context): the predicted word, then those before it, nearest first
    places: np.ndarray  # (event, 1 + EARLIER_PLACES): likewise


@dataclass(frozen=True, eq=False)
class LinkedTranslations:
    """Any number of translations of each source sentence, with their word links."""

    source: Ragged
    sentences: np.ndarray  # (translation,) int64, rising: its row of `source`
    words: Ragged
    links: Ragged  # (link, 2): source and target positions

    def mirrored(self) -> "LinkedTranslations":
        """Both sides from right to left."""
        lengths = np.stack([self.source.lengths[self.sentences], self.words.lengths], axis=1)
        links = np.repeat(lengths - 1, self.links.lengths, axis=0) - self.links.values
        return LinkedTranslations(
            _reversed(self.source), self.sentences, _reversed(self.words), self.links.with_values(links)
        )

    def fertilities(self) -> Ragged:
        """For each translation, how many links each source word has."""
        rows = self.source.take(self.sentences)
        linked = np.repeat(rows.offsets[:-1], self.links.lengths) + self.links.values[:, 0]
        return rows.with_values(np.bincount(linked, minlength=len(rows.values)).clip(max=FERTILITIES - 1))


class EventRows:
    """An event for each word of each translation, and one for its end."""

    def __init__(self, translations: LinkedTranslations, context: int) -> None:
        words, links = translations.words, translations.links
        self.offsets = words.offsets + np.arange(len(words) + 1)
        self._context, self._sentences = context, translations.sentences.astype(np.int64, copy=False)
        self._words = np.insert(words.values, words.offsets[1:], END).astype(np.int64)
        self._places = np.zeros(len(self._words), np.int64)
        self._places[self.offsets[1:] - 1] = translations.source.lengths[self._sentences] + 1
        _find_places(self.offsets, links.values.astype(np.int16, copy=False), links.offsets, self._places)

    def all(self) -> Events:
        rows = np.repeat(np.arange(len(self._sentences)), np.diff(self.offsets))
        return self._take(np.arange(len(rows)), rows)

    def distinct(self) -> tuple[Events, np.ndarray]:
        """Each event once, and each row's among them. A k-best list repeats most of its events."""
        keys = _window_keys(self.offsets, self._words, self._context) * KEY_MULTIPLIER
        keys ^= _window_keys(self.offsets, self._places, EARLIER_PLACES)
        most = int(np.bincount(self._sentences, np.diff(self.offsets)).max(initial=0))
        numbers, examples = _number(self.offsets, self._sentences, keys, 2 << most.bit_length())
        return self._take(examples, np.searchsorted(self.offsets, examples, "right") - 1), numbers

    def _take(self, events: np.ndarray, rows: np.ndarray) -> Events:
        def history(values: np.ndarray, length: int, before_start: int) -> np.ndarray:
            earlier = events[:, None] - np.arange(length + 1)
            return np.where(
                earlier >= self.offsets[rows, None], values.take(earlier, mode="clip"), before_start
            )

        words, places = history(self._words, self._context, BEGIN), history(self._places, EARLIER_PLACES, 0)
        return Events(self._sentences[rows], words, places)


@tight_kernel
def _find_places(
    offsets: np.ndarray, links: np.ndarray, link_offsets: np.ndarray, places: np.ndarray
) -> None:
    """A word's place is its last link's. One with no link takes that of the next word that has one."""
    for row in range(len(offsets) - 1):
        for link in range(link_offsets[row], link_offsets[row + 1]):
            event = offsets[row] + links[link, 1]
            places[event] = max(places[event], links[link, 0] + 1)
    following = 0
    for event in range(len(places) - 1, -1, -1):
        following = places[event] = places[event] if places[event] else following


@kernel
def _window_keys(offsets: np.ndarray, values: np.ndarray, earlier: int) -> np.ndarray:
    """A rolling hash of each value and of so many before it in its row."""
    keys, power = np.empty(len(values), np.int64), 1
    for _ in range(earlier + 1):
        power *= KEY_MULTIPLIER
    for row in range(len(offsets) - 1):
        first, key = offsets[row], 0
        for event in range(first, offsets[row + 1]):
            dropped = values[event - earlier - 1] + 1 if event - first > earlier else 0
            key = key * KEY_MULTIPLIER + values[event] + 1 - dropped * power
            keys[event] = (key ^ key >> 29) * KEY_MULTIPLIER
    return keys


@kernel
def _number(
    offsets: np.ndarray, sentences: np.ndarray, keys: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Number each sentence's distinct keys. Returns each event's number, and each number's first event."""
    numbers, examples = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
    table, count, first = np.full(size, -1, np.int32), 0, 0  # a slot is free unless this sentence took it
    for row in range(len(sentences)):
        first = count if sentences[row] != sentences[row - 1] else first
        for event in range(offsets[row], offsets[row + 1]):
            slot = keys[event] >> 32 & size - 1
            while table[slot] >= first and keys[examples[table[slot]]] != keys[event]:
                slot = slot + 1 & size - 1
            if table[slot] < first:
                table[slot], examples[count] = count, event
                count += 1
            numbers[event] = table[slot]
    return numbers, examples[:count]


def _reversed(rows: Ragged) -> Ragged:
    mirrors = np.repeat(rows.offsets[:-1] + rows.offsets[1:] - 1, rows.lengths)
    return rows.with_values(rows.values[mirrors - np.arange(len(mirrors))])

"""The added pairs with their word links, and an index from each phrase to where it last occurred."""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import tight_kernel
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import ranges
from hcmt.translation.memory.growing import ABSENT, PairCounts, with_room

LONGEST_SOURCE = 7  # words of a phrase
LONGEST_TARGET = 10
TARGET_COUNTED = 4  # a longer target phrase is given the count of its first words
SAMPLES = 40  # the latest occurrences of a phrase, which alone are read

# Columns of AddedText.words. Links are positions in the other side's whole text.
WORD, PAIR, FIRST_LINK, LAST_LINK = range(4)
NO_FIRST_LINK, NO_LAST_LINK = np.iinfo(np.int32).max, -1
NOWHERE = 0  # no word stands at this position


class Occurrences(NamedTuple):
    phrases: np.ndarray  # (occurrence,) its index among those that were asked for
    starts: np.ndarray  # (occurrence,) a position of the source text
    widths: np.ndarray  # (occurrence,)
    ages: np.ndarray  # (occurrence,) 0 for a phrase's latest, 1 for the one before, and so on


class AddedText:
    """One language's sentences in one run, with counts of their phrases."""

    def __init__(self, longest: int) -> None:
        self.longest = longest
        self.words = np.zeros((1, 4), np.int32)  # (position, 4)
        self.offsets = np.ones(1, np.int64)  # (pair + 1,)
        self.phrases = PairCounts()  # a phrase is the pair of its beginning's number and its last word

    def rows(self, pairs: np.ndarray) -> Ragged:
        """The positions of these pairs' words."""
        return ranges(self.offsets[pairs], self.offsets[pairs + 1] - self.offsets[pairs])

    def is_linked(self, positions: np.ndarray) -> np.ndarray:
        return self.words[positions, LAST_LINK] != NO_LAST_LINK

    def reach(self, positions: Ragged) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last position of the other side that each row is linked to."""
        words, firsts = self.words.take(positions.values, axis=0), positions.offsets[:-1]
        low = np.minimum.reduceat(words[:, FIRST_LINK], firsts)
        high = np.maximum.reduceat(words[:, LAST_LINK], firsts)
        return low.astype(np.int64), high.astype(np.int64)

    def outer_links(self, positions: Ragged) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Two links of each linked word, its first and its last: their rows, own ends and other ends."""
        is_linked = self.is_linked(positions.values)
        own = positions.values[is_linked]
        return positions.row_ids()[is_linked].repeat(2), own.repeat(2), self.words[own, FIRST_LINK:].ravel()

    def append(self, first_pair: int, text: Ragged) -> np.ndarray:
        """Returns `number`'s result."""
        start, pairs = self.offsets[first_pair], first_pair + len(text)
        self.offsets = with_room(self.offsets, pairs + 1)
        self.offsets[first_pair : pairs + 1] = start + text.offsets
        self.words = with_room(self.words, self.offsets[pairs] + self.longest)
        own = self.words[start : self.offsets[pairs]]
        own[:, WORD], own[:, PAIR] = text.values, first_pair + text.row_ids()
        return self.number(text, 1)

    def number(self, text: Ragged, count: int = 0) -> np.ndarray:
        """(word, width - 1): the number of the phrase that starts there, which gains `count`."""
        numbers = np.zeros((len(text.values), self.longest), np.int64)
        stops, starts = np.repeat(text.offsets[1:], text.lengths), np.arange(len(text.values))
        for last in range(self.longest):
            pairs = numbers[starts, max(last - 1, 0)], text.values[starts + last]
            found = self.phrases.add(*pairs, count) if count else self.phrases.find(*pairs)
            numbers[starts, last] = found
            starts = starts[(found != ABSENT) & (starts + last + 1 < stops[starts])]
            if not len(starts):
                break
        return numbers


class AddedPairs:
    def __init__(self) -> None:
        self.source, self.target = AddedText(LONGEST_SOURCE), AddedText(TARGET_COUNTED)
        self.count = 0  # of pairs
        self.is_replaced = np.zeros(0, bool)  # (pair,)
        self.certainty = np.zeros(0, np.float32)  # (source position,)
        self.guesses = np.zeros(0, np.int32)  # (source position,) as in `append`
        self._latest = np.zeros(1, np.int32)  # (source phrase,) where it last started
        self._earlier = np.zeros((1, LONGEST_SOURCE), np.int32)  # (position, width - 1): and before that

    def append(self, source: Ragged, target: Ragged, guesses: np.ndarray) -> None:
        """`guesses` is (source word,): at the first part of a word that training never saw, its parts."""
        first, numbers = self.source.offsets[self.count], self.source.append(self.count, source)
        self.target.append(self.count, target)
        self.count += len(source)
        self.is_replaced = with_room(self.is_replaced, self.count)
        self.certainty = with_room(self.certainty, len(self.source.words))
        self.guesses = with_room(self.guesses, len(self.source.words))
        self.guesses[first : first + len(guesses)] = guesses
        self._earlier = with_room(self._earlier, first + len(numbers))
        self._latest = with_room(self._latest, numbers.max(initial=0) + 1)
        _chain(numbers, int(first), self._latest, self._earlier)

    def state(self) -> dict[str, np.ndarray]:
        """All but the indexes, which are large, and quick to make again."""
        arrays = {"is_replaced": self.is_replaced[: self.count]}
        for name, side in (("source", self.source), ("target", self.target)):
            arrays[f"{name}_offsets"] = offsets = side.offsets[: self.count + 1]
            arrays[f"{name}_words"] = side.words[: offsets[-1]]
        size = len(arrays["source_words"])
        return arrays | {"certainty": self.certainty[:size], "guesses": self.guesses[:size]}

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        """From `state`, into one that is empty."""
        words = arrays["source_words"], arrays["target_words"]
        source, target = (
            Ragged(own[1:, WORD], arrays[f"{name}_offsets"] - 1)
            for name, own in zip(("source", "target"), words, strict=True)
        )
        self.append(source, target, arrays["guesses"][1:])
        self.source.words[: len(words[0])], self.target.words[: len(words[1])] = words
        self.certainty[: len(words[0])] = arrays["certainty"]
        self.replace(np.flatnonzero(arrays["is_replaced"]))

    def texts(self, pairs: np.ndarray) -> list[Ragged]:
        sides = ((side, side.rows(pairs)) for side in (self.source, self.target))
        return [rows.with_values(side.words[rows.values, WORD]) for side, rows in sides]

    def replace(self, pairs: np.ndarray) -> None:
        """They are removed, or a later pair has the same source, so they give no more phrases."""
        self.is_replaced[pairs] = True
        self.target.number(self.texts(pairs)[1], -1)

    def link(self, pairs: np.ndarray, links: Ragged, certainty: np.ndarray) -> None:
        """Give these pairs new links."""
        sides, owners = (self.source, self.target), pairs[links.row_ids()]
        ends = [np.int32(side.offsets[owners] + links.values[:, n]) for n, side in enumerate(sides)]
        for side, own, other in zip(sides, ends, ends[::-1], strict=True):
            side.words[side.rows(pairs).values, FIRST_LINK:] = NO_FIRST_LINK, NO_LAST_LINK
            np.minimum.at(side.words[:, FIRST_LINK], own, other)
            np.maximum.at(side.words[:, LAST_LINK], own, other)
        self.certainty[self.source.rows(pairs).values] = certainty

    def occurrences(self, phrases: np.ndarray, widths: np.ndarray) -> Occurrences:
        """By phrase, and the latest first."""
        starts = np.zeros((SAMPLES, len(phrases)), np.int32)
        starts[0], columns = self._latest[phrases], widths - 1
        for age in range(1, SAMPLES):
            starts[age] = self._earlier[starts[age - 1], columns]
        is_live = (starts != NOWHERE) & ~self.is_replaced[self.source.words[starts, PAIR]]
        owners, rows = np.nonzero(is_live.T)
        return Occurrences(
            owners, starts[rows, owners], widths[owners], is_live.cumsum(axis=0)[rows, owners] - 1
        )


@tight_kernel
def _chain(numbers: np.ndarray, first: int, latest: np.ndarray, earlier: np.ndarray) -> None:
    """Make each new occurrence the latest of its phrase. `numbers` is of the positions from `first` on."""
    for row in range(numbers.shape[0]):
        for column in range(numbers.shape[1]):
            phrase = numbers[row, column]
            if phrase != ABSENT:
                earlier[first + row, column] = latest[phrase]
                latest[phrase] = first + row

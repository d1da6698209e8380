"""Learning from corrections: an annotator that offers the search the phrases of the added pairs.

Pairs are learnt in blocks whose bounds depend only on their numbers. A pair is aligned with the counts of the
blocks before its own, and again later, when more is known. So the result is the same whether the pairs came
one at a time or were read at once.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from threading import Lock

import numpy as np

from hcmt.components.alignment.aligner import Aligner
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.search.source import Source
from hcmt.text.codec import TextCodec
from hcmt.text.restoring.casing import sentence_openers, token_kinds
from hcmt.text.structure.codes import CODE
from hcmt.text.vocabulary import FIRST_NEW_WORD, UNKNOWN
from hcmt.translation.memory.aligning import OnlineAligner, Tallies
from hcmt.translation.memory.corrections import Pair, sentence_key
from hcmt.translation.memory.examples import AddedPairs
from hcmt.translation.memory.extraction import extract
from hcmt.translation.memory.growing import with_room
from hcmt.translation.memory.words import BARRED, TRAINED, UNSEEN, Words

LARGEST_BLOCK = 32  # pairs; a block is also at most this share of those before it
LONGEST_PAIR = 200  # words on a side


class Learner:
    """Any threads may call it at once."""

    def __init__(
        self, codec: TextCodec, aligner: Aligner | None, shares: np.ndarray, pairs: Sequence[Pair]
    ) -> None:
        """`shares` is as `Usage.target_shares`. `pairs` may grow at any time."""
        self._shares = shares
        self._codec, self._trained, self._pairs, self._lock = codec, aligner, pairs, Lock()
        raw, keys = not codec.settings.tokenized, dict[str, int]()
        self._source = Words(codec.source_vocabulary, codec.fold_source, raw, keys)
        self._target = Words(codec.target_vocabulary, codec.fold_target, raw, keys)
        self._aligner = OnlineAligner(aligner, self._source, self._target)
        self._examples = AddedPairs()
        self._tallies: list[Tallies] = []  # (pair,)
        self._settled = 0  # the pairs in whole blocks, whose tallies are counted
        self._latest: dict[str, int] = {}
        self._replaced: list[int] = []  # (pair,) the one that it replaces, or -1
        self.new_words: dict[int, str] = {}  # by target id, the spellings of those that training never saw
        self._is_inside = np.zeros(0, bool)  # (target word,) whether its spelling is from inside a sentence

    def __call__(self, tokens: list[list[str]], source: Source) -> Source:
        with self._lock:
            if len(self._pairs) > self._examples.count:
                self._learn(self._pairs[self._examples.count :])
            text = self._source.find(tokens)
            text.values[self._source.table[text.values, BARRED] > 0] = UNSEEN
            text.values[[place for place in source.terms if source.words.values[place] == UNKNOWN]] = UNSEEN
            found = extract(self._examples, self._aligner, self._target, self._shares, text)
            if found is None:
                return source
            sides, offers = found
            numbers = offers.targets.values
            ids = self._target.table[numbers, TRAINED]
        targets = offers.targets.with_values(np.where(ids == UNKNOWN, FIRST_NEW_WORD + numbers, ids))
        return replace(source, offered=sides, offers=replace(offers, targets=targets))

    def _learn(self, pairs: Sequence[Pair]) -> None:
        sources, targets = ([CODE.sub(" ", text) for text in side] for side in zip(*pairs, strict=True))
        segments, rows = self._codec.segment(sources, split=False), self._codec.target_spellings(targets)
        first, source, target = (
            self._examples.count,
            self._source.add(segments.tokens),
            self._target.add(rows),
        )
        sizes = np.bincount(segments.whole_places)
        guesses = np.zeros(len(source.values), np.int32)
        guesses[offsets_of(sizes)[:-1]] = sizes
        guesses[(guesses == 1) & (self._source.table[source.values, TRAINED] != UNKNOWN)] = 0
        lengths = np.stack([source.lengths, target.lengths])
        usable = (lengths.min(axis=0) > 0) & (lengths.max(axis=0) <= LONGEST_PAIR)
        guesses = guesses[np.repeat(usable, source.lengths)]
        self._examples.append(_only(source, usable), _only(target, usable), guesses)
        self._note_spellings(list(chain.from_iterable(rows)), target.values, target.offsets[:-1])
        for number, pair in enumerate(pairs, first):
            self._replaced.append(self._latest.get(key := sentence_key(pair[0]), -1))
            self._latest[key] = number
        while first < self._examples.count:
            stop = self._settled + min(self._settled // LARGEST_BLOCK + 1, LARGEST_BLOCK)
            last = min(stop, self._examples.count)
            if gone := [pair for pair in self._replaced[first:last] if pair >= 0]:
                self._examples.replace(np.array(gone))
            self._tallies += self._align(np.arange(first, last))
            if last == stop:
                self._settle(stop)
            first = last

    def _settle(self, stop: int) -> None:
        """Count a whole block in place of the pairs that it replaces, and align half as many again."""
        start, aligner, is_replaced = self._settled, self._aligner, self._examples.is_replaced
        aligner.count([self._tallies[pair] for pair in self._replaced[start:stop] if 0 <= pair < start], -1)
        aligner.count([self._tallies[pair] for pair in range(start, stop) if not is_replaced[pair]], 1)
        if again := [pair for pair in range(start // 2, stop // 2) if not is_replaced[pair]]:
            aligner.count([self._tallies[pair] for pair in again], -1)
            tallies = self._align(np.array(again))
            aligner.count(tallies, 1)
            for pair, own in zip(again, tallies, strict=True):
                self._tallies[pair] = own
        self._settled = stop

    def _align(self, pairs: np.ndarray) -> list[Tallies]:
        aligned = self._aligner.align(*self._examples.texts(pairs))
        self._examples.link(pairs, aligned.links, aligned.certainty)
        return aligned.tallies

    def _note_spellings(self, tokens: list[str], words: np.ndarray, starts: np.ndarray) -> None:
        """A new word is written as it last was, inside a sentence if it ever stood there."""
        self._is_inside = with_room(self._is_inside, len(self._target.table))
        is_inside = np.ones(len(tokens), bool)
        is_inside[sentence_openers(token_kinds(tokens), starts)] = False
        for place in np.flatnonzero(self._target.table[words, TRAINED] == UNKNOWN).tolist():
            word = int(words[place])
            if is_inside[place] or not self._is_inside[word]:
                self.new_words[FIRST_NEW_WORD + word] = tokens[place]
                self._is_inside[word] = is_inside[place]


def _only(text: Ragged, kept: np.ndarray) -> Ragged:
    """Empty the other rows."""
    return Ragged(text.values[np.repeat(kept, text.lengths)], offsets_of(text.lengths * kept))

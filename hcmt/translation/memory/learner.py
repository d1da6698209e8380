"""Learning from corrections: an annotator that offers the search the phrases of the added pairs.

Pairs are learnt in blocks whose bounds depend only on their numbers. A pair is aligned with the counts of the
blocks before its own, and again later, when more is known. So the result is the same whether the pairs came
one at a time or were read at once. A pair that is removed gives no more phrases and takes back its counts.

Aligning is the slow part, so the state is saved now and then. The saved file may be deleted at any time.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, compress, count, filterfalse
from pathlib import Path
from threading import Lock
from zipfile import BadZipFile

import numpy as np

from hcmt.components.alignment.aligner import Aligner
from hcmt.core.errors import HcmtError
from hcmt.core.files import replacing
from hcmt.core.ragged import offsets_of
from hcmt.search.source import Source
from hcmt.text.codec import TextCodec
from hcmt.text.restoring.casing import sentence_openers, token_kinds
from hcmt.text.structure.codes import CODE
from hcmt.text.vocabulary import FIRST_NEW_WORD, UNKNOWN
from hcmt.translation.memory.aligning import OnlineAligner, Tallies
from hcmt.translation.memory.corrections import CurrentPairs, Pair, sentence_key
from hcmt.translation.memory.examples import AddedPairs
from hcmt.translation.memory.extraction import extract
from hcmt.translation.memory.growing import with_room
from hcmt.translation.memory.words import BARRED, TRAINED, UNSEEN, Words

LARGEST_BLOCK = 32  # pairs; a block is also at most this share of those before it
SAVED_EVERY = 256  # pairs
FAVOURED = 2  # times the uses that training predicts, and one more
LONGEST_PAIR = 200  # words on a side


class Learner:
    """Any threads may call it at once."""

    def __init__(
        self,
        codec: TextCodec,
        aligner: Aligner | None,
        shares: np.ndarray,
        current: CurrentPairs,
        cache: Path,
    ) -> None:
        """`shares` is as `Usage.target_shares`. `current` may grow, or be set anew, at any time."""
        self._codec, self._shares, self._cache, self._lock = codec, shares, cache, Lock()
        self.current = current
        self.learnt: list[Pair] = []  # as the offers number them, the removed ones included
        self._followed: Sequence[Pair] | None = None  # the last `current.pairs` that it saw
        self._seen = self._saved = 0  # how many of those it saw, and how many of the learnt are in the cache
        raw, self._keys = not codec.settings.tokenized, dict[str, int]()
        self._source = Words(codec.source_vocabulary, codec.fold_source, raw, self._keys)
        self._target = Words(codec.target_vocabulary, codec.fold_target, raw, self._keys)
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
            self._catch_up()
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

    def favours_any(self, target_words: list[str]) -> bool:
        """Whether the added pairs use one of these words far more often than the training text does."""
        with self._lock:
            words, added = self._target.find([target_words]), self._examples.target
            uses = added.phrases.counts[added.number(words)[:, 0]]
            shares = self._shares.take(self._target.table[words.values, TRAINED], mode="clip")
            return bool((uses > FAVOURED * shares * added.offsets[self._examples.count] + 1).any())

    def prepare(self) -> None:
        """Learn a long backlog now, so that the next one to open the folder finds it saved."""
        with self._lock:
            if len(self.current.pairs) - self._seen >= SAVED_EVERY:
                self._catch_up()

    def _catch_up(self) -> None:
        pairs, latest = self.current
        if self._followed is None and len(pairs) >= SAVED_EVERY:
            self._restore(len(pairs))
        if pairs is self._followed:
            new = pairs[self._seen :]
            self._seen += len(new)
        else:
            latest = latest.copy()
            self._followed, self._seen = pairs, max(latest.values(), default=-1) + 1
            new = self._unlearn_all_but(pairs[: self._seen], latest)
        if new:
            self._learn(new)
        if len(self.learnt) - self._saved >= SAVED_EVERY:
            self._save()

    def _unlearn_all_but(self, pairs: list[Pair], latest: dict[str, int]) -> list[Pair]:
        """Returns those of the pairs that are yet to be learnt."""
        known, has_removed = len(self.learnt), len(self._latest) < self._replaced.count(-1)
        if not has_removed and pairs[:known] == self.learnt:
            self.learnt[:] = pairs[:known]  # the very same objects, which compare at once
            return pairs[known:]
        wanted = dict(zip(map(pairs.__getitem__, latest.values()), latest.values(), strict=True))
        held = dict(zip(map(self.learnt.__getitem__, self._latest.values()), self._latest, strict=True))
        if gone := sorted(self._latest.pop(held[pair]) for pair in filterfalse(wanted.__contains__, held)):
            self._examples.replace(np.array(gone))
            self._aligner.count([self._tallies[pair] for pair in gone if pair < self._settled], -1)
        return sorted(filterfalse(held.__contains__, wanted), key=wanted.__getitem__)

    def _save(self) -> None:
        self._saved = len(self.learnt)
        notes = {
            "pairs": self.learnt,
            "latest": self._latest,
            "replaced": self._replaced,
            "settled": self._settled,
            "new_words": list(self.new_words.items()),
            "words": [list(self._source.numbers), list(self._target.numbers), list(self._keys)],
        }
        arrays = self._examples.state() | Tallies.concatenate(self._tallies)._asdict()
        arrays |= {
            "tallies": offsets_of([len(own.counts) for own in self._tallies]),
            "is_inside": self._is_inside,
            "source_table": self._source.table,
            "target_table": self._target.table,
            "notes": np.frombuffer(json.dumps(notes).encode(), np.uint8),
        }
        with suppress(OSError, HcmtError), replacing(self._cache) as draft, draft.open("wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]

    def _restore(self, wanted: int) -> None:
        """A cache that is missing, damaged or mostly of removed pairs is passed over."""
        try:
            with self._cache.open("rb") as file:
                arrays = dict(np.load(file))
            notes = json.loads(arrays["notes"].tobytes())
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return
        if len(notes["pairs"]) > 2 * wanted:
            return
        self.learnt += map(tuple, notes["pairs"])
        self._latest, self._replaced, self._settled = notes["latest"], notes["replaced"], notes["settled"]
        self._saved, self._is_inside = len(self.learnt), arrays["is_inside"]
        self.new_words.update(notes["new_words"])
        self._source.table, self._target.table = arrays["source_table"], arrays["target_table"]
        self._source.numbers, self._target.numbers = (dict(zip(own, count(1))) for own in notes["words"][:2])
        self._keys.update(zip(notes["words"][2], count()))
        self._examples.restore(arrays)
        self._tallies = Tallies(*map(arrays.__getitem__, Tallies._fields)).split(arrays["tallies"])
        is_counted = ~self._examples.is_replaced[: self._settled]
        is_counted[[pair for pair in self._replaced[self._settled :] if 0 <= pair < self._settled]] = True
        self._aligner.count(list(compress(self._tallies, is_counted)), 1)

    def _learn(self, pairs: Sequence[Pair]) -> None:
        self.learnt += pairs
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
        self._examples.append(source.only(usable), target.only(usable), guesses)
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

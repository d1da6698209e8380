"""Corrections by sentence: each serves wherever its sentence stands, under any markup."""

from collections.abc import Sequence
from threading import Lock
from typing import NamedTuple

from hcmt.components.alignment.aligner import Aligner
from hcmt.text.codec import TextCodec
from hcmt.text.structure.codes import CODE, END, WORD
from hcmt.translation.memory.corrections import CurrentPairs, Pair, sentence_key
from hcmt.translation.memory.placing import place_codes
from hcmt.translation.memory.sentences import Span, core_span, sentence_spans

MOST_SKEW = 2.0  # between a sentence's share of its line and its translation's share
SLACK = 10  # characters
FROM_CORPUS = -1


class Recollection(NamedTuple):
    text: str
    number: int  # of the correction that gave it, or FROM_CORPUS


class CorrectedSentences:
    """An index that only grows, and passes over what is no longer current. It learns when it is asked."""

    def __init__(self, codec: TextCodec, aligner: Aligner | None) -> None:
        self._codec, self._aligner, self._lock = codec, aligner, Lock()
        self._entries: dict[str, dict[Pair, str]] = {}  # by `_key`: each correction's translation of it
        self._indexed: set[Pair] = set()
        self._followed: Sequence[Pair] = ()
        self._count = 0  # of the followed pairs that are indexed

    def find(self, sentences: Sequence[str], current: CurrentPairs) -> dict[int, Recollection]:
        """By place, the latest corrections of texts that have no white space or codes round them."""
        with self._lock:
            start = self._count if current.pairs is self._followed else 0
            pairs = current.pairs[start:]
            self._followed, self._count = current.pairs, start + len(pairs)
            self._add([pair for pair in pairs if pair not in self._indexed])
            found = {place: self._find(sentence, current) for place, sentence in enumerate(sentences)}
        return {place: recollection for place, recollection in found.items() if recollection}

    def _add(self, pairs: list[Pair]) -> None:
        self._indexed.update(pairs)
        divided = by_sentence(self._codec, pairs)
        for row, pair in enumerate(pairs):
            parts = ((pair[0][slice(*span)], text) for span, text in divided.get(row, {}).items())
            for source, target in (pair, *parts):
                if END in source or END in target:
                    self._enter(_plain(source), _plain(target), pair)
                    if not has_same_codes(source, core := source[slice(*core_span(source))]):
                        source, target = core, target[slice(*core_span(target))]
                self._enter(source, target, pair)

    def _enter(self, source: str, target: str, pair: Pair) -> None:
        if has_same_codes(source, target):
            key, numbers = _key(source)
            self._entries.setdefault(key, {})[pair] = _renumbered(target, numbers)

    def _find(self, sentence: str, current: CurrentPairs) -> Recollection | None:
        exact = self._latest(sentence, current)
        plain = self._latest(_plain(sentence), current) if END in sentence else None
        if plain and (not exact or plain.number > exact.number):
            placed = place_codes(self._aligner, self._codec, sentence, plain.text)
            if placed and has_same_codes(sentence, placed):
                return plain._replace(text=placed)
        return exact

    def _latest(self, sentence: str, current: CurrentPairs) -> Recollection | None:
        key, numbers = _key(sentence)
        entries = self._entries.get(key, {}).items()
        live = [(number, text) for pair, text in entries if (number := current.number_of(pair)) is not None]
        if not live:
            return None
        number, text = max(live)
        return Recollection(_renumbered(text, {new: old for old, new in numbers.items()}), number)


def by_sentence(codec: TextCodec, pairs: Sequence[Pair]) -> dict[int, dict[Span, str]]:
    """Each sentence's translation, for the pairs of several that plainly go sentence for sentence."""
    sources = sentence_spans(codec, [source for source, _ in pairs])
    targets = sentence_spans(codec, [pairs[row][1] for row in sources], of_target=True)
    found = {}
    for place, (row, spans) in enumerate(sources.items()):
        if len(targets.get(place, ())) == len(spans):
            source, target = pairs[row]
            parts = [
                (source[slice(*own)], target[slice(*other)])
                for own, other in zip(spans, targets[place], strict=True)
            ]
            if all(_is_in_proportion(part, pairs[row]) and has_same_codes(*part) for part in parts):
                found[row] = {span: text for span, (_, text) in zip(spans, parts, strict=True)}
    return found


def has_same_codes(source: str, target: str) -> bool:
    if END not in source:
        return END not in target
    return sorted(CODE.findall(source)) == sorted(CODE.findall(target))


def _is_in_proportion(part: Pair, whole: Pair) -> bool:
    """Short sentences vary more, so each has some characters to its credit."""
    due = len(part[0]) * len(whole[1]) / len(whole[0])
    return 1 / MOST_SKEW < (len(part[1]) + SLACK) / (due + SLACK) < MOST_SKEW


def _key(sentence: str) -> tuple[str, dict[str, str]]:
    """A sentence's codes are numbered anew, from 1. Also returns the new numbers by the old."""
    if END not in sentence:
        return sentence_key(sentence), {}
    olds = dict.fromkeys(code["number"] for code in CODE.finditer(sentence))
    numbers = {old: str(new) for new, old in enumerate(olds, 1)}
    return sentence_key(_renumbered(sentence, numbers)), numbers


def _renumbered(text: str, numbers: dict[str, str]) -> str:
    return CODE.sub(lambda code: code["kind"] + numbers[code["number"]] + END, text) if numbers else text


def _plain(text: str) -> str:
    """The codes that stand for words remain."""
    return CODE.sub(lambda code: code[0] if code["kind"] == WORD else "", text)

"""A near match's translation, with the system's own words where the two sources differ.

The sources are compared word by word. The example's translation loses the words that are linked to its own
source's surplus, and gains those that the system linked to the line's. All else stays as a person wrote it.
Only the few lines that have a near match come here, so this works a word at a time.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np
from rapidfuzz.distance import Indel

from hcmt.text.codec import TextCodec
from hcmt.text.formats.languages import is_chinese, is_unspaced
from hcmt.text.restoring.casing import is_upper
from hcmt.text.structure.codes import CODE
from hcmt.text.tokenising.characters import is_mark
from hcmt.translation.inspection.details import Details
from hcmt.translation.memory.index import Match, plain

EXAMPLE = "example"  # the kind of a patched translation's one step
_LITERAL = re.compile(rf"{CODE.pattern}|\d+|[][()]|[%$\\{{<&@_]\w*")


@dataclass(eq=False)
class _Word:
    text: str
    before: str  # what stands between it and its neighbours in its own translation
    after: str
    sources: set[int]  # the source words that it is linked to
    confidence: float
    previous: "_Word | None" = None


@dataclass(frozen=True, eq=False)
class AlignedMatch:
    match: Match
    source_words: list[str]
    target_words: list[str]  # each exactly as it stands in the translation
    links: list[list[int]]


class Patcher:
    def __init__(self, codec: TextCodec) -> None:
        language, self._casing = codec.settings.target, codec.conventions.target.casing
        is_spaced = codec.settings.tokenized or not (is_chinese(language) or is_unspaced(language))
        self._space = " " if is_spaced else ""

    def patch(self, own: Details, example: AlignedMatch) -> Details | None:
        """`own` is the system's. None if a number, a placeholder or a bracket would come out wrong."""
        match = example.match
        sureness = [match.likeness] * len(example.target_words)
        theirs = self._words(match.target, example.target_words, example.links, sureness)
        ours = self._words(own.translation, own.target_words, own.links, own.confidence)
        if not theirs or not ours:
            return None
        old, new = list(map(plain, example.source_words)), list(map(plain, own.source_words))
        _link_evident(theirs, old)
        _link_evident(ours, new)
        same = _same_words(old, new, theirs)
        words = _spliced(theirs, ours, same)
        self._recase(words, (theirs[0], ours[0]), own.source, match.source)
        text = ours[0].before + self._written(words) + ours[-1].after
        change = _literals(text) + _literals(match.source), _literals(match.target) + _literals(own.source)
        if not words or (change[0] != change[1] and _literals(text) != _literals(own.translation)):
            return None
        settled = set(same.values())
        spans = {"source": [0, len(new)], "target": [0, len(words)]}
        return replace(
            own,
            translation=text,
            target_words=[word.text for word in words],
            confidence=[word.confidence for word in words],
            links=sorted([source, place] for place, word in enumerate(words) for source in word.sources),
            derivation=[{"kind": EXAMPLE, "depth": 0, **spans}],
            unknown=sorted(set(own.unknown) - settled),
            guessed=sorted(set(own.guessed) - settled),
            dropped=sorted(set(own.dropped) - settled),
        )

    def _words(
        self, text: str, pieces: list[str], links: Iterable[Sequence[int]], confidence: list[float]
    ) -> list[_Word]:
        """The pieces of one word become one. None are given if the text does not hold them."""
        words: list[_Word] = []
        of_piece, done = {}, 0
        for number, (piece, sureness) in enumerate(zip(pieces, confidence, strict=True)):
            start = text.find(piece, done)
            if is_mark(piece) and (start < 0 or any(map(str.isalnum, text[done:start]))):
                continue  # paired marks are placed and shaped last of all
            if start < 0:
                return []
            if self._space and words and start == done and not is_mark(piece) and not is_mark(words[-1].text):
                words[-1].text += piece
            else:
                words.append(
                    _Word(piece, text[done:start], "", set(), sureness, words[-1] if words else None)
                )
            of_piece[number] = words[-1]
            done = start + len(piece)
        for word, gap in zip(words, [*(word.before for word in words[1:]), text[done:]], strict=False):
            word.after = gap
        for source, number in links:
            if number in of_piece:
                of_piece[number].sources.add(source)
        return words

    def _written(self, words: list[_Word]) -> str:
        """Old neighbours keep what was between them, and a mark clings to the side that it clung to."""
        parts = [word.text for word in words[:1]]
        for left, right in pairwise(words):
            if right.previous is left or (is_mark(right.text) and right.previous):
                parts.append(right.before)
            else:
                is_opener = is_mark(left.text) and not left.after and (left.before or not left.previous)
                parts.append("" if is_opener else self._space)
            parts.append(right.text)
        return "".join(parts)

    def _recase(self, words: list[_Word], openers: tuple[_Word, _Word], line: str, source: str) -> None:
        """The case is that of the line, and not of the example's source."""
        opens_upper = openers[1].text[0].isupper() if line[:1] != source[:1] else openers[0].text[0].isupper()
        was_upper = is_upper(source) and not is_upper(line)
        for word in words:
            if was_upper or (word in openers and word.text[1:] == word.text[1:].lower()):
                word.text = self._casing.usual(np.array([self._casing.fold(word.text)], object))[0]
        for word in words if is_upper(line) and not is_upper(source) else ():
            word.text = self._upper(word.text)
        if words and opens_upper:
            words[0].text = self._upper(words[0].text[0]) + words[0].text[1:]

    def _upper(self, text: str) -> str:
        return (text.replace("i", "İ") if self._casing.dotless else text).upper()


def _link_evident(words: list[_Word], source: list[str]) -> None:
    """Mend the links: the final marks belong to each other alone, and so do a copy and its original."""
    if source and is_mark(source[-1]):
        ending = takewhile(lambda word: is_mark(word.text), reversed(words))
        twins = (word for word in ending if _is_quote(word.text) == _is_quote(source[-1]))
        _link_alone(words, next(twins, None), len(source) - 1)
    texts = [plain(word.text) for word in words]
    for word, text in zip(words, texts, strict=True):
        may_be_chance = text.isalpha() and word.sources  # as "was" in English and German
        if source.count(text) == 1 == texts.count(text) and not is_mark(text) and not may_be_chance:
            _link_alone(words, word, source.index(text))


def _is_quote(token: str) -> bool:
    return not plain(token).strip("\"'")


def _link_alone(words: list[_Word], chosen: _Word | None, place: int) -> None:
    for word in words:
        word.sources = {place} if word is chosen else word.sources - {place}


def _same_words(old: list[str], new: list[str], theirs: list[_Word]) -> dict[int, int]:
    """The line's place for each word of the example's source whose translation stays.

    A word whose translation it shares with a changed one, as in a compound, counts as changed too.
    """
    blocks = Indel.editops(old, new).as_matching_blocks()
    same = {block.a + step: block.b + step for block in blocks for step in range(block.size)}
    while torn := [word for word in theirs if word.sources & same.keys() and word.sources - same.keys()]:
        for place in torn[0].sources:
            same.pop(place, None)
    return same


def _spliced(theirs: list[_Word], ours: list[_Word], same: dict[int, int]) -> list[_Word]:
    """The example's words that stay, with the system's new ones among them. All get the line's links."""
    settled = set(same.values())
    stale = [word for word in theirs if word.sources - same.keys()]
    places: dict[_Word, float] = {word: place for place, word in enumerate(theirs)}
    holes = {source: places[word] for word in reversed(stale) for source in word.sources}
    for word in theirs:
        word.sources = {same[source] for source in word.sources if source in same}
    place = -1.0  # just after what translates the same words as the last of `ours`
    for word in ours:
        if not word.sources - settled:
            place = max((places[each] + 0.5 for each in theirs if each.sources & word.sources), default=place)
            continue
        spare = (each for each in theirs if not each.sources and each.text.lower() == word.text.lower())
        if twin := next(spare, None):
            twin.sources = word.sources
        else:
            places[word] = _hole(min(word.sources - settled), same, holes, place)
    return sorted((word for word in places if word.sources or word not in stale), key=places.__getitem__)


def _hole(new_word: int, same: dict[int, int], holes: dict[int, float], otherwise: float) -> float:
    """The place of the first word that translated what this source word replaces."""
    low = max((old for old, new in same.items() if new < new_word), default=-1)
    high = min((old for old, new in same.items() if new > new_word), default=np.inf)
    return min((place for old, place in holes.items() if low < old < high), default=otherwise)


def _literals(text: str) -> Counter[str]:
    return Counter(found[0] for found in _LITERAL.finditer(text))

"""A near match's translation, with the system's own words where the two sources differ.

The sources are compared word by word. The example's translation loses the words that are linked to its own
source's surplus, and gains those that the system linked to the line's. All else stays as a person wrote it.
Only the lines that have a close match come here, so this works a word at a time. A set of source words is
the bits of an integer.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

from hcmt.text.codec import TextCodec
from hcmt.text.formats.languages import is_chinese, is_unspaced
from hcmt.text.restoring.casing import is_upper, upper
from hcmt.text.structure.codes import END, OPENING, POINT
from hcmt.text.tokenising.characters import CACHED_TOKENS, is_mark
from hcmt.text.tokenising.tokens import strings
from hcmt.translation.inspection.details import Details
from hcmt.translation.meaning.negation import ECHO
from hcmt.translation.memory.index import Match, plain

EXAMPLE = "example"  # the kind of a patched translation's one step
_LITERAL = re.compile(rf"[{OPENING}-{POINT}][0-9]+{END}|\d\d*|[][()]|[%$\\{{<&@_]\w*")

Run = tuple[int, int, int]  # of words that two sources share: its start in each, and its length


class LinkedPair(NamedTuple):
    source: str
    target: str
    source_words: list[str]
    target_words: list[str]  # each exactly as it stands in the translation
    links: list[list[int]]
    negations: int  # of the source
    target_kinds: list[int]  # (target word,) as to negation


@dataclass(eq=False, slots=True)
class _Word:
    text: str
    is_mark: bool
    before: str  # what stands between it and its neighbours in its own translation
    previous: "_Word | None"
    own_place: int | None  # among the system's words, if it is one of those
    kind: int  # as to negation
    after: str = ""
    sources: int = 0  # the source words that it is linked to


class Patch(NamedTuple):
    own: LinkedPair  # the system's
    match: Match
    text: str
    target_words: list[str]
    words: list[_Word]  # the same, before they were given their case
    settled: int  # the source words whose translation is the match's

    def unsettled(self, places: list[int]) -> list[int]:
        return [place for place in places if not self.settled >> place & 1]

    def details(self, own: Details) -> Details:
        sources, likeness = range(len(own.source_words)), self.match.likeness
        spans = {"source": [0, len(sources)], "target": [0, len(self.words)]}
        places = [word.own_place for word in self.words]
        return replace(
            own,
            translation=self.text,
            target_words=self.target_words,
            confidence=[likeness if place is None else own.confidence[place] for place in places],
            links=[[i, j] for i in sources for j, word in enumerate(self.words) if word.sources >> i & 1],
            derivation=[{"kind": EXAMPLE, "depth": 0, **spans}],
            unknown=self.unsettled(own.unknown),
            guessed=self.unsettled(own.guessed),
            dropped=self.unsettled(own.dropped),
        )


class Patcher:
    def __init__(self, codec: TextCodec) -> None:
        language, casing = codec.settings.target, codec.conventions.target.casing
        is_spaced = codec.settings.tokenized or not (is_chinese(language) or is_unspaced(language))
        self._space, self._dotless = " " if is_spaced else "", casing.dotless
        self._usual = lru_cache(CACHED_TOKENS)(lambda word: casing.usual(strings([casing.fold(word)]))[0])

    def patches(self, own: LinkedPair, examples: dict[Match, LinkedPair]) -> Iterator[Patch]:
        """`own` is the system's. There is none where a literal or a negation would come out wrong."""
        (ours, new), literals = self._words(own, True), _literals(own.target)
        for match, example in examples.items():
            theirs, old = self._words(example, False)
            if not theirs or not ours:
                continue
            words, settled = _spliced(theirs, ours, _shared_runs(old, new), len(old))
            if (negations := _negations(words)) != _negations(ours) and (
                negations != _negations(theirs) or own.negations != example.negations
            ):
                continue
            texts = self._cased(words, (theirs[0], ours[0]), own.source, match.source)
            text = ours[0].before + self._written(words, texts) + ours[-1].after
            is_right = _literals(text) == literals or (
                _literals(f"{text} {match.source}") == _literals(f"{match.target} {own.source}")
            )
            if words and is_right:
                yield Patch(own, match, text, texts, words, settled)

    def _words(self, pair: LinkedPair, is_own: bool) -> tuple[list[_Word], list[str]]:
        """Its target's words, or none if the text does not hold them; and its source's in plain form.

        The pieces of one word become one.
        """
        words: list[_Word] = []
        of_piece, text, done, last = {}, pair.target, 0, None
        for number, (piece, kind) in enumerate(zip(pair.target_words, pair.target_kinds, strict=True)):
            start, mark = text.find(piece, done), is_mark(piece)
            gap = text[done:start]
            if mark and (start < 0 or any(map(str.isalnum, gap))):
                continue  # paired marks are placed and shaped last of all
            if start < 0:
                return [], []
            if not gap and last and self._space and not mark and not last.is_mark:
                last.text, last.kind = last.text + piece, max(last.kind, kind)
            else:
                if last:
                    last.after = gap
                words.append(last := _Word(piece, mark, gap, last, number if is_own else None, kind))
            of_piece[number], done = last, start + len(piece)
        for source, number in pair.links:
            if number in of_piece:
                of_piece[number].sources |= 1 << source
        source_words = list(map(plain, pair.source_words))
        if last:
            last.after = text[done:]
            _link_evident(words, source_words)
        return words, source_words

    def _written(self, words: list[_Word], texts: list[str]) -> str:
        """Old neighbours keep what was between them, and a mark clings to the side that it clung to."""
        line = "".join(texts[:1])
        for left, right, text in zip(words, words[1:], texts[1:], strict=False):
            if right.previous is left or (right.is_mark and right.previous):
                line += right.before
            elif not (left.is_mark and not left.after and (left.before or not left.previous)):
                line += self._space
            line += text
        return line

    def _cased(self, words: list[_Word], openers: tuple[_Word, _Word], line: str, source: str) -> list[str]:
        """The case is that of the line, and not of the example's source."""
        texts, more_upper = [word.text for word in words], is_upper(line) - is_upper(source)
        for place, word in enumerate(words):
            if more_upper < 0 or (word in openers and word.text[1:] == word.text[1:].lower()):
                texts[place] = self._usual(word.text)
        if more_upper > 0:
            return [upper(text, self._dotless) for text in texts]
        if texts and openers[line[:1] != source[:1]].text[0].isupper():
            texts[0] = upper(texts[0][0], self._dotless) + texts[0][1:]
        return texts


def _link_evident(words: list[_Word], source: list[str]) -> None:
    """Mend the links: the final marks belong to each other alone, and so do a copy and its original."""
    if source and is_mark(source[-1]):
        twin: _Word | None = words[-1]
        while twin and twin.is_mark and _is_quote(twin.text) != _is_quote(source[-1]):
            twin = twin.previous
        _link_alone(words, twin if twin and twin.is_mark else None, len(source) - 1)
    texts = [plain(word.text) for word in words]
    for text in filter(source.__contains__, texts):
        word = words[texts.index(text)]
        may_be_chance = word.sources and text.isalpha()  # as "was" in English and German
        if not (word.is_mark or may_be_chance) and source.count(text) == 1 == texts.count(text):
            _link_alone(words, word, source.index(text))


def _is_quote(token: str) -> bool:
    return not plain(token).strip("\"'")


def _link_alone(words: list[_Word], chosen: _Word | None, place: int) -> None:
    for word in words:
        word.sources = 1 << place if word is chosen else word.sources & ~(1 << place)


def _shared_runs(old: list[str], new: list[str]) -> list[Run]:
    import rapidfuzz  # slow to import

    blocks = rapidfuzz.distance.Indel.editops(old, new).as_matching_blocks()
    return [(block.a, block.b, block.size) for block in blocks]


def _spliced(theirs: list[_Word], ours: list[_Word], runs: list[Run], size: int) -> tuple[list[_Word], int]:
    """The example's words that stay, with the system's new ones among them; and the source words of the
    former. All get the line's links. The example's source has `size` words."""
    kept = sum((1 << length) - 1 << old for old, _, length in runs)
    linked = reduce(or_, (word.sources for word in theirs))
    changed = linked & ~kept
    loose = kept & ~linked & (changed << 1 | changed >> 1)  # a changed neighbour's compound may hold it
    kept &= ~loose
    while torn := [word for word in theirs if word.sources & kept and word.sources & ~kept]:
        kept &= ~torn[0].sources  # a word whose translation it shares with a changed one is changed too
    same = [(old + i, new + i) for old, new, length in runs for i in range(length) if kept >> old + i & 1]
    settled, loose = _moved(kept, runs), _moved(loose, runs)
    places: dict[_Word, float] = {word: place for place, word in enumerate(theirs)}
    stale = {word: word.sources for word in theirs if word.sources & ~kept}
    for word in theirs:
        word.sources = _moved(word.sources & kept, runs) if word.sources & kept else 0
    for number, word in enumerate(ours):
        if not (fresh := word.sources & ~settled):
            continue
        text = word.text.lower()
        twins = [each for each in theirs if each.text.lower() == text]
        if spare := [each for each in twins if not each.sources or each.sources & word.sources]:
            spare[0].sources |= word.sources
            continue
        if not fresh & ~loose:
            staying = (each for each in theirs if each.sources or each not in stale)
            if compounds := [each for each in staying if text in each.text.lower()]:
                compounds[0].sources |= word.sources
                continue
        rank = (settled & (fresh & -fresh) - 1).bit_count()  # the settled words before its first new one
        low, high = same[rank - 1][0] + 1 if rank else 0, same[rank][0] if rank < len(same) else size
        replaced = [places[each] for each, sources in stale.items() if sources & (1 << high) - (1 << low)]
        places[word] = replaced[0] if replaced else _place_after(ours[:number], theirs, settled)
    words = [word for word in places if word.sources or word not in stale]
    return sorted(words, key=places.__getitem__), settled


def _moved(sources: int, runs: list[Run]) -> int:
    """From the example's source to the line."""
    moved = 0
    for old, new, length in runs:
        moved |= (sources >> old & (1 << length) - 1) << new
    return moved


def _place_after(ours: list[_Word], theirs: list[_Word], settled: int) -> float:
    """Just after what translates the same source words as the last of `ours` that the example has too."""
    for word in reversed(ours):
        alike = [place for place, each in enumerate(theirs) if each.sources & word.sources]
        if alike and not word.sources & ~settled:
            return alike[-1] + 0.5
    return -1.0


def _negations(words: list[_Word]) -> int:
    kinds = [word.kind for word in words if word.kind >= ECHO]
    return max(len(kinds) - kinds.count(ECHO), bool(kinds))


def _literals(text: str) -> list[str]:
    return sorted(_LITERAL.findall(text))

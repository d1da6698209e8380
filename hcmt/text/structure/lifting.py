"""From a line with marks to clean passages of text, each with a note of what was lifted off it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from hcmt.text.structure.marks import PUNCTUATION, Mark, Role, parts_words, unescaped
from hcmt.text.tokenising.protected import INNER_SPACE, is_verbatim

# Indentation, bullets, boxes, headings, numbering and quoting.
OPENING = re.compile(
    r"(?:[ \t\u3000•◦▪▸►‣]|(?:[-*+·–—]|\[[ xX]\]|#{1,6}|>+|(?:[0-9]{1,3}\.){1,4}"
    r"|\(?(?:[0-9]{1,3}|[a-z]|[ivx]{2,4})\))[ \t])+"
)
# What the tokeniser would take for the end of a stand-in before it. Across a tag, even an ending must not be.
_WORD, _ENDING = re.compile("[A-Za-z]{3}"), re.compile("[A-Za-z0-9%{$#]")
_ADDRESS = re.compile(r"\w+://|www\.")  # which the writer keeps apart from the ideographs after it
_STAND_IN, _STAND_IN_LETTERS = re.compile(r"\{_[a-j]+\}"), str.maketrans("0123456789", "abcdefghij")


@dataclass(eq=False)
class Pair:
    """Two marks round a stretch of a passage. A point is a pair with nothing inside, and no closing mark."""

    start: int
    stop: int
    opening: str
    closing: str
    role: Role
    origin: int  # of the opening mark, in the line
    shown: bool = False  # the marks stay in the text, just outside of `start` and `stop`
    inner: list["Pair"] = field(default_factory=list)


@dataclass(frozen=True)
class StandIn:
    """A placeholder, or a token that stands for one. The decoder copies it once."""

    start: int
    stop: int
    text: str
    origin: int


@dataclass(frozen=True, eq=False)
class LiftedPassage:
    """What is translated as one line."""

    text: str
    given: str  # with its marks
    origin: int
    pairs: list[Pair]  # the outermost, from left to right
    stand_ins: list[StandIn]

    def spelt(self, word: str) -> str:
        """A token of the text or of its translation, with the literals that it stands for."""
        return _STAND_IN.sub(lambda own: self._literals.get(own[0], own[0]), word) if "{" in word else word

    @cached_property
    def _literals(self) -> dict[str, str]:
        return {self.text[own.start : own.stop]: own.text.replace(" ", INNER_SPACE) for own in self.stand_ins}

    def all_pairs(self) -> list[Pair]:
        """Each after the pair that holds it."""
        pairs = list(self.pairs)
        for pair in pairs:
            pairs += pair.inner
        return pairs


def lift(line: str, marks: list[Mark], raw: bool, is_shown: Callable[[str], bool]) -> list[LiftedPassage]:
    """The line's passages, in order. All that lies between them stays as it is.

    In text that is not `raw`, spaces only part tokens.
    `is_shown` says whether the model knows a quote or a bracket so well that it is better left in the text.
    """
    passages, start, inside = [], 0, list[Mark]()
    for mark in [*marks, Mark(len(line), len(line), Role.BREAK)]:
        if mark.role is not Role.BREAK:
            inside.append(mark)
            continue
        start, stop, inside = _peeled(line, start, mark.start, inside, raw)
        if start < stop:
            passages.append(_Lifter(line, start, raw, is_shown).passage(inside, stop))
        start, inside = mark.stop, []
    return passages


def _peeled(line: str, start: int, stop: int, marks: list[Mark], raw: bool) -> tuple[int, int, list[Mark]]:
    """Without outer white space, list markers, points at either end, and tags round the whole."""
    first, last = 0, len(marks) - 1
    while True:
        if raw:
            start = found.end() if (found := OPENING.match(line, start, stop)) else start
            while stop > start and line[stop - 1] in " \t\u3000":
                stop -= 1
        while first <= last and marks[first].start < start:  # the brackets of a list's marker
            if partner := marks[first].partner:
                partner.partner = None
            first += 1
        at_start = first <= last and marks[first].start == start
        at_stop = first <= last and marks[last].stop == stop
        if at_start and marks[first].role is Role.POINT:
            start, first = marks[first].stop, first + 1
        elif at_stop and marks[last].role is Role.POINT:
            stop, last = marks[last].start, last - 1
        elif at_start and at_stop and marks[first].role is Role.TAG and marks[first].partner is marks[last]:
            start, stop, first, last = marks[first].stop, marks[last].start, first + 1, last - 1
        else:
            whole = (Role.POINT, Role.ATOM, Role.LETTER)
            return (
                start,
                stop,
                [mark for mark in marks[first : last + 1] if mark.partner or mark.role in whole],
            )


class _Lifter:
    """Reads one passage from left to right, and writes its clean text."""

    def __init__(self, line: str, start: int, raw: bool, is_shown: Callable[[str], bool]) -> None:
        self._line, self._start, self._raw, self._is_shown = line, start, raw, is_shown
        self._done = start  # how much of the line has been read
        self._texts: list[str] = []
        self._length = 0  # of the texts
        self._opened = [Pair(0, 0, "", "", Role.TAG, start)]  # the first holds all the others
        self._stand_ins: list[StandIn] = []

    def passage(self, marks: list[Mark], stop: int) -> LiftedPassage:
        for mark in marks:
            first, last = _with_inner_spaces(self._line, mark, self._done)
            self._write(self._line[self._done : first])
            self._done = first
            if mark.role is Role.ATOM:
                self._stand_in(self._line[first:last])
            self._done = last
            if mark.role is Role.LETTER:
                self._write(unescaped(self._line[first:last]))
            elif mark.partner and not mark.opens:
                self._close(first, last)
            elif mark.role is not Role.ATOM:
                self._open(mark, first, last)
        self._write(self._line[self._done : stop])
        given = self._line[self._start : stop]
        return LiftedPassage("".join(self._texts), given, self._start, self._opened[0].inner, self._stand_ins)

    def _stand_in(self, text: str) -> None:
        """What is one token stands for itself. Other stand-ins have no digit, as amounts do."""
        token = text
        if not is_verbatim(text) or " " in text or text[0] not in "%{" and not _ADDRESS.match(text):
            token = "{_" + str(len(self._stand_ins)).translate(_STAND_IN_LETTERS) + "}"
        self._write(token if self._raw else f" {token}")
        self._stand_ins.append(StandIn(self._length - len(token), self._length, text, self._done))
        if not self._raw:
            self._write(" ")

    def _open(self, mark: Mark, first: int, last: int) -> None:
        text = self._line[first:last]
        shown = mark.role in PUNCTUATION and self._is_shown(text.strip())
        self._leave(mark.role, shown, first, last)
        pair = Pair(self._length, self._length, text, "", mark.role, first, shown)
        self._opened[-1].inner.append(pair)
        if mark.partner:
            self._opened.append(pair)

    def _close(self, first: int, last: int) -> None:
        pair = self._opened.pop()
        pair.stop, pair.closing = self._length, self._line[first:last]
        self._leave(pair.role, pair.shown, first, last)

    def _leave(self, role: Role, shown: bool, first: int, last: int) -> None:
        """Write what stays of a mark: itself, or a space if two words would become one, or nothing."""
        before, after = self._line[first - 1 : first], self._line[last : last + 1]
        parts = role in PUNCTUATION or self._line[first] == "&"
        if shown:
            self._write(self._line[first:last])
        elif parts and before.isalnum() and after.isalnum() and after.isascii():
            self._write(" ")

    def _write(self, text: str) -> None:
        if text:
            self._texts.append(f" {text}" if self._would_join(text) else text)
            self._length += len(self._texts[-1])

    def _would_join(self, text: str) -> bool:
        """Whether the tokeniser would take this for the end of what was written last."""
        if self._stand_ins and (last := self._stand_ins[-1]).stop == self._length:
            is_across_a_mark = last.origin + len(last.text) < self._done
            return (_ENDING if is_across_a_mark else _WORD).match(text) is not None
        return bool(self._texts) and parts_words(self._texts[-1][-1], text[0])


def _with_inner_spaces(line: str, mark: Mark, done: int) -> tuple[int, int]:
    """The spaces of `« mot »` belong to its quotes."""
    start, stop = mark.start, mark.stop
    if mark.role in PUNCTUATION:
        while mark.opens and line[stop].isspace():
            stop += 1
        while not mark.opens and start > done and line[start - 1].isspace():
            start -= 1
    return start, stop

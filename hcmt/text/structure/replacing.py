"""A piece's translation with all that was lifted off it back in place."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hcmt.text.structure.lifting import Pair, Piece, StandIn
from hcmt.text.structure.marks import BRACKETS, Role
from hcmt.text.structure.projection import Projection, Stretch
from hcmt.text.tokenising.characters import is_stop
from hcmt.text.tokenising.quotes import DOUBLE, QUOTES, SINGLE
from hcmt.text.written import LinkedLine

ENCLOSING = frozenset([*BRACKETS, *BRACKETS.values(), *DOUBLE])
QUOTE_PAIRS = frozenset(["“”", "„“", "„”", "«»", "»«", "「」", "‘’", "‚‘", "‚’", "‹›", "›‹", "『』"])


class Part(NamedTuple):
    text: str
    origin: int | None = None  # where it stood in the line, if it is the line's own markup or placeholder


class Style(NamedTuple):
    """How the target language writes."""

    marks: Callable[[Pair], tuple[str, str]]  # a pair of quotes or brackets
    gap: Callable[[str, str], str]  # between two tokens
    capitalize: Callable[[str], str]


def replace_marks(piece: Piece, line: LinkedLine, style: Style) -> list[Part]:
    pairs = piece.all_pairs()
    projection = Projection(piece.text, line, np.zeros(len(line.target_spans), bool))
    marks = {
        p: style.marks(p) if p.role in (Role.QUOTE, Role.BRACKET) else (p.opening, p.closing) for p in pairs
    }
    if line.text.split() == piece.text.split() and all(marks[p] == (p.opening, p.closing) for p in pairs):
        return [Part(piece.given, piece.origin)]
    marks |= _decoders_quotes(piece, projection, marks)
    asides = _drop_decoders_marks(piece, pairs, projection)
    stretches = projection.stretches(piece.pairs)
    for opening, closing in asides:
        if not any(_disturbs(stretch, opening, closing) for stretch in stretches.values()):
            projection.dropped[[opening, closing]] = False
    return _Writer(piece, projection, style, marks).parts(stretches)


def _disturbs(stretch: Stretch, opening: int, closing: int) -> bool:
    """Whether brackets at these tokens would cross a pair's marks, hold them or double them."""
    return stretch == (opening, closing + 1) or any(opening < edge <= closing for edge in stretch)


def _decoders_quotes(
    piece: Piece, projection: Projection, marks: dict[Pair, tuple[str, str]]
) -> dict[Pair, tuple[str, str]]:
    """The rules know where translators chose other quotes than their usual ones. Nested ones must differ."""
    chosen, line = {}, projection.line
    for pair in piece.pairs:
        has_inner_spaces = len("".join(marks[pair])) != 2  # as in French, which only the usual pair has
        if pair.role is Role.QUOTE and pair.shown and not pair.inner and not has_inner_spaces:
            first, stop = projection.source_tokens(pair.start, pair.stop)
            ends = [projection.linked(token, token + 1).tolist() for token in (first - 1, stop)]
            words = ([line.text[slice(*line.target_spans[token])] for token in end] for end in ends)
            opening, closing = ("".join(filter(QUOTES.__contains__, end)) for end in words)
            if opening + closing in QUOTE_PAIRS:
                chosen[pair] = opening, closing
    return chosen


def _drop_decoders_marks(piece: Piece, pairs: list[Pair], projection: Projection) -> list[tuple[int, int]]:
    """Those that stand for a pair's, and those that a rule brought along, unless they all pair up.

    Returns the dropped brackets that rules put round an aside, such as a gloss, which reads badly without.
    """
    line, dropped = projection.line, projection.dropped
    words = [line.text[start:stop] for start, stop in line.target_spans.tolist()]
    is_mark = np.array([word in ENCLOSING or word in SINGLE or word == "**" for word in words], bool)
    is_given = np.array(
        [piece.text[start:stop] in ENCLOSING for start, stop in line.source_spans.tolist()], bool
    )
    for pair in pairs:
        if pair.shown:
            first, stop = projection.source_tokens(pair.start, pair.stop)
            for token in {first - 1, stop} & {*range(len(is_given))}:
                dropped[projection.linked(token, token + 1)] = True
                is_given[token] = False
    dropped &= is_mark
    invented = np.array([word in ENCLOSING for word in words], bool) & ~dropped
    invented[line.links[is_given[line.links[:, 0]], 1]] = False
    places = np.flatnonzero(invented).tolist()
    if not pairs and is_balanced([words[place] for place in places]):
        return []
    dropped |= invented
    return [
        (opening, closing)
        for opening, closing in pairwise(places)
        if BRACKETS.get(words[opening]) == words[closing] and closing > opening + 1
    ]


def _is_sentence(text: str) -> bool:
    return not text[:1].islower() and is_stop(text[-1:])


def is_balanced(marks: list[str]) -> bool:
    awaited: list[str] = []
    for mark in marks:
        if mark in BRACKETS:
            awaited.append(BRACKETS[mark])
        elif mark in DOUBLE and awaited[-1:] != ['"']:
            awaited.append('"')
        elif not awaited or awaited.pop() != ('"' if mark in DOUBLE else mark):
            return False
    return not awaited


class _Writer:
    def __init__(
        self, piece: Piece, projection: Projection, style: Style, marks: dict[Pair, tuple[str, str]]
    ) -> None:
        self._piece, self._projection, self._style, self._marks = piece, projection, style, marks
        self._text, self._spans = projection.line.text, projection.line.target_spans.tolist()
        self._stand_ins, self._lost = self._find_stand_ins()
        self._parts = [Part(self._text[: self._spans[0][0]])] if self._spans else []
        self._waiting: list[Part] = []  # opening marks, which come after the next token's gap
        self._opens_sentence = False  # the next token does, inside quotes
        self._opens_quotation = False  # the next token does, and the source has a space before the quote
        self._last: int | None = None  # the last token written
        self._last_part = Part("")  # and its text

    def parts(self, stretches: dict[Pair, Stretch]) -> list[Part]:
        def in_order(pairs: list[Pair]) -> list[tuple[Pair, bool]]:
            return [(pair, True) for pair in sorted(pairs, key=stretches.__getitem__)][::-1]

        pending, done, inside_tokens = in_order(self._piece.pairs), 0, self._place_inside_tokens(stretches)
        while pending:
            pair, opens = pending.pop()
            if pair in inside_tokens:
                continue
            place = stretches[pair][not opens]
            self._write_tokens(done, place)
            done = max(done, place)
            clings = pair.start == pair.stop and self._piece.text[pair.start - 1 : pair.start].strip()
            part = Part(
                self._marks[pair][not opens],
                pair.origin if opens and pair.role in (Role.TAG, Role.POINT) else None,
            )
            (self._waiting if self._waiting or (opens and not clings) else self._parts).append(part)
            if opens and pair.role is Role.QUOTE:
                at = pair.origin - self._piece.origin
                self._opens_quotation |= self._piece.given[at - 1 : at].isspace()
                self._opens_sentence |= _is_sentence(self._piece.text[pair.start : pair.stop])
            if opens:
                pending += [(pair, False), *in_order(pair.inner)]
        self._write_tokens(done, len(self._spans))
        lost = (part for found in self._lost for part in (Part(" "), Part(found.text, found.origin)))
        return [*self._parts, *self._waiting, *lost]

    def _place_inside_tokens(self, stretches: dict[Pair, Stretch]) -> set[Pair]:
        """Tags inside a token that comes out as it went in, as in H<sub>2</sub>O, stay where they are."""
        placed, spans = set(), self._projection.line.source_spans
        taken = set(self._stand_ins)
        rooms = {inner: stretches[pair] for pair in stretches for inner in pair.inner}
        for pair in self._piece.all_pairs():
            first, stop = self._projection.source_tokens(pair.start, pair.stop)
            if pair.inner or pair.role is not Role.TAG or stop != first + 1:
                continue
            (start, end), room = spans[first].tolist(), rooms.get(pair, (0, len(self._spans)))
            if not start <= pair.start < pair.stop <= end or (pair.start, pair.stop) == (start, end):
                continue
            for token in self._projection.linked(first, stop).tolist():
                if (
                    self._text[slice(*self._spans[token])] == self._piece.text[start:end]
                    and room[0] <= token < room[1]
                    and token not in taken
                ):
                    shift = self._spans[token][0] - start
                    ends = (pair.start, pair.opening), (pair.stop, pair.closing)
                    inserted = [(at + shift, StandIn(at, at, text, pair.origin)) for at, text in ends]
                    self._stand_ins[token] = [*self._stand_ins.get(token, ()), *inserted]
                    placed.add(pair)
                    break
        return placed

    def _write_tokens(self, first: int, stop: int) -> None:
        for token in range(first, stop):
            if self._projection.dropped[token]:
                continue
            self._parts += [Part(self._gap(token)), *self._waiting]
            self._waiting, self._last = [], token
            start, end = self._spans[token]
            for offset, found in self._stand_ins.get(token, ()):
                self._parts += [Part(self._text[start:offset]), Part(found.text, found.origin)]
                start = offset + found.stop - found.start
            rest, opens = self._text[start:end], self._opens_sentence and token not in self._stand_ins
            self._parts.append(Part(self._style.capitalize(rest) if opens and rest.isalpha() else rest))
            self._opens_sentence = self._opens_quotation = False
            self._last_part = self._parts[-1]

    def _gap(self, token: int) -> str:
        """Where marks were dropped, their outer gaps serve the marks that take their place."""
        if self._last is None:
            return ""
        spans = self._spans[self._last : token + 1]
        gaps = [self._text[left[1] : right[0]] for left, right in pairwise(spans)]
        if len(gaps) > 1 and not any(gaps) and self._opens_quotation:  # the decoder's quote was a closing one
            return self._style.gap(self._text[slice(*spans[0])], "``")
        if len(gaps) == 1 or not any(gaps):
            return gaps[0]
        has_closed = self._parts[-1] is not self._last_part
        if has_closed != bool(self._waiting) and (gap := gaps[-1 if has_closed else 0]):
            return gap
        return self._style.gap(self._text[slice(*spans[0])], self._text[slice(*spans[-1])])

    def _find_stand_ins(self) -> tuple[dict[int, list[tuple[int, StandIn]]], list[StandIn]]:
        """By target token, where the copy of each starts in the text; and any that has no copy."""
        found: dict[int, list[tuple[int, StandIn]]] = {}
        lost = []
        for stand_in in self._piece.stand_ins:
            spelt = self._piece.text[stand_in.start : stand_in.stop]
            for token in self._projection.linked(
                *self._projection.source_tokens(stand_in.start, stand_in.stop)
            ).tolist():
                earlier = found.get(token, [])
                start = earlier[-1][0] + 1 if earlier else self._spans[token][0]
                if (offset := self._text.find(spelt, start, self._spans[token][1])) >= 0:
                    found[token] = [*earlier, (offset, stand_in)]
                    break
            else:
                lost.append(stand_in)
        return found, lost

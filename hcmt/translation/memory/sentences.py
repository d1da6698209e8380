"""Cutting a line into the sentences that can be corrected, and translated, each by itself."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise

import regex

from hcmt.text.codec import TextCodec
from hcmt.text.structure.codes import CLOSING, CODE, END, OPENING, POINT, WORD
from hcmt.text.tokenising.characters import pattern

Span = tuple[int, int]

_AFTER_STOP_TOKEN = pattern(r"(?<= \p{Sentence_Terminal} )(?=\w)")
_DOT_BEFORE_CAPITAL = pattern(r"\.\s+(?=\p{Lu})")
_ENCLOSING = pattern(r"""(?P<quote>["“”„«»])|<(?P<closes>/)?(?P<tag>\w+)[^<>]*>|(?P<closes>\p{Pe})|\p{Ps}""")
_BEFORE = re.compile(rf"(?:\s|[{OPENING}{CLOSING}{POINT}][0-9]+{END})*")
_AFTER_BACKWARDS = re.compile(rf"(?:\s|{END}[0-9]+[{OPENING}{CLOSING}{POINT}])*")


def sentence_spans(
    codec: TextCodec, lines: Sequence[str], of_target: bool = False, eager: bool = False
) -> dict[int, list[Span]]:
    """By line, for those that have several. Between them lie white space and codes round whole sentences.

    If `eager`, a dot before a capital ends a sentence even where it may be an abbreviation's or a number's.
    """
    stops = (codec.conventions.target if of_target else codec.conventions.source).stops
    may_go_on = _inner_stop("".join(filter(stops.get, stops))).search
    rows = [row for row, line in enumerate(lines) if codec.settings.tokenized or may_go_on(line)]
    texts = [CODE.sub(_blanked, lines[row]) for row in rows]
    if codec.settings.tokenized or not rows:
        starts = [[found.start() for found in _AFTER_STOP_TOKEN.finditer(text)] for text in texts]
    else:
        starts = codec.sentence_starts(texts, of_target)
    if eager:
        more = ([found.end() for found in _DOT_BEFORE_CAPITAL.finditer(text)] for text in texts)
        starts = [sorted({*own, *others}) for own, others in zip(starts, more, strict=True)]
    found = {row: _spans(lines[row], own) for row, own in zip(rows, starts, strict=True) if own}
    return {row: spans for row, spans in found.items() if len(spans) > 1}


def core_span(line: str, start: int = 0, stop: int | None = None) -> Span:
    """Without the white space and codes at the edges, but for halves of pairs whose other half is inside."""
    text = line[start:stop]
    first, last = _bare_span(text)
    inner = {code["number"] for code in CODE.finditer(text, first, last)}
    for code in CODE.finditer(text):
        if code["number"] in inner:
            first, last = min(first, code.start()), max(last, code.end())
    return start + first, start + last


@cache
def _inner_stop(learnt: str) -> regex.Pattern[str]:
    """A line without one need not be tokenised. No sentence opens in lower case, or inside a dotted word."""
    stops = rf"\p{{Sentence_Terminal}}{regex.escape(learnt)}"
    goes_on = rf"(?!(?<=\.)\w| +\p{{Changes_When_Titlecased}})[^\w{stops}]*\w"
    return pattern(rf"(?:[{stops}]|;(?<=\p{{Greek}}\W?;)){goes_on}")


def _bare_span(text: str) -> Span:
    first = _BEFORE.match(text).end()  # type: ignore[union-attr]
    return first, len(text) - _AFTER_BACKWARDS.match(text[first:][::-1]).end()  # type: ignore[union-attr]


def _blanked(code: re.Match[str]) -> str:
    return ("X" if code["kind"] == WORD else " ") * len(code[0])


def _spans(line: str, starts: list[int]) -> list[Span]:
    ends = [0, *_outside_brackets(line, starts), len(line)]
    ends[1:-1] = [_before_openings(line, *two) for two in pairwise(ends[:-1])]
    bare = [(start, *_bare_span(line[start:stop])) for start, stop in pairwise(ends)]
    edges = [start + edge for start, *both in bare for edge in both]  # a sentence lies from an even one on
    opened, joined = {}, set[int]()
    for code in CODE.finditer(line):
        if code["kind"] == OPENING:
            opened[code["number"]] = code.start()
        elif code["kind"] == CLOSING:
            halves = opened.get(code["number"], 0), code.start()
            if any(bisect_right(edges, half) % 2 for half in halves):  # it starts or ends amid a sentence
                joined.update(range(bisect_right(ends, halves[0]), bisect_left(ends, halves[1])))
    kept = [end for number, end in enumerate(ends) if number not in joined]
    return [core_span(line, start, stop) for start, stop in pairwise(kept)]


def _before_openings(line: str, earlier: int, start: int) -> int:
    """A sentence starts with the pairs that open just before its first word."""
    gap = earlier + _bare_span(line[earlier:start])[1]
    closed = line.rfind(CLOSING, gap, start)
    opening = line.find(OPENING, max(gap, closed), start)
    return start if opening < 0 else opening


def _outside_brackets(line: str, starts: list[int]) -> list[int]:
    """Those that no bracket, quotation or element of markup runs across. A mark without a partner is none."""
    opened: dict[str, list[int]] = {}
    changes = [0] * (len(starts) + 1)  # in the number of pairs that are open, at each start
    for mark in _ENCLOSING.finditer(line):
        waiting = opened.setdefault('"' if mark["quote"] else mark["tag"] or "(", [])
        if waiting and (mark["closes"] or mark["quote"]):
            changes[bisect_right(starts, waiting.pop())] += 1
            changes[bisect_right(starts, mark.start())] -= 1
        elif not mark["closes"]:
            waiting.append(mark.start())
    return [start for start, depth in zip(starts, accumulate(changes), strict=False) if not depth]

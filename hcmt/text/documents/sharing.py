"""Sharing a translation out over the lines or cues that its source was spread over."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import regex

from hcmt.text.structure.codes import CLOSING, CODE, OPENING, WORD

UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}ー\u3001-\u303f\uff01-\uff60]")
_UNIT = regex.compile(rf"{CODE.pattern}|[ ]+|\{{[^{{}}]{{0,80}}\}}|</?\w[^<>]{{0,200}}>|\X")
_STARTS_NO_LINE = regex.compile(r"[\p{Pe}\p{Pf}\p{Po}ー]")
_ENDS_NO_LINE = regex.compile(r"[\p{Ps}\p{Pi}]")
PAUSES = tuple(",;:.!?，、；：。！？،।")
_PAUSE_WORTH = 8  # characters by which a cut moves to follow punctuation


class SourceCut(NamedTuple):
    """Where a source was cut."""

    width: float  # of the text before it
    at_pause: bool  # it followed punctuation, as the translation's cut then should


def cuts(line: str, places: Sequence[SourceCut], whole: float) -> list[tuple[int, int]]:
    """Where to cut, as spans of spaces, in the proportions in which `places` cut a width of `whole`.

    Every part holds something to read, so there are fewer cuts than places in a line of too few words.
    """
    spans, widths, total = _gaps(line)
    chosen: list[tuple[int, int]] = []
    low = 0
    places = places[: len(spans)]
    for done, place in enumerate(places):
        high = len(spans) - (len(places) - done)  # the last gap that leaves one for each later cut
        wanted, worth = place.width / whole * total, _PAUSE_WORTH * place.at_pause
        near = min(bisect_left(widths, wanted, low), high)
        _, best = min(
            (abs(widths[gap] - wanted) - worth * (line[spans[gap][0] - 1] in PAUSES), gap)
            for gap in range(max(low, near - _PAUSE_WORTH), min(high, near + _PAUSE_WORTH) + 1)
        )
        chosen.append(spans[best])
        low = best + 1
    return chosen


def _gaps(line: str) -> tuple[list[tuple[int, int]], list[int], int]:
    """The places where a line may end, the width of the text before each, and the whole width."""
    spans, widths = [], []
    width, previous, previous_end = 0, "", 0
    space: tuple[int, int] | None = None
    for unit in _UNIT.finditer(line):
        if unit["kind"] and unit["kind"] != WORD:
            if unit["kind"] != OPENING and (unit["kind"] == CLOSING or previous_end == unit.start()):
                previous_end = unit.end()
        elif unit[0][0] == " ":
            space = space or unit.span()
        else:
            if previous and (space or _may_part(previous, unit[0])):
                spans.append(space or (previous_end, previous_end))
                widths.append(width)
            width += bool(space) + len(unit[0])
            previous, previous_end, space = unit[0], unit.end(), None
    return spans, widths, width


def _may_part(before: str, after: str) -> bool:
    unspaced = UNSPACED.match(before) and UNSPACED.match(after)
    return bool(unspaced) and not _ENDS_NO_LINE.match(before) and not _STARTS_NO_LINE.match(after)


def width_of(line: str) -> int:
    return len(CODE.sub(lambda code: code[0] if code["kind"] == WORD else "", line))

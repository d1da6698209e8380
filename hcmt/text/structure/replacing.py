"""A passage's translation with all that was lifted off it back in place.

The decoder's own quotes and brackets give way, `Projection` finds the tokens that each pair goes round, and
the pairs' ends and the placeholders are woven into the text.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, pairwise, takewhile
from typing import NamedTuple

from hcmt.text.restoring.marks import family_of
from hcmt.text.structure.lifting import LiftedPassage, Pair, StandIn
from hcmt.text.structure.marks import BRACKETS, PUNCTUATION, Role
from hcmt.text.structure.projection import Projection, Stretch
from hcmt.text.tokenising.characters import is_stop, pattern
from hcmt.text.tokenising.quotes import DOUBLE, QUOTES, SINGLE
from hcmt.text.written import LinkedLine

ENCLOSING = frozenset([*BRACKETS, *BRACKETS.values(), *DOUBLE])
QUOTE_PAIRS = frozenset(["“”", "„“", "„”", "«»", "»«", "「」", "‘’", "‚‘", "‚’", "‹›", "›‹", "『』"])
_ANY_END = ENCLOSING | SINGLE | {"**"}
_STOP_AFTER_QUOTED_STOP = pattern(r"\p{Sentence_Terminal}\s?\p{Quotation_Mark}+\p{Sentence_Terminal}")

Shapes = dict[Pair, tuple[str, str]]  # how each pair's two ends are written


class Snippet(NamedTuple):
    text: str
    origin: int | None = None  # where it stood in the line, if it is the line's own markup or placeholder


class Style(NamedTuple):
    """How the target language writes."""

    marks: Callable[[Pair], tuple[str, str]]  # a pair of quotes or brackets
    gap: Callable[[str, str], str]  # between two tokens
    capitalize: Callable[[str], str]


class _End(NamedTuple):
    """One end of a pair, between two tokens."""

    snippet: Snippet
    leads: bool = False  # it goes with the token after it, and not with the one before
    is_spaced_quote: bool = False  # it opens a quotation, and the source has a space before it
    opens_sentence: bool = False  # it opens a quotation that is a whole sentence
    is_gap: bool = False  # it is all that parts two words, as `&nbsp;` may be


class _Insertion(NamedTuple):
    """What takes the place of some characters, or of none, inside a token of the translation."""

    start: int
    stop: int
    snippet: Snippet


def replace_marks(passage: LiftedPassage, line: LinkedLine, style: Style) -> list[Snippet]:
    given = {pair: (pair.opening, pair.closing) for pair in passage.all_pairs()}
    shapes = given | {pair: style.marks(pair) for pair in given if pair.role in PUNCTUATION}
    if line.text.split() == passage.text.split() and shapes == given:
        return [Snippet(passage.given, passage.origin)]
    projection = Projection(passage.text, line)
    shapes |= _decoders_quotes(passage, projection, shapes)
    asides = _drop_decoders_marks(list(given), projection)
    stretches = projection.stretches(passage.pairs)
    taken, edges = set(stretches.values()), set(chain.from_iterable(stretches.values()))
    for (
        opening,
        closing,
    ) in asides:  # they stay unless they would cross a pair's marks, hold them or double them
        if (opening, closing + 1) not in taken and edges.isdisjoint(range(opening + 1, closing + 1)):
            projection.dropped -= {opening, closing}
    if not _STOP_AFTER_QUOTED_STOP.search(passage.given):
        projection.dropped.update(_doubled_stops(stretches, projection))

    insertions, lost = _find_stand_ins(passage, projection)
    for pair in _insert_inner_tags(passage, projection, stretches, insertions):
        del stretches[pair]
    woven = _weave(projection, _ends(passage, stretches, shapes), insertions, style)
    return [*woven, *(snippet for one in lost for snippet in (Snippet(" "), Snippet(one.text, one.origin)))]


def _decoders_quotes(passage: LiftedPassage, projection: Projection, shapes: Shapes) -> Shapes:
    """The rules know where translators chose other quotes than their usual ones. Nested ones must differ."""
    chosen = {}
    for pair in passage.pairs:
        has_inner_spaces = len("".join(shapes[pair])) != 2  # as in French, which only the usual pair has
        if pair.role is Role.QUOTE and pair.shown and not pair.inner and not has_inner_spaces:
            first, stop = projection.source_tokens(pair.start, pair.stop)
            ends = (map(projection.words.__getitem__, projection.targets(end)) for end in (first - 1, stop))
            opening, closing = ("".join(filter(QUOTES.__contains__, words)) for words in ends)
            if opening + closing in QUOTE_PAIRS:
                chosen[pair] = opening, closing
    return chosen


def _drop_decoders_marks(pairs: list[Pair], projection: Projection) -> list[tuple[int, int]]:
    """Those that stand for a pair's, and those that a rule brought along, unless they all pair up.

    Returns the dropped brackets that rules put round an aside, such as a gloss, which reads badly without.
    """
    words, dropped = projection.words, projection.dropped
    sources = [projection.source[start:stop] for start, stop in projection.source_spans]
    unpaired = {token for token, source in enumerate(sources) if source in ENCLOSING}
    for pair in pairs:
        if pair.shown:
            first, stop = projection.source_tokens(pair.start, pair.stop)
            unpaired -= {first - 1, stop}
            ends = projection.targets(first - 1) + projection.targets(stop)
            dropped.update(token for token in ends if words[token] in _ANY_END)
    others = dropped.union(*map(projection.targets, unpaired))
    invented = [token for token, word in enumerate(words) if word in ENCLOSING and token not in others]
    if not pairs and _is_balanced([words[token] for token in invented]):
        return []
    dropped.update(invented)
    return [
        (opening, closing)
        for opening, closing in pairwise(invented)
        if BRACKETS.get(words[opening]) == words[closing] and closing > opening + 1
    ]


def _is_balanced(marks: list[str]) -> bool:
    awaited: list[str] = []
    for mark in marks:
        if mark in BRACKETS:
            awaited.append(BRACKETS[mark])
        elif mark in DOUBLE and awaited[-1:] != ['"']:
            awaited.append('"')
        elif not awaited or awaited.pop() != ('"' if mark in DOUBLE else mark):
            return False
    return not awaited


def _doubled_stops(stretches: dict[Pair, Stretch], projection: Projection) -> list[int]:
    """The full stops after quotations that end in a stop, as where `he said.` was moved to the front."""
    words, found = projection.words, []
    written = [token for token in range(len(words)) if token not in projection.dropped]
    for pair, (start, stop) in stretches.items():
        rank = bisect_left(written, stop)
        if pair.role is Role.QUOTE and 0 < rank < len(written) and written[rank - 1] >= start:
            last, after = written[rank - 1 : rank + 1]
            found += [after] if is_stop(words[last]) and family_of(words[after]) == "." else []
    return found


def _find_stand_ins(
    passage: LiftedPassage, projection: Projection
) -> tuple[dict[int, list[_Insertion]], list[StandIn]]:
    """By target token, the placeholder for each stand-in's copy; and the stand-ins that have no copy."""
    found: dict[int, list[_Insertion]] = {}
    lost = []
    for stand_in in passage.stand_ins:
        spelt = passage.text[stand_in.start : stand_in.stop]
        for token in projection.linked(*projection.source_tokens(stand_in.start, stand_in.stop)):
            start, stop = projection.spans[token]
            start = projection.text.find(spelt, found[token][-1].stop if token in found else start, stop)
            if start >= 0:
                snippet = Snippet(stand_in.text, stand_in.origin)
                found.setdefault(token, []).append(_Insertion(start, start + len(spelt), snippet))
                break
        else:
            lost.append(stand_in)
    return found, lost


def _insert_inner_tags(
    passage: LiftedPassage,
    projection: Projection,
    stretches: dict[Pair, Stretch],
    found: dict[int, list[_Insertion]],
) -> list[Pair]:
    """Tags inside a token that comes out as it went in, as in H<sub>2</sub>O, stay there. Returns those."""
    inserted, taken = [], set(found)
    rooms = {inner: stretches[pair] for pair in stretches for inner in pair.inner}
    for pair in passage.all_pairs():
        first, stop = projection.source_tokens(pair.start, pair.stop)
        if pair.inner or pair.role is not Role.TAG or stop != first + 1:
            continue
        start, end = projection.source_spans[first]
        room = range(*rooms.get(pair, (0, len(projection.words))))
        if not start <= pair.start < pair.stop <= end or (pair.start, pair.stop) == (start, end):
            continue
        for token in projection.targets(first):
            if projection.words[token] == passage.text[start:end] and token in room and token not in taken:
                shift = projection.spans[token][0] - start
                for at, text in (pair.start + shift, pair.opening), (pair.stop + shift, pair.closing):
                    found.setdefault(token, []).append(_Insertion(at, at, Snippet(text, pair.origin)))
                inserted.append(pair)
                break
    return inserted


def _ends(
    passage: LiftedPassage, stretches: dict[Pair, Stretch], shapes: Shapes
) -> Iterator[tuple[int, _End]]:
    """The ends of the pairs as they are to be written, each with the token that it stands before."""

    def openings(pairs: list[Pair]) -> list[tuple[Pair, bool]]:
        in_order = sorted(filter(stretches.__contains__, pairs), key=stretches.__getitem__)
        return [(pair, True) for pair in reversed(in_order)]

    pending = openings(passage.pairs)
    while pending:
        pair, opens = pending.pop()
        if opens:
            yield stretches[pair][0], _opening(passage, pair, shapes[pair][0])
            pending += [(pair, False), *openings(pair.inner)]
        else:
            yield stretches[pair][1], _End(Snippet(shapes[pair][1]))


def _opening(passage: LiftedPassage, pair: Pair, shape: str) -> _End:
    """A pair with nothing inside stays with the word that it was written up against."""
    at = pair.origin - passage.origin
    leads = pair.start < pair.stop or not passage.text[pair.start - 1 : pair.start].strip()
    if pair.role is not Role.QUOTE:
        is_gap = shape[0] == "&" and passage.text[pair.start - 1 : pair.start] == " " != passage.given[at - 1]
        return _End(Snippet(shape, None if pair.role is Role.BRACKET else pair.origin), leads, is_gap=is_gap)
    inside = passage.text[pair.start : pair.stop]
    is_sentence = not inside[:1].islower() and is_stop(inside[-1:])
    return _End(Snippet(shape), leads, passage.given[at - 1 : at].isspace(), is_sentence)


def _weave(
    projection: Projection,
    ends: Iterator[tuple[int, _End]],
    insertions: dict[int, list[_Insertion]],
    style: Style,
) -> Iterator[Snippet]:
    text, spans = projection.text, projection.spans
    written, rank = [token for token in range(len(spans)) if token not in projection.dropped], 0
    joints: dict[int, list[_End]] = defaultdict(list)  # by the rank of the written token that follows
    for token, end in ends:
        rank = max(rank, bisect_left(written, token))
        joints[rank].append(end)
    yield Snippet(text[: spans[0][0]] if spans else "")
    for rank, token in enumerate(written):
        if rank and rank not in joints and token not in insertions and written[rank - 1] == token - 1:
            yield Snippet(text[spans[token - 1][1] : spans[token][1]])  # most keep their gap too
            continue
        closing = list(takewhile(lambda end: not end.leads, joints[rank]))
        opening = joints[rank][len(closing) :]
        gap = _gap(text, spans[written[rank - 1] : token + 1], closing, opening, style) if rank else ""
        yield from (*(end.snippet for end in closing), Snippet(gap), *(end.snippet for end in opening))
        done, stop = spans[token]
        for insertion in insertions.get(token, ()):
            yield from (Snippet(text[done : insertion.start]), insertion.snippet)
            done = insertion.stop
        rest, opens = text[done:stop], any(end.opens_sentence for end in joints[rank])
        yield Snippet(
            style.capitalize(rest) if opens and token not in insertions and rest.isalpha() else rest
        )
    yield from (end.snippet for end in joints[len(written)])


def _gap(text: str, spans: list[list[int]], closing: list[_End], opening: list[_End], style: Style) -> str:
    """Between the first and last of these tokens. Any others were dropped, and their outer gaps may serve."""
    if any(end.is_gap for end in closing + opening):
        return ""
    gaps = [text[left[1] : right[0]] for left, right in pairwise(spans)]
    if len(gaps) == 1:
        return gaps[0]
    before, after = text[slice(*spans[0])], text[slice(*spans[-1])]
    if not any(gaps):  # the decoder may have written a closing quote for an opening one
        return style.gap(before, "``") if any(end.is_spaced_quote for end in closing + opening) else ""
    if closing and not opening and gaps[-1]:
        return gaps[-1]
    if opening and not closing and gaps[0]:
        return gaps[0]
    return style.gap(before, after)

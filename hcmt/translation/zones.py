"""Zones: stretches of the source whose translation must be there, in one piece.

A user drew them, by a tag, by quotes or by a glossary's term. Where the best translation breaks one, the
best that does not is taken from a k-best list, so this works with any decoder. Failing that, a chart decoder
is kept from crossing the zones' edges.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source
from hcmt.search.system import Derived, SecondPass, System
from hcmt.text.segments import Segments
from hcmt.text.vocabulary import UNKNOWN

START, STOP, IS_TERM, EDGE = range(4)  # the columns of a zone; EDGE is -1 if it must come first, 1 if last
SHORT_LIST, LONG_LIST = 40, 300
# What a translation pays for each zone that it scatters or drops. A term must not be either.
SCATTERED, DROPPED, BROKEN_TERM = 1, 3, 1 << 20

Search = Callable[[Source, SecondPass | None], Derived]


def word_zones(segments: Segments, spans: np.ndarray) -> Ragged | None:
    """(segment, zone, 4), from the segments' terms and from `spans` (span, 3): a line and its characters."""
    wholes, given, offsets = segments.whole_places, segments.input, segments.words.offsets
    terms = np.array(list(segments.whole.terms), np.int64)
    firsts, stops = np.searchsorted(wholes, (terms, terms + 1))
    terms = terms[(stops - firsts > 1) | (segments.words.values[firsts] != UNKNOWN)]  # the rest are copied
    if not len(terms) and not len(spans):
        return None
    characters = spans[:, 1:] + given.text.line_starts[spans[:, :1]]
    firsts = np.append(terms, np.searchsorted(given.given_spans[:, 1], characters[:, 0], "right"))
    stops = np.append(terms + 1, np.searchsorted(given.given_spans[:, 0], characters[:, 1]))
    zones = np.stack([*np.searchsorted(wholes, (firsts, stops)), np.arange(len(firsts)) < len(terms)], axis=1)
    zones = zones[zones[:, START] < zones[:, STOP]]
    # One that goes on into other sentences is two: it must close its first sentence, and open its last.
    heads, tails = np.searchsorted(offsets, zones[:, :IS_TERM].T - [[0], [1]], "right") - 1
    is_long, opening = heads < tails, zones[heads < tails]
    zones[is_long, STOP], opening[:, START] = offsets[heads[is_long] + 1], offsets[tails[is_long]]
    edges = np.concatenate([is_long, np.full(len(opening), -1)])
    zones, rows = np.column_stack([np.concatenate([zones, opening]), edges]), np.append(heads, tails[is_long])
    zones[:, :IS_TERM] -= offsets[rows, None]
    return Ragged(
        zones[np.argsort(rows, kind="stable")], offsets_of(np.bincount(rows, minlength=len(segments)))
    )


def breakage(zones: Ragged, hypotheses: Hypotheses, links: Ragged) -> np.ndarray:
    """(hypothesis,) int64: 0 for one that keeps all the zones of its sentence."""
    own = zones.take(hypotheses.sentence_ids())  # a case is one zone in one hypothesis
    found = links.take(own.row_ids())
    cases, (sources, targets) = found.row_ids(), found.values.astype(np.int64).T
    inside = (sources >= own.values[cases, START]) & (sources < own.values[cases, STOP])
    first, last = np.full(len(found), np.iinfo(np.int64).max), np.full(len(found), -1)
    np.minimum.at(first, cases[inside], targets[inside])
    np.maximum.at(last, cases[inside], targets[inside])
    edges = own.values[cases, EDGE]
    between = ((targets >= first[cases]) | (edges < 0)) & ((targets <= last[cases]) | (edges > 0))
    intruders = np.bincount(cases[between & ~inside], minlength=len(found))
    costs = np.where(last < 0, DROPPED, SCATTERED * (intruders > 0))
    costs = np.where(own.values[:, IS_TERM] & (costs > 0), BROKEN_TERM, costs)
    return np.bincount(own.row_ids(), costs, len(own)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class ZoneKeeper:
    """A second pass that keeps the translations which break the fewest zones, and hands them to `then`."""

    then: SecondPass | None
    k: int
    choices: int  # how many translations it chooses from

    @property
    def depth(self) -> int:
        return max(self.then.depth if self.then else self.k, self.choices)

    def decode(self, system: System, source: Source, k: int) -> Hypotheses:
        found = system.decode(source, self.depth, derivations=True)
        return self(source, found, system.word_links(found), k)

    def __call__(self, source: Source, hypotheses: Hypotheses, links: Ragged, k: int) -> Hypotheses:
        assert source.zones is not None
        costs, sentences = breakage(source.zones, hypotheses, links), hypotheses.sentence_ids()
        ranks = np.arange(len(costs)) - hypotheses.offsets[sentences]
        # The choice must not depend on k, or a k-best list would not open with the best translation.
        counted = np.where(ranks < self.choices, costs, costs.max())
        least = np.minimum.reduceat(counted, hypotheses.offsets[:-1])
        rows = np.flatnonzero(costs <= least[sentences])
        ranks = np.arange(len(rows)) - np.searchsorted(sentences[rows], sentences[rows])
        rows = rows[ranks < (self.then.depth if self.then else k)]
        kept = hypotheses.select(rows, np.searchsorted(sentences[rows], np.arange(len(hypotheses) + 1)))
        return self.then(source, kept, links.take(rows), k) if self.then else kept


def search_in_zones(search: Search, source: Source, second_pass: SecondPass | None, k: int) -> Derived:
    """Where a zone is broken, search again, by ever stronger means."""
    found = search(source, second_pass)
    if source.zones is None:
        return found
    retries: list[tuple[int, int, Callable[[Source], Source]]] = [
        (SCATTERED, SHORT_LIST, replace),
        (SCATTERED, LONG_LIST, replace),
        (SCATTERED, SHORT_LIST, _with_walls),
        (BROKEN_TERM, SHORT_LIST, _with_hidden_terms),
    ]
    for least_cost, choices, changed in retries:
        costs = _worst(source, found)
        if len(rows := np.flatnonzero(costs >= least_cost)):
            part = changed(source.take(rows))
            again = search(part, ZoneKeeper(second_pass, k, choices))
            better = (_worst(part, again) < costs[rows]) | (least_cost == BROKEN_TERM)
            found = _spliced(found, again, rows[better], np.flatnonzero(better))
    return found


def _worst(source: Source, found: Derived) -> np.ndarray:
    """(sentence,) the highest cost in its list."""
    assert source.zones is not None
    return np.maximum.reduceat(
        breakage(source.zones, found.hypotheses, found.links), found.hypotheses.offsets[:-1]
    )


def _with_walls(source: Source) -> Source:
    assert source.zones is not None
    walls = np.zeros(len(source.copies) + 1, bool)
    walls[source.zones.values[:, :IS_TERM] + source.words.offsets[source.zones.row_ids(), None]] = True
    return replace(source, walls=walls[:-1])


def _with_hidden_terms(source: Source) -> Source:
    assert source.zones is not None
    words, zones = source.words.values.copy(), source.zones
    firsts = source.words.offsets[zones.row_ids()]
    for first, (start, stop, is_term, _) in zip(firsts.tolist(), zones.values.tolist(), strict=True):
        if is_term:
            words[first + start : first + stop] = UNKNOWN
    return replace(source, words=source.words.with_values(words), offers=None, offered=None)


def _spliced(found: Derived, again: Derived, rows: np.ndarray, new_rows: np.ndarray) -> Derived:
    order = np.arange(len(found.hypotheses))
    order[rows] = len(order) + new_rows
    both, steps = Hypotheses.concatenate([found.hypotheses, again.hypotheses]), found.steps + again.steps
    links = Ragged.concatenate([found.links, again.links])
    chosen = Ragged(np.arange(len(both.scores)), both.offsets).take(order).values
    return Derived(both.take(order), links.take(chosen), [steps[row] for row in order if steps])

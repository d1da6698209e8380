"""Zones: stretches of the source whose translation must be there, in one piece.

A user drew them, by a tag, by quotes or by a glossary's term.
"""

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.ranges import ranges
from hcmt.search.source import Source
from hcmt.text.segments import Segments
from hcmt.text.vocabulary import UNKNOWN

START, STOP, IS_TERM, PLACE = range(4)  # the columns of a zone, which counts the words of its segment
FIRST, ANYWHERE, LAST = -1, 0, 1  # the place of its translation in the segment's
# What a translation pays for each zone that it scatters or drops. A term must not be either.
SCATTERED, DROPPED, BROKEN_TERM = 1, 3, 1 << 20
_STRIDE = 1 << 16  # more than any position in a link


def word_zones(segments: Segments, spans: np.ndarray) -> Ragged | None:
    """(segment, zone, 4), from the segments' terms and from `spans` (span, 3): a line and its characters."""
    terms = _searched_terms(segments)
    if not len(terms) and not len(spans):
        return None
    tokens = np.concatenate([terms, _tokens_of(spans, segments)])
    is_term = np.arange(len(tokens)) < len(terms)
    starts, stops = np.searchsorted(segments.whole_places, tokens.T)
    zones = np.column_stack([starts, stops, is_term, np.full(len(tokens), ANYWHERE)])[starts < stops]
    return _by_segment(zones, segments.words.offsets)


def _searched_terms(segments: Segments) -> np.ndarray:
    """(term, 2): its range of tokens. A term that is one unknown word is copied, and cannot be broken."""
    terms = np.array(list(segments.whole.terms), np.int64)
    tokens = np.column_stack([terms, terms + 1])
    starts, stops = np.searchsorted(segments.whole_places, tokens.T)
    return tokens[(stops - starts > 1) | (segments.words.values[starts] != UNKNOWN)]


def _tokens_of(spans: np.ndarray, segments: Segments) -> np.ndarray:
    """(span, 2): the range of tokens that it touches."""
    starts, stops = spans[:, 1:].T + segments.input.text.line_starts[spans[:, 0]]
    opens, closes = segments.input.given_spans.T
    return np.column_stack([np.searchsorted(closes, starts, "right"), np.searchsorted(opens, stops)])


def _by_segment(zones: np.ndarray, offsets: np.ndarray) -> Ragged:
    """A zone that runs into later segments is two: one closes its first segment, and one opens its last."""
    heads = np.searchsorted(offsets, zones[:, START], "right") - 1
    tails = np.searchsorted(offsets, zones[:, STOP]) - 1
    runs_on = heads < tails
    ends = zones[runs_on]
    ends[:, START], ends[:, PLACE] = offsets[tails[runs_on]], FIRST
    zones[runs_on, STOP], zones[runs_on, PLACE] = offsets[heads[runs_on] + 1], LAST
    zones = np.unique(np.concatenate([zones, ends]), axis=0)  # in order, and many marks round a word are one
    rows = np.searchsorted(offsets, zones[:, START], "right") - 1
    zones[:, [START, STOP]] -= offsets[rows, None]
    return Ragged(zones, offsets_of(np.bincount(rows, minlength=len(offsets) - 1)))


def breakage(zones: Ragged, links: Ragged) -> np.ndarray:
    """(hypothesis,) int64: 0 for one that keeps all its zones. Both arguments have a row for each.

    A zone is scattered if the stretch of output that its links reach holds any other link.
    """
    # Each hypothesis counts its positions from an origin of its own, so that one search serves them all.
    origins, (starts, stops, is_term, places) = zones.row_ids() * _STRIDE, zones.values.T
    sources, targets = links.values.reshape(-1, 2).T + links.row_ids() * _STRIDE
    order = np.argsort(sources, kind="stable")
    own = np.searchsorted(sources[order], np.column_stack([origins + starts, origins + stops]))  # (zone, 2)
    reached = np.append(targets[order], 0)  # a range may start after the last link
    lowest = np.where(places == FIRST, origins, np.minimum.reduceat(reached, own.ravel())[::2])
    highest = np.where(places == LAST, origins + _STRIDE - 1, np.maximum.reduceat(reached, own.ravel())[::2])
    targets.sort(kind="stable")
    held = np.searchsorted(targets, highest, "right") - np.searchsorted(targets, lowest)
    counts = own[:, 1] - own[:, 0]
    costs = np.select([counts == 0, held > counts], [DROPPED, SCATTERED])
    costs[(costs > 0) & (is_term > 0)] = BROKEN_TERM
    return np.bincount(zones.row_ids(), costs, len(zones)).astype(np.int64)


def zone_edges(source: Source) -> np.ndarray:
    """(word,) bool: a zone starts or stops before it."""
    edges = np.zeros(len(source.copies) + 1, bool)
    edges[_in_batch(source)[:, [START, STOP]]] = True
    return edges[:-1]


def term_words(source: Source) -> np.ndarray:
    """(word,) bool: it is part of a term."""
    starts, stops, is_term, _ = _in_batch(source).T
    inside = np.zeros(len(source.copies), bool)
    inside[ranges(starts, (stops - starts) * is_term).values] = True
    return inside


def _in_batch(source: Source) -> np.ndarray:
    """(zone, 4), counting the words of all the sentences."""
    if source.zones is None:
        return np.zeros((0, 4), np.int64)
    zones = source.zones.values.copy()
    zones[:, [START, STOP]] += source.words.offsets[source.zones.row_ids(), None]
    return zones

"""The order model on the stack decoder.

A phrase swaps its words with the untranslated ones on its left, and some of its own with each other. The
first is priced with each move. The second is added to each option's score, span by span.
"""

from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.table import COPY_RULE
from hcmt.components.ordering.swaps import find_places
from hcmt.core.compiled import inline_kernel, kernel
from hcmt.core.ragged import Ragged
from hcmt.search.hypergraph import ESTIMATE, OWN, Ranking
from hcmt.search.hypotheses import STEP_END, STEP_RULE, STEP_START
from hcmt.search.stack.lattice import FIRST_OPTION, OPTION_COUNT, Lattice


class _Swaps(NamedTuple):
    scores: np.ndarray  # as Lattice.pair_scores
    patterns: np.ndarray
    links: np.ndarray
    link_offsets: np.ndarray
    places: np.ndarray  # (width,) int32: scratch

    @classmethod
    def of(cls, lattice: Lattice) -> "_Swaps":
        assert lattice.pair_scores is not None
        options, places = lattice.options, np.empty(lattice.spans.shape[1], np.int32)
        links = options.pattern_links
        return cls(lattice.pair_scores, options.patterns, links.values, links.offsets, places)


def rank_by_span(
    lattice: Lattice, ranking: Ranking, weights: np.ndarray, rule_limit: int
) -> tuple[np.ndarray, Ranking]:
    """The lattice's spans, each with ranks of its own; and their ranking, which counts the swaps inside."""
    spans = lattice.spans.copy()
    room = 1 + int(np.minimum(spans[:, :, OPTION_COUNT], rule_limit).sum())
    out = Ranking(np.zeros(room, np.int32), np.zeros((room, 2), np.float32))
    out.rules[COPY_RULE], out.scores[COPY_RULE] = COPY_RULE, ranking.scores[COPY_RULE]
    _rank(_Swaps.of(lattice), ranking, weights, rule_limit, spans, out)
    return spans, out


def order_features(lattice: Lattice, steps: Ragged, sentences: np.ndarray) -> np.ndarray:
    """(hypothesis, feature)."""
    return _sum_swaps(_Swaps.of(lattice), steps.values, steps.offsets, lattice.firsts[sentences])


@kernel
def _rank(
    swaps: _Swaps, ranking: Ranking, weights: np.ndarray, rule_limit: int, spans: np.ndarray, out: Ranking
) -> None:
    used, values = 1, np.empty(len(weights))
    for point in range(len(spans)):
        for width in range(1, spans.shape[1] + 1):
            span = spans[point, width - 1]
            first, count = span[FIRST_OPTION], min(span[OPTION_COUNT], rule_limit)
            if first == COPY_RULE or not count:
                continue
            for rank in range(first, first + count):
                values[:], gain = 0, np.float32(0)
                _add_inside(swaps, ranking.rules[rank], point, width, values)
                for name in range(len(weights)):
                    gain += np.float32(weights[name] * values[name])
                place, estimate = used + rank - first, ranking.scores[rank, ESTIMATE] + gain
                while place > used and out.scores[place - 1, ESTIMATE] < estimate:
                    out.rules[place], out.scores[place, OWN] = (
                        out.rules[place - 1],
                        out.scores[place - 1, OWN],
                    )
                    out.scores[place, ESTIMATE] = out.scores[place - 1, ESTIMATE]
                    place -= 1
                out.rules[place], out.scores[place, OWN] = (
                    ranking.rules[rank],
                    ranking.scores[rank, OWN] + gain,
                )
                out.scores[place, ESTIMATE] = estimate
            span[FIRST_OPTION], span[OPTION_COUNT] = used, count
            used += count


@kernel
def _sum_swaps(swaps: _Swaps, steps: np.ndarray, offsets: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    values = np.zeros((len(firsts), swaps.scores.shape[2]))
    for hypothesis in range(len(firsts)):
        first, furthest = firsts[hypothesis], 0
        for step in range(offsets[hypothesis], offsets[hypothesis + 1]):
            start, end = steps[step, STEP_START], steps[step, STEP_END]
            _add_inside(swaps, steps[step, STEP_RULE], first + start, end - start, values[hypothesis])
            for before in range(offsets[hypothesis], step if start < furthest else 0):
                for later in range(max(steps[before, STEP_START], end), steps[before, STEP_END]):
                    for word in range(start, end):
                        _add_pair(swaps.scores, first + word, later - word, values[hypothesis])
            furthest = max(furthest, end)
    return values


@inline_kernel
def _add_inside(swaps: _Swaps, option: int, point: int, width: int, values: np.ndarray) -> None:
    if width == 1:
        return
    pattern, places = swaps.patterns[option], swaps.places
    if find_places(swaps.links[swaps.link_offsets[pattern] : swaps.link_offsets[pattern + 1]], width, places):
        for later in range(1, width):
            for word in range(later):
                if places[word] > places[later]:
                    _add_pair(swaps.scores, point + word, later - word, values)


@inline_kernel
def _add_pair(scores: np.ndarray, point: int, distance: int, values: np.ndarray) -> None:
    for name in range(len(values) if distance <= scores.shape[1] else 0):
        values[name] += scores[point, distance - 1, name]

"""The rules of each source side that a batch matched, in groups that swap the same symbols.

What a group gains from the order model is a sum over pairs of words. Here it becomes a few *terms*, each a
multiple of the sum within one whole span. For `X1 X2` in reverse, they are +(X1 X2), -(X1) and -(X2).
"""

from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.table import RuleTable
from hcmt.components.ordering.swaps import find_places
from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.prefetching import prefetch
from hcmt.search.chart.forest import FIRST_RULE, RULE_COUNT
from hcmt.search.hypergraph import ESTIMATE, KEY_MULTIPLIER, OWN, Ranking
from hcmt.search.workspace import Workspace

# Columns of a side: its first rule plus one, or 0 in a free row; its range of groups.
SIDE_KEY, FIRST_GROUP, GROUP_STOP = range(3)
# Columns of a group: its ranges of ranks and of terms.
FIRST_RANK, FIRST_TERM = range(2)
# Columns of a term: its group within the side; its factor; and each end of its span, as so many words after
# an anchor. Anchor 0 is the rule's start, and anchor n is the end of its nth child.
GROUP, FACTOR, START_ANCHOR, START_WORDS, END_ANCHOR, END_WORDS = range(6)
AHEAD = 16  # bundles whose rules are loaded early


class OrderGroups(NamedTuple):
    of_bundle: np.ndarray  # (bundle,) int32: its side
    sides: np.ndarray  # (a power of 2, 3) int32: a hash table
    groups: np.ndarray  # (group + 1, 2) int32; a group's ranges end where the next row's begin
    best: np.ndarray  # (group,) float32: its best rule's estimate
    terms: np.ndarray  # (term, 6) int32
    ranking: Ranking


class _Patterns(NamedTuple):
    of_rule: np.ndarray
    links: np.ndarray
    link_offsets: np.ndarray
    slots: np.ndarray
    slot_offsets: np.ndarray


class _Scratch(NamedTuple):
    pattern_keys: np.ndarray  # (pattern,) int64: a hash of the pairs that it swaps, or 0 if not known yet
    keys: np.ndarray  # (rule of a side,) int64
    places: np.ndarray  # (symbol,) int32
    factors: np.ndarray  # (symbol + 1, symbol + 1) int32, by the span's two ends; 0 between uses
    ends: np.ndarray  # (symbol + 1, 2) int32: the anchor and the words before each symbol


def group_by_order(
    bundles: np.ndarray,
    table: RuleTable,
    ranking: Ranking,
    rule_limit: int,
    widest: int,
    workspace: Workspace,
) -> OrderGroups:
    """For rules of at most `widest` words. The result lives in `workspace`."""
    links, slots, array = table.pattern_links, table.pattern_slots, workspace.array
    patterns = _Patterns(table.patterns, links.values, links.offsets, slots.values, slots.offsets)
    scratch = _Scratch(
        pattern_keys=np.zeros(len(slots), np.int64),
        keys=array("order keys", (rule_limit,), np.int64),
        places=array("places", (widest + 2,)),
        factors=np.zeros((widest + 3, widest + 3), np.int32),
        ends=array("symbol ends", (widest + 3, 2)),
    )
    room = 2 * len(bundles) + widest**2
    while True:
        room *= 2
        out = OrderGroups(
            of_bundle=array("bundle sides", (len(bundles),)),
            sides=array("sides", (1 << (room // 16).bit_length(), 3)),
            groups=array("groups", (room, 2)),
            best=array("group estimates", (room,), np.float32),
            terms=array("terms", (room, 6)),
            ranking=Ranking(array("group rules", (room,)), array("group scores", (room, 2), np.float32)),
        )
        out.sides[:, SIDE_KEY] = 0
        if (ranks := _group(bundles, ranking, patterns, scratch, out)) >= 0:
            return out._replace(ranking=Ranking(out.ranking.rules[:ranks], out.ranking.scores[:ranks]))


@tight_kernel
def _group(
    bundles: np.ndarray, ranking: Ranking, patterns: _Patterns, scratch: _Scratch, out: OrderGroups
) -> int:
    """Find each bundle's side. Returns the number of ranks, or -1 if `out` is full."""
    mask, known, groups = len(out.sides) - 1, 0, 0
    out.groups[0, FIRST_RANK] = out.groups[0, FIRST_TERM] = 0
    for bundle in range(len(bundles)):
        ahead = bundles[min(bundle + AHEAD, len(bundles) - 1), FIRST_RULE]
        prefetch(ranking.rules, ahead)
        prefetch(ranking.scores, ahead)
        prefetch(patterns.of_rule, ahead)
        first = bundles[bundle, FIRST_RULE]
        side = np.uint32((first * KEY_MULTIPLIER >> 32) & mask)
        while (out.sides[side, SIDE_KEY] != first + 1) & (out.sides[side, SIDE_KEY] != 0):
            side = np.uint32((side + 1) & mask)
        if not out.sides[side, SIDE_KEY]:
            length = _find_ends(patterns, patterns.of_rule[first], scratch.ends)
            count, known = min(bundles[bundle, RULE_COUNT], len(scratch.keys)), known + 1
            used = max(out.groups[groups, FIRST_RANK], out.groups[groups, FIRST_TERM])
            if 4 * known > 3 * mask or used + count * (length * length + 1) >= len(out.groups):
                return -1
            out.sides[side, SIDE_KEY], out.sides[side, FIRST_GROUP] = first + 1, groups
            _find_keys(patterns, ranking.rules[first : first + count], length, scratch)
            groups = _group_side(ranking, first, count, patterns, length, groups, scratch, out)
            out.sides[side, GROUP_STOP] = groups
        out.of_bundle[bundle] = side
    return out.groups[groups, FIRST_RANK]


@inline_kernel
def _find_ends(patterns: _Patterns, pattern: int, ends: np.ndarray) -> int:
    """Returns the number of source symbols."""
    first = patterns.slot_offsets[pattern]
    ends[0, 0] = ends[0, 1] = 0
    for symbol in range(patterns.slot_offsets[pattern + 1] - first):
        is_slot = patterns.slots[first + symbol] != 0
        ends[symbol + 1, 0] = ends[symbol, 0] + is_slot
        ends[symbol + 1, 1] = 0 if is_slot else ends[symbol, 1] + 1
    return patterns.slot_offsets[pattern + 1] - first


@inline_kernel
def _swaps_any(patterns: _Patterns, pattern: int, length: int, places: np.ndarray) -> bool:
    links = patterns.links[patterns.link_offsets[pattern] : patterns.link_offsets[pattern + 1]]
    return length > 1 and find_places(links, length, places)


@inline_kernel
def _find_keys(patterns: _Patterns, rules: np.ndarray, length: int, out: _Scratch) -> None:
    for index in range(len(rules)):
        out.keys[index] = patterns.of_rule[rules[index]]  # on their own, these look-ups overlap
    for index in range(len(rules)):
        pattern = out.keys[index]
        if not out.pattern_keys[pattern]:
            key = 0
            for later in range(length if _swaps_any(patterns, pattern, length, out.places) else 0):
                for earlier in range(later):
                    if out.places[earlier] > out.places[later]:
                        key = (key ^ (key >> 29) ^ earlier << 16 ^ later) * KEY_MULTIPLIER
            out.pattern_keys[pattern] = key | 1
        out.keys[index] = out.pattern_keys[pattern]


@inline_kernel
def _group_side(
    ranking: Ranking,
    first: int,
    count: int,
    patterns: _Patterns,
    length: int,
    first_group: int,
    scratch: _Scratch,
    out: OrderGroups,
) -> int:
    """Append a side's groups, in the order of their best rules. Returns how many there now are in all."""
    group, rank, term = first_group, out.groups[first_group, FIRST_RANK], out.groups[first_group, FIRST_TERM]
    for index in range(count):
        key = scratch.keys[index]
        if not key:
            continue
        pattern = patterns.of_rule[ranking.rules[first + index]]
        if key != 1 and _swaps_any(patterns, pattern, length, scratch.places):
            term = _list_terms(length, group - first_group, term, scratch, out.terms)
        out.best[group] = ranking.scores[first + index, ESTIMATE]
        for other in range(index, count):
            if scratch.keys[other] == key:
                out.ranking.rules[rank], scratch.keys[other] = ranking.rules[first + other], 0
                out.ranking.scores[rank, OWN] = ranking.scores[first + other, OWN]
                out.ranking.scores[rank, ESTIMATE] = ranking.scores[first + other, ESTIMATE]
                rank += 1
        group += 1
        out.groups[group, FIRST_RANK], out.groups[group, FIRST_TERM] = rank, term
    return group


@inline_kernel
def _list_terms(length: int, group: int, term: int, scratch: _Scratch, terms: np.ndarray) -> int:
    """Write those of the order in `scratch.places`, from row `term` on. Returns the row after them."""
    places, factors, ends = scratch.places, scratch.factors, scratch.ends
    for later in range(length):
        for earlier in range(later):
            swapped = places[earlier] > places[later]
            factors[earlier, later + 1] += swapped
            factors[earlier, later] -= swapped
            factors[earlier + 1, later + 1] -= swapped
            factors[earlier + 1, later] += swapped
    for end in range(length + 1):
        for start in range(end):
            factor, factors[start, end] = factors[start, end], 0
            is_one_word = (end == start + 1) & (ends[end, 1] > 0)  # which holds no pair
            terms[term, GROUP], terms[term, FACTOR] = group, factor
            terms[term, START_ANCHOR], terms[term, START_WORDS] = ends[start, 0], ends[start, 1]
            terms[term, END_ANCHOR], terms[term, END_WORDS] = ends[end, 0], ends[end, 1]
            term += (factor != 0) & (not is_one_word)
        factors[end, end] = 0
    return term

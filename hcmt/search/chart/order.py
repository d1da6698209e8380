"""The order model in a chart: a rule gains the scores of the pairs of source words that it swaps.

The rules of one source side differ in their swaps. So each bundle is split into one for each order among its
rules, which then has a value of its own like any other. The search sees that value from its first parse on,
and its kernels know nothing of it.
"""

from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.table import RuleTable
from hcmt.components.ordering.swaps import between_spans, find_places, span_sums
from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.prefetching import prefetch
from hcmt.search.chart.forest import (
    CHILDREN,
    END,
    FIRST_BUNDLE,
    FIRST_RULE,
    ROLE,
    RULE_COUNT,
    SPAN,
    START,
    Forest,
)
from hcmt.search.chart.scoring import Limits, Valued
from hcmt.search.hypergraph import ESTIMATE, KEY_MULTIPLIER, OWN, Ranking
from hcmt.search.source import Source
from hcmt.search.word_order import PairScorer
from hcmt.search.workspace import Workspace

# A group is the rules of one side that swap the same symbols. Its columns are ranges of ranks and of pairs.
FIRST_RANK, FIRST_PAIR = range(2)
# Columns of a side: its first rule plus one, or 0 in a free row; its range of groups; its symbols.
SIDE_KEY, FIRST_GROUP, GROUP_STOP, FIRST_SYMBOL, SYMBOL_STOP = range(5)
AHEAD = 16  # bundles whose rules are loaded early


def order_sums(scorer: PairScorer, source: Source, forest: Forest) -> np.ndarray:
    """(start, width, feature): the sums over whole spans, from which `split_bundles` finds each rule's."""
    cells = forest.cells[:-1]
    widest = int((cells[:, END] - cells[:, START])[cells[:, ROLE] == SPAN].max(initial=1))
    return span_sums(scorer(source, widest - 1), widest)


class _LinkPatterns(NamedTuple):
    of_rule: np.ndarray
    links: np.ndarray
    link_offsets: np.ndarray
    slots: np.ndarray
    slot_offsets: np.ndarray


class _OrderGroups(NamedTuple):
    sides: np.ndarray  # (a power of 2, 5) int32: a hash table
    groups: np.ndarray  # (group + 1, 2) int32; a group's ranges end where the next row's begin
    pairs: np.ndarray  # (pair, 2) int16: an earlier source symbol and a later one
    ranking: Ranking
    pattern_keys: np.ndarray  # (pattern,) int64: a hash of its pairs, or 0 if that is not known yet
    keys: np.ndarray  # (rule of a side,) int64: scratch, as are the rest
    gains: np.ndarray  # (group of a side,) float64
    places: np.ndarray  # (symbol + 1,) int32


def split_bundles(
    batch: Valued,
    table: RuleTable,
    ranking: Ranking,
    weights: np.ndarray,
    limits: Limits,
    workspace: Workspace,
) -> tuple[Valued, Ranking]:
    """The batch with a bundle for each order, and the ranking that those index. Both live in `workspace`.

    `weights` are those of the last columns of `batch.values`, which this fills in. An order is dropped if it
    falls below its bundle's best by more than the search's threshold.
    """
    forest, sums, array = batch.forest, batch.order_sums, workspace.array
    assert sums is not None
    links, slots = table.pattern_links, table.pattern_slots
    patterns = _LinkPatterns(table.patterns, links.values, links.offsets, slots.values, slots.offsets)
    room = len(forest.bundles) + sums.shape[1] ** 2
    while True:
        room *= 2
        groups = _OrderGroups(
            sides=array("sides", (1 << (room // 8).bit_length(), 5)),
            groups=array("groups", (room, 2)),
            pairs=array("pairs", (room, 2), np.int16),
            ranking=Ranking(array("group rules", (room,)), array("group scores", (room, 2), np.float32)),
            pattern_keys=np.zeros(len(slots), np.int64),
            keys=array("order keys", (limits.rule_limit,), np.int64),
            gains=array("order gains", (limits.rule_limit,), np.float64),
            places=array("places", (sums.shape[1] + 2,)),
        )
        groups.sides[:, SIDE_KEY] = 0
        sides = array("bundle sides", (len(forest.bundles),))
        ranks, bundles = _group(forest.bundles, ranking, patterns, groups, sides)
        if ranks >= 0:
            break
    out = Forest(
        array("split cells", forest.cells.shape),
        array("split bundles", (bundles, forest.bundles.shape[1])),
        forest.copies,
    )
    out.cells[:] = forest.cells
    values = array("split values", (bundles, batch.values.shape[1]), np.float32)
    first_column = values.shape[1] - len(weights)
    work = _Splitting(
        forest, batch.values, sums, slots.values, first_column, weights, float(limits.threshold)
    )
    count = _split(work, groups, sides, out, values)
    return (
        batch._replace(forest=out._replace(bundles=out.bundles[:count]), values=values[:count]),
        Ranking(groups.ranking.rules[:ranks], groups.ranking.scores[:ranks]),
    )


@tight_kernel
def _group(
    bundles: np.ndarray, ranking: Ranking, patterns: _LinkPatterns, out: _OrderGroups, sides: np.ndarray
) -> tuple[int, int]:
    """Find each bundle's side. Returns the number of ranks, or -1 if `out` is full; and the most bundles."""
    mask, known, groups, total = len(out.sides) - 1, 0, 0, 0
    out.groups[0, FIRST_RANK] = out.groups[0, FIRST_PAIR] = 0
    for bundle in range(len(bundles)):
        ahead = bundles[min(bundle + AHEAD, len(bundles) - 1), FIRST_RULE]
        prefetch(ranking.rules, ahead)
        prefetch(ranking.scores, ahead)
        prefetch(patterns.of_rule, ahead)
        first = bundles[bundle, FIRST_RULE]
        side = (first * KEY_MULTIPLIER >> 32) & mask
        while out.sides[side, SIDE_KEY] != first + 1 and out.sides[side, SIDE_KEY]:
            side = (side + 1) & mask
        row = out.sides[side]
        if not row[SIDE_KEY]:
            pattern, count = patterns.of_rule[first], min(bundles[bundle, RULE_COUNT], len(out.keys))
            row[FIRST_SYMBOL], row[SYMBOL_STOP] = (
                patterns.slot_offsets[pattern],
                patterns.slot_offsets[pattern + 1],
            )
            length, known = row[SYMBOL_STOP] - row[FIRST_SYMBOL], known + 1
            used = max(out.groups[groups, FIRST_RANK], out.groups[groups, FIRST_PAIR])
            if 4 * known > 3 * mask or used + count * (length * length + 1) >= len(out.groups):
                return -1, 0
            row[SIDE_KEY], row[FIRST_GROUP] = first + 1, groups
            groups = row[GROUP_STOP] = _group_side(ranking, first, count, patterns, length, groups, out)
        sides[bundle] = side
        total += row[GROUP_STOP] - row[FIRST_GROUP]
    return out.groups[groups, FIRST_RANK], total


@inline_kernel
def _group_side(
    ranking: Ranking,
    first: int,
    count: int,
    patterns: _LinkPatterns,
    length: int,
    group: int,
    out: _OrderGroups,
) -> int:
    """Append a side's groups, in the order of their best rules. Returns how many there now are in all."""
    rank, pair = out.groups[group, FIRST_RANK], out.groups[group, FIRST_PAIR]
    for index in range(count):
        out.keys[index] = patterns.of_rule[ranking.rules[first + index]]  # on their own, these overlap
    for index in range(count):
        pattern = out.keys[index]
        if not out.pattern_keys[pattern]:
            key = 0
            for other in range(pair, _list_pairs(patterns, ranking.rules[first + index], length, pair, out)):
                key = (key ^ (key >> 29) ^ out.pairs[other, 0] << 16 ^ out.pairs[other, 1]) * KEY_MULTIPLIER
            out.pattern_keys[pattern] = key | 1
        out.keys[index] = out.pattern_keys[pattern]
    for index in range(count):
        key = out.keys[index]
        if not key:
            continue
        pair = _list_pairs(patterns, ranking.rules[first + index], length, pair, out)
        for other in range(index, count):
            if out.keys[other] == key:
                out.ranking.rules[rank], out.keys[other] = ranking.rules[first + other], 0
                out.ranking.scores[rank, OWN] = ranking.scores[first + other, OWN]
                out.ranking.scores[rank, ESTIMATE] = ranking.scores[first + other, ESTIMATE]
                rank += 1
        group += 1
        out.groups[group, FIRST_RANK], out.groups[group, FIRST_PAIR] = rank, pair
    return group


@inline_kernel
def _list_pairs(patterns: _LinkPatterns, rule: int, length: int, pair: int, out: _OrderGroups) -> int:
    """Write the pairs of symbols that the rule swaps, from row `pair` on. Returns the row after them."""
    pattern, places = patterns.of_rule[rule], out.places
    links = patterns.links[patterns.link_offsets[pattern] : patterns.link_offsets[pattern + 1]]
    if length > 1 and find_places(links, length, places):
        for later in range(1, length):
            for earlier in range(later):
                out.pairs[pair, 0], out.pairs[pair, 1] = earlier, later
                pair += places[earlier] > places[later]
    return pair


class _Splitting(NamedTuple):
    forest: Forest
    values: np.ndarray
    sums: np.ndarray
    slots: np.ndarray
    first_column: int
    weights: np.ndarray
    threshold: float


@tight_kernel
def _split(work: _Splitting, groups: _OrderGroups, sides: np.ndarray, out: Forest, values: np.ndarray) -> int:
    cells, bundles, rows, count = work.forest.cells, work.forest.bundles, groups.groups, 0
    for cell in range(len(cells) - 1):
        for bundle in range(cells[cell, FIRST_BUNDLE], cells[cell + 1, FIRST_BUNDLE]):
            side, best = groups.sides[sides[bundle]], -np.inf
            first, stop, base = side[FIRST_GROUP], side[GROUP_STOP], count
            if rows[stop, FIRST_PAIR] > rows[first, FIRST_PAIR]:
                _find_bounds(work, cells[cell, START], bundle, side, groups.places)
            for group in range(first, stop):
                gain = groups.ranking.scores[rows[group, FIRST_RANK], ESTIMATE]
                for name in range(len(work.weights)):
                    value = _sum_pairs(work.sums, name, groups, group)
                    values[base + group - first, work.first_column + name] = value
                    gain += work.weights[name] * value
                groups.gains[group - first], best = gain, max(best, gain)
            for group in range(first, stop):
                if groups.gains[group - first] < best - work.threshold:
                    continue
                for column in range(bundles.shape[1]):
                    out.bundles[count, column] = bundles[bundle, column]
                out.bundles[count, FIRST_RULE] = rows[group, FIRST_RANK]
                out.bundles[count, RULE_COUNT] = rows[group + 1, FIRST_RANK] - rows[group, FIRST_RANK]
                for name in range(values.shape[1]):
                    is_own = 0 <= name - work.first_column < len(work.weights)
                    values[count, name] = (
                        values[base + group - first, name] if is_own else work.values[bundle, name]
                    )
                count += 1
        out.cells[cell + 1, FIRST_BUNDLE] = count
    return count


@inline_kernel
def _find_bounds(work: _Splitting, start: int, bundle: int, side: np.ndarray, bounds: np.ndarray) -> None:
    """Where each source symbol starts, and where the last one ends."""
    bounds[0], child = start, CHILDREN
    for symbol in range(side[SYMBOL_STOP] - side[FIRST_SYMBOL]):
        bounds[symbol + 1] = bounds[symbol] + 1
        if work.slots[side[FIRST_SYMBOL] + symbol]:
            bounds[symbol + 1] = work.forest.cells[work.forest.bundles[bundle, child], END]
            child += 1


@inline_kernel
def _sum_pairs(sums: np.ndarray, name: int, groups: _OrderGroups, group: int) -> float:
    total, bounds = 0.0, groups.places
    for pair in range(groups.groups[group, FIRST_PAIR], groups.groups[group + 1, FIRST_PAIR]):
        earlier, later = groups.pairs[pair, 0], groups.pairs[pair, 1]
        total += between_spans(
            sums, name, bounds[earlier], bounds[earlier + 1], bounds[later], bounds[later + 1]
        )
    return total

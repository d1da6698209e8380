"""The order model in a chart: a rule gains the scores of the pairs of source words that it swaps.

The rules of one source side differ in their swaps. So each bundle is split into one for each order among its
rules, which then has a value of its own like any other. The search sees that value from its first parse on,
and its kernels know nothing of it.

A wide span may be built in a hundred orders. It keeps only the best by a parse like that of `pruning`.
"""

from typing import NamedTuple

import numpy as np

from hcmt.components.ordering.swaps import span_sums
from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.lanes import LANES
from hcmt.search.chart import order_groups as listed
from hcmt.search.chart.forest import (
    CHILDREN,
    END,
    FIRST_BUNDLE,
    FIRST_RULE,
    NO_CHILD,
    ROLE,
    RULE_COUNT,
    SPAN,
    START,
    Forest,
    bundle_bounds,
)
from hcmt.search.chart.order_groups import FIRST_RANK, FIRST_TERM, OrderGroups
from hcmt.search.chart.scoring import Limits, Valued
from hcmt.search.selection import cut_to_best
from hcmt.search.source import Source
from hcmt.search.word_order import PairScorer
from hcmt.search.workspace import Workspace


def order_sums(scorer: PairScorer, source: Source, forest: Forest) -> np.ndarray:
    """(start, width, feature): the sums over whole spans, from which `split_bundles` finds each rule's."""
    cells = forest.cells[:-1]
    widest = int((cells[:, END] - cells[:, START])[cells[:, ROLE] == SPAN].max(initial=1))
    return span_sums(scorer(source, widest - 1), widest)


class _Splitting(NamedTuple):
    forest: Forest
    values: np.ndarray  # (bundle, name) float32
    scores: np.ndarray  # (bundle,) float32, without the order model's
    sums: np.ndarray  # (start, width, name) float64
    gains: np.ndarray  # (start, width) float32: the weighted sums
    inside: np.ndarray  # (cell + 1,) float32
    anchors: np.ndarray  # (1 + child,) int32, of the bundle at hand
    estimates: np.ndarray  # (order,) float32, of the cell at hand
    orders: np.ndarray  # (order, 2) uint32: its bundle and its group


def split_bundles(
    batch: Valued,
    scores: np.ndarray,
    groups: OrderGroups,
    weights: np.ndarray,
    limits: Limits,
    workspace: Workspace,
) -> Valued:
    """The batch with a bundle for each order, which indexes the groups' ranking. It lives in `workspace`.

    `weights` are those of the last columns of `batch.values`, which this fills in.
    """
    forest, sums, array = batch.forest, batch.order_sums, workspace.array
    assert sums is not None
    most_orders = np.diff(forest.cells[:, FIRST_BUNDLE]) * np.int64(limits.rule_limit)
    room, longest = np.minimum(most_orders, limits.orders).sum(), most_orders.max() + LANES
    work = _Splitting(
        forest, batch.values, scores, sums,
        gains=np.einsum("swn,n->sw", sums, weights).astype(np.float32),
        inside=array("inside", (len(forest.cells),), np.float32),
        anchors=array("anchors", (1 + forest.bundles.shape[1] - CHILDREN,)),
        estimates=array("order estimates", (longest,), np.float32),
        orders=array("orders", (longest, 2), np.uint32),
    )  # fmt: skip
    out = Forest(forest.cells.copy(), array("split bundles", (room, forest.bundles.shape[1])), forest.copies)
    values = array("split values", (room, batch.values.shape[1]), np.float32)
    count = _split(work, groups, limits, out, values)
    return batch._replace(forest=out._replace(bundles=out.bundles[:count]), values=values[:count])


@tight_kernel
def _split(work: _Splitting, groups: OrderGroups, limits: Limits, out: Forest, values: np.ndarray) -> int:
    count, work.inside[NO_CHILD] = 0, 0
    for cell in range(len(work.forest.cells) - 1):
        work.anchors[0], found, best = work.forest.cells[cell, START], 0, np.float32(-np.inf)
        for bundle in range(*bundle_bounds(work.forest, cell)):
            found += _estimate_orders(work, groups, bundle, np.uint32(found))
        for order in range(found):
            best = max(best, work.estimates[order])
        floor = cut_to_best(work.estimates, found, limits.orders, best - limits.margin, best)
        kept = 0
        for order in range(found):
            work.orders[kept, 0], work.orders[kept, 1] = work.orders[order, 0], work.orders[order, 1]
            kept += work.estimates[order] >= floor
        for order in range(kept):
            _write_order(work, groups, order, out.bundles[count + order], values[count + order])
        count += kept
        work.inside[cell], out.cells[cell + 1, FIRST_BUNDLE] = best, count
    return count


@inline_kernel
def _estimate_orders(work: _Splitting, groups: OrderGroups, bundle: int, found: np.uint32) -> int:
    """List the bundle's orders from row `found` on. Returns how many it has."""
    side, base = np.uint32(groups.of_bundle[bundle]), work.scores[bundle] + _pass_children(work, bundle)
    first, stop = (
        np.uint32(groups.sides[side, listed.FIRST_GROUP]),
        np.uint32(groups.sides[side, listed.GROUP_STOP]),
    )
    for group in range(first, stop):
        order = np.uint32(found + group - first)
        work.estimates[order] = base + groups.best[group]
        work.orders[order, 0], work.orders[order, 1] = bundle, group
    for term in range(
        np.uint32(groups.groups[first, FIRST_TERM]), np.uint32(groups.groups[stop, FIRST_TERM])
    ):
        gain = np.float32(groups.terms[term, listed.FACTOR]) * work.gains[_span(work, groups, term)]
        work.estimates[np.uint32(found + groups.terms[term, listed.GROUP])] += gain
    return np.int64(stop - first)  # type: ignore[return-value]


@inline_kernel
def _pass_children(work: _Splitting, bundle: int) -> np.float32:
    """Set the anchors, and sum the children's inside scores."""
    cells, bundles = work.forest.cells, work.forest.bundles
    left, right = bundles[bundle, CHILDREN], bundles[bundle, CHILDREN + 1]
    work.anchors[1], work.anchors[2] = cells[left, END], cells[right, END]
    total = work.inside[left] + work.inside[right]
    for child in range(2, bundles.shape[1] - CHILDREN):  # apart, as few grammars have a third child
        work.anchors[1 + child] = cells[bundles[bundle, CHILDREN + child], END]
        total += work.inside[bundles[bundle, CHILDREN + child]]
    return total


@inline_kernel
def _span(work: _Splitting, groups: OrderGroups, term: int) -> tuple[np.uint32, np.uint32]:
    """A term's start and width."""
    terms = groups.terms
    start = work.anchors[np.uint32(terms[term, listed.START_ANCHOR])] + terms[term, listed.START_WORDS]
    end = work.anchors[np.uint32(terms[term, listed.END_ANCHOR])] + terms[term, listed.END_WORDS]
    return np.uint32(start), np.uint32(end - start)


@inline_kernel
def _write_order(
    work: _Splitting, groups: OrderGroups, order: int, row: np.ndarray, values: np.ndarray
) -> None:
    bundle, group, rows = work.orders[order, 0], work.orders[order, 1], groups.groups
    for column in range(len(row)):
        row[column] = work.forest.bundles[bundle, column]
    row[FIRST_RULE] = rows[group, FIRST_RANK]
    row[RULE_COUNT] = rows[group + 1, FIRST_RANK] - rows[group, FIRST_RANK]
    for name in range(len(values)):
        values[name] = work.values[bundle, name]  # the order model's are 0
    first, stop = np.uint32(rows[group, FIRST_TERM]), np.uint32(rows[group + 1, FIRST_TERM])
    if first == stop:
        return
    _pass_children(work, bundle)
    for name in range(work.sums.shape[2]):
        total = 0.0
        for term in range(first, stop):
            start, width = _span(work, groups, term)
            total += groups.terms[term, listed.FACTOR] * work.sums[start, width, name]
        values[len(values) - work.sums.shape[2] + name] = total

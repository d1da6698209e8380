"""The k best distinct translations in a chart.

This is the lazy algorithm of Huang and Chiang (2005). An item drops a derivation whose words equal
those of a better one, so the many derivations of one translation cost little. Where they are so many that
a sentence uses up its allowance, its list ends early.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.ragged import offsets_of
from hcmt.core.threads import thread_map
from hcmt.search.batching import share_out
from hcmt.search.hypergraph import BUNDLE, CHILD_ITEMS, NO_CHILD, RANK, Chart, Targets
from hcmt.search.workspace import Workspace
from hcmt.text.vocabulary import UNKNOWN

# Columns of a derivation. Derivation i is item i's best. AXIS is the first child that its successors may
# vary, which gives each combination one way to arise. LEFT and RIGHT link a skew heap while it waits,
# and then a tree of its item's distinct translations.
EDGE, ITEM, SUCCESSOR, AXIS, LEFT, RIGHT, PARTS = range(7)
NONE, UNDECIDED = -1, -2
HEAP, POPPED = range(2)  # columns of an item's search
HASH, POWER = range(2)
BASE = np.uint64(0x9E3779B97F4A7C15)
# A sentence's allowance, of about 50 bytes each. 10,000 translations of ordinary text fit in it.
DERIVATIONS_A_WORD, FREE_WORDS = 10_000, 20


class Derivations(NamedTuple):
    """Only those that a root leads to are valid."""

    edges: np.ndarray  # (derivation,) int32: the chart's edge at its top
    parts: np.ndarray  # (derivation, child) int32 derivations
    roots: np.ndarray  # (hypothesis,) int32 derivations
    offsets: np.ndarray  # (sentence + 1,) int64 hypotheses


class Spelling(NamedTuple):
    """What gives an edge its words."""

    rules: np.ndarray  # (rank,) int32
    targets: Targets
    bundle_copies: np.ndarray  # (bundle,) int32: what tells one copied word from another
    child_first: bool = False  # a rule's words follow those of a child that its target side does not name


class _Pool(NamedTuple):
    rows: np.ndarray  # (derivation, 6 + child) int32
    scores: np.ndarray  # (derivation,) float64
    hashes: np.ndarray  # (derivation, 2) uint64: a polynomial hash of its words, and BASE to their count
    searches: np.ndarray  # (item, 2) int32
    stack: np.ndarray  # (item + 1,) int32
    used: np.ndarray  # (1,) int64


def copy_identities(copies: np.ndarray) -> np.ndarray:
    """What tells copied words apart: each one's target id or, where it has none, a mark of its place."""
    return np.where(copies == UNKNOWN, -1 - np.arange(len(copies), dtype=np.int32), copies)


def best_derivations(chart: Chart) -> Derivations:
    """Of a chart that keeps one edge an item."""
    parts = np.ascontiguousarray(chart.edges[:, CHILD_ITEMS:])
    return Derivations(chart.item_edges, parts, chart.goals, np.arange(len(chart.goals) + 1))


def k_best_derivations(
    chart: Chart, spelling: Spelling, k: int, lengths: np.ndarray, workspace: Workspace, threads: int = 1
) -> Derivations:
    """`lengths` has the words of each sentence. Each thread takes some of the sentences."""
    parts = share_out(lengths, threads)

    def of_part(rows: np.ndarray) -> Derivations:
        return _k_best(chart._replace(goals=chart.goals[rows]), spelling, k, lengths[rows], workspace)

    found = list(thread_map(of_part, parts, len(parts)))
    if len(found) == 1:
        return found[0]
    for part, first in zip(found, offsets_of([len(part.edges) for part in found]), strict=False):
        np.add(part.parts, first, out=part.parts, where=part.parts != NO_CHILD)
        np.add(part.roots, first, out=part.roots)
    edges, children, roots, offsets = zip(*found, strict=True)
    counts = np.concatenate(list(map(np.diff, offsets)))
    return Derivations(
        np.concatenate(edges), np.concatenate(children), np.concatenate(roots), offsets_of(counts)
    )


def _k_best(
    chart: Chart, spelling: Spelling, k: int, lengths: np.ndarray, workspace: Workspace
) -> Derivations:
    allowances = DERIVATIONS_A_WORD * (lengths.astype(np.int64) + FREE_WORDS)
    items, children = len(chart.item_edges) - 1, chart.edges.shape[1] - CHILD_ITEMS
    roots, offsets = np.empty(k * len(chart.goals), np.int32), np.zeros(len(chart.goals) + 1, np.int64)
    most = items + int(allowances.sum()) + len(chart.goals) * (children + 1)
    room = min(items + 2 * len(chart.edges) + 64 * len(roots), most)
    while True:
        pool = _Pool(
            rows=workspace.array("derivations", (room, PARTS + children)),
            scores=workspace.array("derivation scores", (room,), np.float64),
            hashes=workspace.array("hashes", (room, 2), np.uint64),
            searches=workspace.array("searches", (items, 2)),
            stack=workspace.array("stack", (items + 1,)),
            used=np.zeros(1, np.int64),
        )
        if _enumerate(chart, spelling, k, allowances, pool, roots, offsets):
            rows = pool.rows[: pool.used[0]]
            return Derivations(rows[:, EDGE].copy(), rows[:, PARTS:].copy(), roots[: offsets[-1]], offsets)
        room = min(4 * room, most)


@tight_kernel
def _enumerate(
    chart: Chart,
    spelling: Spelling,
    k: int,
    allowances: np.ndarray,
    pool: _Pool,
    roots: np.ndarray,
    offsets: np.ndarray,
) -> bool:
    """False if the pool ran out."""
    pool.searches[:] = NONE
    pool.used[0], count = len(pool.searches), 0
    for sentence in range(len(chart.goals)):
        derivation, limit = chart.goals[sentence], pool.used[0] + allowances[sentence]
        _open(chart, derivation, pool)
        _hash_with_parts(chart, spelling, derivation, 0, pool)
        for rank in range(k):
            roots[count] = derivation
            count += 1
            if rank + 1 < k and not _find_successor(chart, spelling, derivation, limit, pool):
                return False
            derivation = pool.rows[derivation, SUCCESSOR]
            if derivation < 0:
                break
        offsets[sentence + 1] = count
    return True


@inline_kernel
def _find_successor(chart: Chart, spelling: Spelling, derivation: int, limit: int, pool: _Pool) -> bool:
    """It stays undecided once the pool has grown to `limit`."""
    rows, depth = pool.rows, 1
    pool.stack[0] = derivation
    while depth and pool.used[0] < limit:
        last = pool.stack[depth - 1]
        item = rows[last, ITEM]
        popped = pool.searches[item, POPPED]
        waiting = _undecided_part(rows, popped)
        if waiting != NONE:
            pool.stack[depth] = waiting
            depth += 1
            continue
        if pool.used[0] + 1 + rows.shape[1] - PARTS > len(rows):  # an edge, and a step along each child
            return False
        _push_neighbours(chart, popped, pool)
        best = pool.searches[item, HEAP]
        if best != NONE:
            pool.searches[item, HEAP] = _meld(rows[best, LEFT], rows[best, RIGHT], pool)
            pool.searches[item, POPPED] = best
            _hash_with_parts(chart, spelling, best, depth, pool)
            if not _add_if_new(item, best, pool):
                continue
        rows[last, SUCCESSOR] = best
        depth -= 1
    return True


@tight_kernel
def _hash_with_parts(chart: Chart, spelling: Spelling, derivation: int, base: int, pool: _Pool) -> None:
    """Most items are in no list, so each is opened only when it first becomes a part.

    The stack is free from `base` on.
    """
    pool.stack[base], depth = derivation, base + 1
    while depth > base:
        last, closed = pool.stack[depth - 1], NONE
        for column in range(PARTS, pool.rows.shape[1]):
            part = pool.rows[last, column]
            if 0 <= part < len(pool.searches) and pool.searches[part, POPPED] == NONE:
                closed = part
        if closed == NONE:
            _hash(chart, spelling, last, pool)
            depth -= 1
        else:
            _open(chart, closed, pool)
            pool.stack[depth] = closed
            depth += 1


@inline_kernel
def _open(chart: Chart, item: int, pool: _Pool) -> None:
    _write(chart, item, item, chart.item_edges[item], pool)
    pool.searches[item, POPPED] = item


@inline_kernel
def _undecided_part(rows: np.ndarray, derivation: int) -> int:
    for column in range(PARTS + rows[derivation, AXIS], rows.shape[1]):
        part = rows[derivation, column]
        if part != NO_CHILD and rows[part, SUCCESSOR] == UNDECIDED:
            return part
    return NONE


@inline_kernel
def _push_neighbours(chart: Chart, popped: int, pool: _Pool) -> None:
    """The item's next edge, if this one is at its best; and the next derivation of each child."""
    rows, item = pool.rows, pool.rows[popped, ITEM]
    at_best = True
    for column in range(PARTS, rows.shape[1]):
        at_best &= rows[popped, column] < len(pool.searches)
    if at_best and rows[popped, EDGE] + 1 < chart.item_edges[item + 1]:
        new = _from_edge(chart, item, rows[popped, EDGE] + 1, pool)
        pool.searches[item, HEAP] = _meld(pool.searches[item, HEAP], new, pool)
    for column in range(PARTS + rows[popped, AXIS], rows.shape[1]):
        part = rows[popped, column]
        if part == NO_CHILD or rows[part, SUCCESSOR] == NONE:
            continue
        new = _from_edge(chart, item, rows[popped, EDGE], pool)
        for other in range(PARTS, rows.shape[1]):
            rows[new, other] = rows[popped, other]
        rows[new, column], rows[new, AXIS] = rows[part, SUCCESSOR], column - PARTS
        pool.scores[new] = pool.scores[popped] + pool.scores[rows[part, SUCCESSOR]] - pool.scores[part]
        pool.searches[item, HEAP] = _meld(pool.searches[item, HEAP], new, pool)


@inline_kernel
def _from_edge(chart: Chart, item: int, edge: int, pool: _Pool) -> int:
    new = pool.used[0]
    pool.used[0] += 1
    _write(chart, new, item, edge, pool)
    return new


@inline_kernel
def _write(chart: Chart, derivation: int, item: int, edge: int, pool: _Pool) -> None:
    row = pool.rows[derivation]
    row[EDGE], row[ITEM], row[SUCCESSOR], row[AXIS] = edge, item, UNDECIDED, 0
    row[LEFT] = row[RIGHT] = NONE
    for child in range(len(row) - PARTS):
        row[PARTS + child] = chart.edges[edge, CHILD_ITEMS + child]
    pool.scores[derivation] = chart.scores[edge]


@inline_kernel
def _meld(first: int, second: int, pool: _Pool) -> int:
    rows, root, parent = pool.rows, NONE, NONE
    while True:
        if first == NONE or (second != NONE and pool.scores[second] > pool.scores[first]):
            first, second = second, first
        if parent == NONE:
            root = first
        else:
            rows[parent, LEFT] = first
        if second == NONE:
            return root
        parent, first = first, rows[first, RIGHT]
        rows[parent, RIGHT] = rows[parent, LEFT]


@inline_kernel
def _hash(chart: Chart, spelling: Spelling, derivation: int, pool: _Pool) -> None:
    edge = pool.rows[derivation, EDGE]
    rule, targets = spelling.rules[chart.edges[edge, RANK]], spelling.targets
    value, power = np.uint64(0), np.uint64(1)
    if spelling.child_first and pool.rows[derivation, PARTS] != NO_CHILD:
        value = pool.hashes[pool.rows[derivation, PARTS], HASH]
    for position in range(targets.offsets[rule], targets.offsets[rule + 1]):
        symbol = targets.symbols[position]
        if symbol < 0:
            part = pool.rows[derivation, PARTS - 1 - symbol]
            value = value * pool.hashes[part, POWER] + pool.hashes[part, HASH]
            power *= pool.hashes[part, POWER]
        else:
            word = spelling.bundle_copies[chart.edges[edge, BUNDLE]] if symbol == UNKNOWN else symbol
            value = value * BASE + np.uint64(np.int64(word))
            power *= BASE
    pool.hashes[derivation, HASH], pool.hashes[derivation, POWER] = value, power


@inline_kernel
def _add_if_new(item: int, derivation: int, pool: _Pool) -> bool:
    """The bits of a hash choose its path down the item's tree, which is therefore about log k deep."""
    rows, wanted, node = pool.rows, pool.hashes[derivation, HASH], item
    path = wanted * BASE
    while pool.hashes[node, HASH] != wanted:
        side, path = LEFT + np.int64(path >> np.uint64(63)), path << np.uint64(1)
        if rows[node, side] == NONE:
            rows[node, side], rows[derivation, LEFT], rows[derivation, RIGHT] = derivation, NONE, NONE
            return True
        node = rows[node, side]
    return False

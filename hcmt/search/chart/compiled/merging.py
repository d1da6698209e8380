"""Making a cell's items of its best distinct states, and the chart's edges of their candidates."""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel
from hcmt.core.lanes import LANES, copy_row
from hcmt.search.chart.compiled.candidates import Candidates
from hcmt.search.chart.compiled.items import Items, Scored
from hcmt.search.chart.scoring import Limits
from hcmt.search.hypergraph import Chart
from hcmt.search.selection import descending_key, key_index, sort_distinct
from hcmt.search.workspace import Workspace

LAST = (1 << 63) - 1  # a sort key after all others


class States(NamedTuple):
    """The distinct states of one cell, in a hash table that is empty between cells. All are int64."""

    keys: np.ndarray  # (slot,)
    bests: np.ndarray  # (slot,): the sort key of its best candidate, or LAST if it is free
    edges: np.ndarray  # (slot,): how many candidates it has; then its item's next edge, or -1
    slots: np.ndarray  # (entry,)
    distinct: np.ndarray  # (state,) slots
    unsorted: np.ndarray  # this and the next have sort keys
    order: np.ndarray


def empty_states(limits: Limits, workspace: Workspace) -> States:
    table = workspace.array("states", (3, 2 << limits.prefix_candidates.bit_length()), np.int64)
    table[1], table[2] = LAST, 0
    return States(*table, *workspace.array("state lists", (4, limits.prefix_candidates + LANES), np.int64))


@inline_kernel
def _find_states(candidates: Candidates, count: int, keys: np.ndarray, floor: np.float32, out: States) -> int:
    """Of the candidates that reach `floor`. `out.order` gets each one's best. Returns how many there are."""
    mask, found = len(out.keys) - 1, 0
    for entry in range(count):
        score, key = candidates.estimates[entry], keys[candidates.rows[entry]]
        slot = np.uint32(key >> 40 & mask)
        while (out.bests[slot] != LAST) & (out.keys[slot] != key):
            slot = np.uint32(slot + 1 & mask)
        reaches = score >= floor
        out.keys[slot], out.slots[entry], out.distinct[np.uint32(found)] = key, slot, slot
        found += reaches & (out.bests[slot] == LAST)
        out.bests[slot] = min(out.bests[slot], descending_key(score, entry) if reaches else LAST)
        out.edges[slot] += reaches
    for state in range(found):
        slot = np.uint32(out.distinct[state])
        out.unsorted[state], out.bests[slot] = out.bests[slot], LAST
    sort_distinct(out.unsorted, found, out.order)
    return found


@inline_kernel
def merge(
    candidates: Candidates,
    count: int,
    floor: np.float32,
    scored: Scored,
    states: States,
    limits: Limits,
    first: int,
    items: Items,
    chart: Chart,
) -> int:
    """Make items, numbered from `first`, of the candidates that reach `floor`. Returns how many."""
    found = _find_states(candidates, count, scored.keys, floor, states)
    made = min(found, limits.beam)
    with_joins, edge = len(scored.values) > len(scored.lm), int(chart.item_edges[first])
    for index in range(made):
        entry, item = key_index(states.order[index]), np.uint32(first + index)
        row, score, slot = candidates.rows[entry], candidates.estimates[entry], states.slots[entry]
        items.scores[item] = score
        items.drops[item] = score - items.scores[first]
        for lm in range(len(items.lm)):
            copy_row(items.lm[lm], item, scored.lm[lm], row)
        if with_joins:
            copy_row(items.boundary, item, scored.boundary, row)
        if limits.all_edges:
            edge, states.edges[slot] = edge + states.edges[slot], edge
        else:
            _write_edge(candidates, entry, scored, edge, chart)
            edge += 1
        chart.item_edges[item + 1] = edge
    items.drops[first] = np.nan
    if limits.all_edges:
        for index in range(made, found):
            states.edges[states.slots[key_index(states.order[index])]] = -1
        _write_all_edges(candidates, count, floor, scored, states, chart)
        for state in range(found):
            states.edges[states.distinct[state]] = 0
    return made


@inline_kernel
def _write_all_edges(
    candidates: Candidates, count: int, floor: np.float32, scored: Scored, states: States, chart: Chart
) -> None:
    kept = 0
    for entry in range(count):
        states.unsorted[kept] = descending_key(candidates.estimates[entry], entry)
        kept += (candidates.estimates[entry] >= floor) & (states.edges[states.slots[entry]] >= 0)
    sort_distinct(states.unsorted, kept, states.order)
    for place in range(kept):
        entry = key_index(states.order[place])
        _write_edge(candidates, entry, scored, states.edges[states.slots[entry]], chart)
        states.edges[states.slots[entry]] += 1


@inline_kernel
def _write_edge(candidates: Candidates, entry: int, scored: Scored, edge: int, chart: Chart) -> None:
    row, place = candidates.rows[entry], np.uint32(edge)
    chart.scores[place] = candidates.estimates[entry]
    copy_row(chart.edges, place, candidates.edges, row)
    for value in range(chart.values.shape[1]):
        chart.values[place, value] = scored.values[value, row]

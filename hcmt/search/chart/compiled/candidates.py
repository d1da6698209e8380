"""Choosing the candidates of one cell: the twin of `tensor.growth`.

A candidate has a row of `edges`, which never moves. Those that are still in the running have an *entry* in a
list. The list grows along one axis at a time, and a new entry gets a row of its own only if it is kept.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel
from hcmt.core.lanes import LANES, add_lanes, copy_row, fill_lanes, first_lane, lanes_reaching, padded_width
from hcmt.search.chart.forest import CHILDREN, FIRST_RULE, RULE_COUNT, Forest, bundle_bounds
from hcmt.search.chart.scoring import Limits
from hcmt.search.hypergraph import BUNDLE, CHILD_ITEMS, ESTIMATE, RANK, Ranking
from hcmt.search.workspace import Workspace

LANE_NUMBERS = np.arange(LANES, dtype=np.int32)
MASK_LANES = 3 * LANES  # as many as fit in an int64 mask


class Candidates(NamedTuple):
    edges: np.ndarray  # (row, column) int32: as in the chart, then padding
    rows: np.ndarray  # (entry,) uint32; its parent's for a new entry
    estimates: np.ndarray  # (entry,) float32
    steps: np.ndarray  # (entry,) int32: what a new entry has in the axis' column


def empty_candidates(corners: int, columns: int, limits: Limits, workspace: Workspace) -> Candidates:
    most = limits.prefix_candidates
    entries = corners + most * max(limits.beam, limits.rule_limit) + MASK_LANES
    return Candidates(
        edges=workspace.array("candidates", (corners + (columns - RANK) * most, padded_width(columns))),
        rows=workspace.array("rows", (entries,), np.uint32),
        estimates=workspace.array("estimates", (entries,), np.float32),
        steps=workspace.array("steps", (entries,)),
    )


@inline_kernel
def list_corners(
    forest: Forest, cell: int, gaps: np.ndarray, margin: np.float32, cell_items: np.ndarray, out: Candidates
) -> int:
    """Each bundle's best rule over its best children. `cell_items` maps NO_CHILD to itself."""
    count = 0
    for bundle in range(*bundle_bounds(forest, cell)):
        row = np.uint32(count)
        out.edges[row, BUNDLE], out.edges[row, RANK] = bundle, forest.bundles[bundle, FIRST_RULE]
        out.edges[row, CHILD_ITEMS] = cell_items[forest.bundles[bundle, CHILDREN]]
        out.edges[row, CHILD_ITEMS + 1] = cell_items[forest.bundles[bundle, CHILDREN + 1]]
        for slot in range(2, forest.bundles.shape[1] - CHILDREN):  # apart, as few grammars have a third child
            out.edges[row, CHILD_ITEMS + slot] = cell_items[forest.bundles[bundle, CHILDREN + slot]]
        out.rows[row] = row
        count += gaps[bundle] <= margin
    return count


@inline_kernel
def grow_rules(
    forest: Forest, ranking: Ranking, rule_limit: int, out: Candidates, count: int, floor: np.float32
) -> int:
    """Append each corner with its later rules, as far as their estimates reach `floor`."""
    total, scores = count, ranking.scores
    for entry in range(count):
        row, corner = out.rows[entry], out.estimates[entry]
        first, rules = np.uint32(out.edges[row, RANK]), forest.bundles[out.edges[row, BUNDLE], RULE_COUNT]
        top = scores[first, ESTIMATE]
        for rank in range(np.uint32(first + 1), np.uint32(first + min(rules, rule_limit))):
            estimate, new = corner + (scores[rank, ESTIMATE] - top), np.uint32(total)
            if estimate < floor:
                break
            out.rows[new], out.estimates[new], out.steps[new] = row, estimate, rank
            total += 1
    return total


@inline_kernel
def grow_child(drops: np.ndarray, column: int, out: Candidates, count: int, floor: np.float32) -> int:
    """Likewise, with a child's later items. The NaN after a cell's `drops` reaches no floor."""
    total = count
    for entry in range(count):
        row, reach = out.rows[entry], LANES
        item = out.edges[row, np.uint32(column)] + 1  # for NO_CHILD the very first, which is a NaN too
        while reach == LANES:
            add_lanes(out.estimates, total, drops, item, out.estimates[entry])
            reach = first_lane(~lanes_reaching(out.estimates, total, floor))
            add_lanes(out.steps, total, LANE_NUMBERS, 0, item)
            fill_lanes(out.rows, total, row)
            total += reach
            item += reach
    return total


@inline_kernel
def keep_reaching(
    out: Candidates, old: int, total: int, column: int, row: int, floor: np.float32
) -> tuple[int, int]:
    """Keep, in order, the entries that reach `floor`. Returns the number of entries, and of rows.

    Those from `old` on are new, and get the rows from `row` on.
    """
    kept = 0
    for entry in range(old):
        estimate = out.estimates[entry]
        out.rows[np.uint32(kept)], out.estimates[np.uint32(kept)] = out.rows[entry], estimate
        kept += estimate >= floor
    for start in range(old, total, MASK_LANES):
        mask = 0
        for lane in range(0, MASK_LANES, LANES):
            mask |= lanes_reaching(out.estimates, start + lane, floor) << lane
        mask &= (1 << min(total - start, MASK_LANES)) - 1
        while mask:
            new, place = np.uint32(start + first_lane(mask)), np.uint32(kept)
            mask &= mask - 1
            copy_row(out.edges, row, out.edges, out.rows[new])
            out.edges[np.uint32(row), np.uint32(column)] = out.steps[new]
            out.rows[place], out.estimates[place] = row, out.estimates[new]
            kept, row = kept + 1, row + 1
    return kept, row

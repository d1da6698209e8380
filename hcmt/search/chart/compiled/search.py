"""The chart search on a CPU: the twin of `tensor.search`, one cell at a time.

For each cell: score each bundle's corner, which is its best rule over its best children; estimate the
other candidates from the corners, an axis at a time; score the best of them; merge equal states.

Most of the time goes to branches and to waiting for memory. So candidates are grown, cut and sorted with the
vector steps of `core.lanes`, and the rules of later cells start to load early.
"""

import numpy as np

from hcmt.components.lm.table import LmTables
from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.search.chart.compiled.candidates import (
    Candidates,
    empty_candidates,
    grow_child,
    grow_rules,
    keep_reaching,
    list_corners,
)
from hcmt.search.chart.compiled.items import (
    Items,
    Model,
    Scored,
    empty_items,
    empty_scored,
    prefetch_rules,
    score_candidates,
)
from hcmt.search.chart.compiled.merging import States, empty_states, merge
from hcmt.search.chart.features.joins import JoinTables
from hcmt.search.chart.forest import CHILDREN, FIRST_BUNDLE, GOAL, NO_CHILD, ROLE, SPAN, Forest
from hcmt.search.chart.pruning import find_gaps
from hcmt.search.chart.scoring import Limits, Scoring
from hcmt.search.hypergraph import BUNDLE, CHILD_ITEMS, RANK, Chart, Ranking, Targets
from hcmt.search.lm_cache import CACHE_SHAPE
from hcmt.search.selection import cut_to_best
from hcmt.search.workspace import Workspace


class CompiledSearch:
    def __init__(self, targets: Targets, lms: LmTables) -> None:
        self._targets, self._lms = targets, lms
        self._workspace = Workspace()

    def with_targets(self, targets: Targets) -> "CompiledSearch":
        search = CompiledSearch(targets, self._lms)
        search._workspace = self._workspace
        return search

    def __call__(
        self, forest: Forest, ranking: Ranking, scoring: Scoring, joins: JoinTables, limits: Limits
    ) -> Chart:
        """The chart is valid until this thread's next search."""
        workspace, array = self._workspace, self._workspace.array
        cell_gaps, bundle_gaps = find_gaps(forest, ranking, scoring, limits.margin, workspace)
        live_cells = int(np.count_nonzero(cell_gaps < np.inf))
        item_room = live_cells * limits.beam
        edge_room = live_cells * limits.prefix_candidates if limits.all_edges else item_room
        columns, values = CHILD_ITEMS + forest.bundles.shape[1] - CHILDREN, len(scoring.state_weights)
        corners = int(np.diff(forest.cells[:, FIRST_BUNDLE]).max())
        candidates = empty_candidates(corners, columns, limits, workspace)
        chart = Chart(
            item_edges=array("item edges", (item_room + 1,)),
            edges=array("edges", (edge_room, candidates.edges.shape[1])),
            scores=array("edge scores", (edge_room,), np.float32),
            values=array("edge values", (edge_room, values), np.float32),
            goals=np.empty(np.count_nonzero(forest.cells[:-1, ROLE] == GOAL), np.int32),
        )
        item_count = _fill(
            forest, cell_gaps, bundle_gaps,
            Model(self._targets, self._lms, ranking, scoring, joins, array("cache", CACHE_SHAPE)), limits,
            candidates, empty_scored(len(candidates.edges), values, self._lms, workspace),
            empty_states(limits, workspace), array("cell items", (len(forest.cells) + 1,)),
            empty_items(item_room, self._lms, workspace), chart,
        )  # fmt: skip
        item_edges = chart.item_edges[: item_count + 1]
        used = item_edges[-1]
        edges = np.ascontiguousarray(chart.edges[:used, :columns])
        return Chart(item_edges, edges, chart.scores[:used], chart.values[:used], chart.goals)


@tight_kernel
def _fill(
    forest: Forest,
    cell_gaps: np.ndarray,
    bundle_gaps: np.ndarray,
    model: Model,
    limits: Limits,
    candidates: Candidates,
    scored: Scored,
    states: States,
    cell_items: np.ndarray,
    items: Items,
    chart: Chart,
) -> int:
    """Returns the number of items. `cell_items` gets each cell's first."""
    item_count = goals = chart.item_edges[0] = 0
    cell_items[NO_CHILD] = NO_CHILD
    for cell in range(len(cell_gaps)):
        cell_items[cell], items.drops[item_count] = item_count, np.nan
        if cell_gaps[cell] == np.inf:
            continue
        prefetch_rules(forest, cell, model)
        allowance = max(limits.threshold - cell_gaps[cell], np.float32(0))
        best, first = np.float32(-np.inf), 0
        count = list_corners(forest, cell, bundle_gaps, limits.margin, cell_items, candidates)
        for has_grown in range(2):  # a loop, so that the scoring is compiled once
            rows, scores = candidates.rows[first:count], candidates.estimates[first:count]
            best = max(
                best, score_candidates(forest, cell, model, items, candidates.edges, rows, scores, scored)
            )
            if not has_grown:
                most = limits.candidates if forest.cells[cell, ROLE] == SPAN else limits.prefix_candidates
                first, count = _grow(forest, model, limits, items, candidates, count, most, best, allowance)
        if forest.cells[cell, ROLE] == GOAL:
            chart.goals[goals] = item_count
            goals += 1
        item_count += merge(
            candidates, count, best - allowance, scored, states, limits, item_count, items, chart
        )
    return item_count


@inline_kernel
def _grow(
    forest: Forest,
    model: Model,
    limits: Limits,
    items: Items,
    candidates: Candidates,
    corners: int,
    most: int,
    best: np.float32,
    allowance: np.float32,
) -> tuple[int, int]:
    """List the `most` best within `allowance` of `best`. Returns the number of corners, and of all."""
    floor = best - allowance
    count = total = rows = corners
    for column in range(BUNDLE, CHILD_ITEMS + forest.bundles.shape[1] - CHILDREN):
        if column == RANK:
            total = grow_rules(forest, model.ranking, limits.rule_limit, candidates, count, floor)
        elif column != BUNDLE:
            total = grow_child(items.drops, column, candidates, count, floor)
        floor = cut_to_best(candidates.estimates, total, most, floor, best)
        count, rows = keep_reaching(candidates, count, total, column, rows, floor)
    kept_corners = 0
    for entry in range(min(count, corners)):
        kept_corners += candidates.rows[entry] < corners
    return kept_corners, count

"""The chart search on a CPU: the twin of `tensor.search`, one cell at a time.

For each cell: score each bundle's corner, which is its best rule over its best children; estimate its other
rules from that, and score the best; do likewise for the children's other items; merge equal states.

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
from hcmt.search.chart.forest import CHILDREN, FIRST_BUNDLE, GOAL, NO_CHILD, ROLE, Forest
from hcmt.search.chart.pruning import Pruned, prune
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
        pruned = prune(forest, ranking, scoring, limits, workspace)
        item_room = int(np.minimum(pruned.most, limits.beam).sum())
        edge_room = int(pruned.most.sum()) if limits.all_edges else item_room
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
        cache = array("cache", CACHE_SHAPE, np.int64)
        item_count = _fill(
            forest, pruned,
            Model(self._targets, self._lms, ranking, scoring, joins, cache), limits,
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
    pruned: Pruned,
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
    for cell in range(len(forest.cells) - 1):
        cell_items[cell], items.drops[item_count] = item_count, np.nan
        if not pruned.most[cell]:
            continue
        prefetch_rules(forest, cell, model)
        corners = list_corners(forest, cell, pruned.bundle_gaps, limits.margin, cell_items, candidates)
        count, floor = _choose(forest, cell, pruned, model, limits, items, candidates, corners, scored)
        if forest.cells[cell, ROLE] == GOAL:
            chart.goals[goals] = item_count
            goals += 1
        item_count += merge(candidates, count, floor, scored, states, limits, item_count, items, chart)
    return item_count


@inline_kernel
def _choose(
    forest: Forest,
    cell: int,
    pruned: Pruned,
    model: Model,
    limits: Limits,
    items: Items,
    candidates: Candidates,
    count: int,
    scored: Scored,
) -> tuple[int, np.float32]:
    """Grow and score the `count` corners. Returns the number of candidates, and the floor for an item."""
    columns, most = CHILD_ITEMS + forest.bundles.shape[1] - CHILDREN, pruned.most[cell]
    unscored, rows, best = 0, count, np.float32(-np.inf)
    floor, total, scored_rows = best, count, rows
    for column in range(BUNDLE, columns + 1):  # one loop, so that the scoring is compiled once
        if (column == BUNDLE) | (column == CHILD_ITEMS) | (column == columns):
            if unscored < count:
                new, scores = candidates.rows[unscored:count], candidates.estimates[unscored:count]
                best = max(
                    best, score_candidates(forest, cell, model, items, candidates.edges, new, scores, scored)
                )
            floor, scored_rows = best - pruned.allowances[cell], rows
        if column == columns:
            break
        if column == RANK:
            total = grow_rules(forest, model.ranking, limits.rule_limit, candidates, count, floor)
        elif column != BUNDLE:
            total = grow_child(items.drops, column, candidates, count, floor)
        floor = cut_to_best(candidates.estimates, total, most, floor, best)
        count, rows = keep_reaching(candidates, count, total, column, rows, floor)
        unscored = max(count - (rows - scored_rows), 0)  # right, unless new ones have been dropped again
        while unscored < count and candidates.rows[unscored] < scored_rows:
            unscored += 1
    return count, floor

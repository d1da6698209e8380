"""The chart search on a CPU: the twin of `tensor.search`, one cell at a time.

For each cell: score each bundle's corner, which is its best rule over its best children; estimate the
other candidates from the corners, an axis at a time; score the best of them; merge equal states.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.lm.table import LmTables
from hcmt.search.chart.compiled.lm import score_target, state_key, state_width
from hcmt.search.chart.features import joins as pbc
from hcmt.search.chart.features.joins import JoinTables, close_left, score_joins
from hcmt.search.chart.forest import (
    CHILDREN,
    FIRST_BUNDLE,
    FIRST_RULE,
    GOAL,
    NO_CHILD,
    ROLE,
    RULE_COUNT,
    SENTENCE_START,
    SPAN,
    START,
    Forest,
)
from hcmt.search.chart.pruning import find_gaps
from hcmt.search.chart.scoring import Limits, Scoring
from hcmt.search.hypergraph import (
    BUNDLE,
    CHILD_ITEMS,
    ESTIMATE,
    KEY_MULTIPLIER,
    OWN,
    RANK,
    Chart,
    Ranking,
    Targets,
)
from hcmt.search.lm_cache import CACHE_SHAPE
from hcmt.search.selection import descending_key, key_index, kth_largest, sort_keys
from hcmt.search.workspace import Workspace

UNSCORED = -1


class _Model(NamedTuple):
    targets: Targets
    lms: LmTables
    ranking: Ranking
    scoring: Scoring
    joins: JoinTables
    cache: np.ndarray


class _States(NamedTuple):
    """What decides how an item or a candidate scores inside a wider one."""

    lm: np.ndarray  # (row, model, state) int32
    boundary: np.ndarray  # (row, 4) int64


class _Items(NamedTuple):
    scores: np.ndarray  # (item,) float32
    lm: np.ndarray  # this and the next as in _States
    boundary: np.ndarray


class _Cell(NamedTuple):
    """The candidates of the cell at hand."""

    edges: np.ndarray  # (candidate, 2 + child) int32, as in the chart
    estimates: np.ndarray  # (candidate,) float32
    slots: np.ndarray  # (candidate,) int32: its row in the next three, or UNSCORED
    scored: _States
    values: np.ndarray  # (slot, value) float32
    keys: np.ndarray  # (slot,) int64: equal for candidates that merge
    spare: np.ndarray  # (candidate,) float32: a copy of the estimates, to shuffle
    order: np.ndarray  # (candidate,) int64
    item_keys: np.ndarray  # (beam,) int64


class CompiledSearch:
    def __init__(self, targets: Targets, lms: LmTables) -> None:
        self._targets, self._lms = targets, lms
        self._state_shape = (len(lms.orders), state_width(lms))
        self._workspace = Workspace()

    def with_targets(self, targets: Targets) -> "CompiledSearch":
        search = CompiledSearch(targets, self._lms)
        search._workspace = self._workspace
        return search

    def __call__(
        self, forest: Forest, ranking: Ranking, scoring: Scoring, joins: JoinTables, limits: Limits
    ) -> Chart:
        """The chart is valid until this thread's next search."""
        array = self._workspace.array
        cell_gaps, bundle_gaps = find_gaps(forest, ranking, scoring, limits.margin, self._workspace)
        live_cells = int(np.count_nonzero(cell_gaps < np.inf))
        item_room = live_cells * limits.beam
        edge_room = live_cells * limits.prefix_candidates if limits.all_edges else item_room
        columns, values = CHILD_ITEMS + forest.bundles.shape[1] - CHILDREN, len(scoring.state_weights)
        chart = Chart(
            item_edges=array("item edges", (item_room + 1,)),
            edges=array("edges", (edge_room, columns)),
            scores=array("edge scores", (edge_room,), np.float32),
            values=array("edge values", (edge_room, values), np.float32),
            goals=np.empty(np.count_nonzero(forest.cells[:-1, ROLE] == GOAL), np.int32),
        )
        model = _Model(self._targets, self._lms, ranking, scoring, joins, array("cache", CACHE_SHAPE))
        cell = self._cell(int(np.diff(forest.cells[:, FIRST_BUNDLE]).max()), columns, values, limits)
        cell_items = array("cell items", (len(forest.cells),))
        items = _Items(array("item scores", (item_room,), np.float32), *self._states("item", item_room))
        _fill(forest, cell_gaps, bundle_gaps, model, limits, cell, cell_items, items, chart)
        item_edges = chart.item_edges[: cell_items[-1] + 1]
        used = item_edges[-1]
        return Chart(item_edges, chart.edges[:used], chart.scores[:used], chart.values[:used], chart.goals)

    def _cell(self, bundles: int, columns: int, values: int, limits: Limits) -> _Cell:
        array = self._workspace.array
        slots = bundles + limits.prefix_candidates
        room = bundles + limits.prefix_candidates * max(limits.beam, limits.rule_limit)
        return _Cell(
            edges=array("candidates", (room, columns)),
            estimates=array("estimates", (room,), np.float32),
            slots=array("slots", (room,)),
            scored=self._states("candidate", slots),
            values=array("values", (slots, values), np.float32),
            keys=array("keys", (slots,), np.int64),
            spare=array("spare", (room,), np.float32),
            order=array("order", (limits.prefix_candidates,), np.int64),
            item_keys=array("item keys", (limits.beam,), np.int64),
        )

    def _states(self, name: str, rows: int) -> _States:
        return _States(
            self._workspace.array(f"{name} lm", (rows, *self._state_shape)),
            self._workspace.array(f"{name} boundary", (rows, pbc.STATE_COLUMNS), np.int64),
        )


@tight_kernel
def _fill(
    forest: Forest,
    cell_gaps: np.ndarray,
    bundle_gaps: np.ndarray,
    model: _Model,
    limits: Limits,
    cell: _Cell,
    cell_items: np.ndarray,
    items: _Items,
    chart: Chart,
) -> None:
    cell_items[0] = chart.item_edges[0] = goals = 0
    for index in range(len(cell_gaps)):
        first_item = cell_items[index + 1] = cell_items[index]
        if cell_gaps[index] == np.inf:
            continue
        corners = count = _list_corners(forest, index, bundle_gaps, limits.margin, cell_items, cell)
        best = _score(forest, index, model, items, cell, count, 0)
        most = limits.candidates if forest.cells[index, ROLE] == SPAN else limits.prefix_candidates
        allowance = max(limits.threshold - cell_gaps[index], np.float32(0))
        floor = best - allowance
        count, floor = _keep_best(cell, count, most, floor)
        for column in range(RANK, cell.edges.shape[1]):
            grown = _grow(
                forest, model.ranking, limits.rule_limit, cell_items, items, cell, count, column, floor
            )
            if grown > count:
                count, floor = _keep_best(cell, grown, most, floor)
        best = max(best, _score(forest, index, model, items, cell, count, corners))
        count = _sort(cell, count, best - allowance)
        with_joins = len(model.joins.outcomes) > 0
        cell_items[index + 1] += _merge(cell, count, limits, with_joins, first_item, items, chart)
        if forest.cells[index, ROLE] == GOAL:
            chart.goals[goals] = first_item
            goals += 1


@inline_kernel
def _list_corners(
    forest: Forest, index: int, gaps: np.ndarray, margin: np.float32, cell_items: np.ndarray, cell: _Cell
) -> int:
    count = 0
    for bundle in range(forest.cells[index, FIRST_BUNDLE], forest.cells[index + 1, FIRST_BUNDLE]):
        if gaps[bundle] > margin:
            continue
        cell.edges[count, BUNDLE], cell.edges[count, RANK] = bundle, forest.bundles[bundle, FIRST_RULE]
        for slot in range(cell.edges.shape[1] - CHILD_ITEMS):
            child = forest.bundles[bundle, CHILDREN + slot]
            cell.edges[count, CHILD_ITEMS + slot] = NO_CHILD if child == NO_CHILD else cell_items[child]
        cell.slots[count] = UNSCORED
        count += 1
    return count


@tight_kernel
def _score(
    forest: Forest, index: int, model: _Model, items: _Items, cell: _Cell, count: int, slot: int
) -> np.float32:
    """Replace estimates by true scores, with states in the rows from `slot` on. Returns the best new one."""
    start, role = forest.cells[index, START], forest.cells[index, ROLE]
    opens_sentence = start == forest.cells[index, SENTENCE_START]
    copy = forest.copies[start] if role == SPAN else 0
    weights, models = model.scoring.state_weights, len(model.lms.orders)
    best = np.float32(-np.inf)
    for candidate in range(count):
        if cell.slots[candidate] != UNSCORED:
            continue
        rank, children = cell.edges[candidate, RANK], cell.edges[candidate, CHILD_ITEMS:]
        rule, bundle = model.ranking.rules[rank], cell.edges[candidate, BUNDLE]
        target = model.targets.symbols[model.targets.offsets[rule] : model.targets.offsets[rule + 1]]
        score, key = model.ranking.scores[rank, OWN] + model.scoring.bundle_scores[bundle], 0
        for child in children:
            if child != NO_CHILD:
                score += items.scores[child]
        for lm in range(models):
            state = cell.scored.lm[slot, lm]
            value = score_target(model.lms, model.cache, lm, target, copy, children, items.lm, state)
            cell.values[slot, lm] = value
            score += weights[lm] * value
            key = _mix(key, state_key(state))
        if len(weights) > models:
            edge = cell.scored.boundary[slot]
            value = score_joins(model.joins, rule, start, opens_sentence, children, items.boundary, edge)
            if role != SPAN:
                close_left(edge, start)
            cell.values[slot, models] = value
            score += weights[models] * value
            key = _mix(_mix(key, edge[pbc.JOINS]), edge[pbc.PIVOT] << pbc.SHAPE_BITS | edge[pbc.SHAPE])
        cell.keys[slot] = 0 if role == GOAL else key
        cell.estimates[candidate], cell.slots[candidate] = score, slot
        best = max(best, score)
        slot += 1
    return best


@inline_kernel
def _mix(key: int, part: int) -> int:
    return (key ^ (key >> 29) ^ part) * KEY_MULTIPLIER


@inline_kernel
def _grow(
    forest: Forest,
    ranking: Ranking,
    rule_limit: int,
    cell_items: np.ndarray,
    items: _Items,
    cell: _Cell,
    count: int,
    column: int,
    floor: np.float32,
) -> int:
    """Append each candidate's neighbours along one axis, as far as their estimates reach `floor`."""
    total, edges = count, cell.edges
    for candidate in range(count):
        first, bundle = edges[candidate, column], edges[candidate, BUNDLE]
        if first == NO_CHILD:
            continue
        if column == RANK:
            stop = first + min(forest.bundles[bundle, RULE_COUNT], rule_limit)
        else:
            stop = cell_items[forest.bundles[bundle, CHILDREN + column - CHILD_ITEMS] + 1]
        top = ranking.scores[first, ESTIMATE] if column == RANK else items.scores[first]
        for step in range(first + 1, stop):
            score = ranking.scores[step, ESTIMATE] if column == RANK else items.scores[step]
            estimate = cell.estimates[candidate] + (score - top)
            if estimate < floor:
                break
            for other in range(edges.shape[1]):
                edges[total, other] = edges[candidate, other]
            edges[total, column], cell.estimates[total], cell.slots[total] = step, estimate, UNSCORED
            total += 1
    return total


@inline_kernel
def _keep_best(cell: _Cell, count: int, most: int, floor: np.float32) -> tuple[int, np.float32]:
    """Keep, in order, the `most` best candidates that reach `floor`. Returns the floor for those to come."""
    ties = count
    if count > most:
        for candidate in range(count):
            cell.spare[candidate] = cell.estimates[candidate]
        floor = max(floor, kth_largest(cell.spare, count, most - 1))
        ties = most
        for candidate in range(count):
            ties -= cell.estimates[candidate] > floor
    kept = 0
    for candidate in range(count):
        estimate = cell.estimates[candidate]
        for column in range(cell.edges.shape[1]):
            cell.edges[kept, column] = cell.edges[candidate, column]
        cell.estimates[kept], cell.slots[kept] = estimate, cell.slots[candidate]
        ties -= estimate == floor
        kept += (estimate > floor) | ((estimate == floor) & (ties >= 0))
    return kept, floor


@inline_kernel
def _sort(cell: _Cell, count: int, floor: np.float32) -> int:
    kept = 0
    for candidate in range(count):
        cell.order[kept] = descending_key(cell.estimates[candidate], candidate)
        kept += cell.estimates[candidate] >= floor
    sort_keys(cell.order, kept)
    return kept


@inline_kernel
def _merge(
    cell: _Cell, count: int, limits: Limits, with_joins: bool, first: int, items: _Items, chart: Chart
) -> int:
    """Make items of the best distinct states, and edges of their candidates. Returns how many items."""
    made, edge = 0, chart.item_edges[first]
    for place in range(count):
        candidate = key_index(cell.order[place])
        slot = cell.slots[candidate]
        key, seen = cell.keys[slot], False
        for item in range(made):
            seen |= cell.item_keys[item] == key
        if seen:
            continue
        cell.item_keys[made] = key
        item = first + made
        items.scores[item] = cell.estimates[candidate]
        for lm in range(items.lm.shape[1]):
            for column in range(items.lm.shape[2]):
                items.lm[item, lm, column] = cell.scored.lm[slot, lm, column]
        for column in range(pbc.STATE_COLUMNS if with_joins else 0):
            items.boundary[item, column] = cell.scored.boundary[slot, column]
        for later in range(place, count if limits.all_edges else place + 1):
            other = key_index(cell.order[later])
            if cell.keys[cell.slots[other]] == key:
                _write_edge(cell, other, edge, chart)
                edge += 1
        chart.item_edges[item + 1] = edge
        made += 1
        if made == limits.beam:
            break
    return made


@inline_kernel
def _write_edge(cell: _Cell, candidate: int, edge: int, chart: Chart) -> None:
    chart.scores[edge] = cell.estimates[candidate]
    for column in range(cell.edges.shape[1]):
        chart.edges[edge, column] = cell.edges[candidate, column]
    for value in range(cell.values.shape[1]):
        chart.values[edge, value] = cell.values[cell.slots[candidate], value]

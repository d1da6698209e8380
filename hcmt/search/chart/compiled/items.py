"""A batch's items, and the true scores of one cell's candidates over them: the twin of `tensor.items`."""

from typing import NamedTuple

import numpy as np

from hcmt.components.lm.table import LmTables
from hcmt.core.compiled import inline_kernel
from hcmt.core.lanes import LANES
from hcmt.core.prefetching import prefetch
from hcmt.search.chart.compiled.lm import ModelStates, score_target, state_width
from hcmt.search.chart.features import joins as pbc
from hcmt.search.chart.features.joins import JoinTables, close_left, score_joins
from hcmt.search.chart.forest import (
    CHILDREN,
    FIRST_BUNDLE,
    FIRST_RULE,
    GOAL,
    ROLE,
    SENTENCE_START,
    SPAN,
    START,
    Forest,
)
from hcmt.search.chart.scoring import Scoring
from hcmt.search.hypergraph import BUNDLE, CHILD_ITEMS, KEY_MULTIPLIER, NO_CHILD, OWN, RANK, Ranking, Targets
from hcmt.search.workspace import Workspace

AHEAD = 24  # bundles between the steps of loading a rule


class Model(NamedTuple):
    targets: Targets
    lms: LmTables
    ranking: Ranking
    scoring: Scoring
    joins: JoinTables
    cache: np.ndarray


class Items(NamedTuple):
    """`lm` and `boundary` decide how an item scores inside a wider one."""

    scores: np.ndarray  # (item,) float32; 0 for NO_CHILD
    drops: np.ndarray  # (item,) float32: its score less its cell's best; NaN for that best itself
    lm: np.ndarray  # (model, item, state) int32
    boundary: np.ndarray  # (item, 4) int64


class Scored(NamedTuple):
    """Of the cell at hand, by each candidate's row."""

    lm: np.ndarray  # this and the next as in Items
    boundary: np.ndarray
    values: np.ndarray  # (value, row) float32
    keys: np.ndarray  # (row,) int64: equal for candidates that merge
    starts: np.ndarray  # (row,) uint64: of its rule's target side, as is the next
    stops: np.ndarray


def empty_items(count: int, lms: LmTables, workspace: Workspace) -> Items:
    scores, drops = workspace.array("item scores", (2, count + 2 * LANES), np.float32)
    scores[NO_CHILD] = 0
    return Items(scores, drops, *_empty_states("item", count, lms, workspace))


def empty_scored(rows: int, values: int, lms: LmTables, workspace: Workspace) -> Scored:
    return Scored(
        *_empty_states("candidate", rows, lms, workspace),
        workspace.array("values", (values, rows), np.float32),
        workspace.array("keys", (rows,), np.int64),
        *workspace.array("target sides", (2, rows), np.uint64),
    )


def _empty_states(name: str, rows: int, lms: LmTables, workspace: Workspace) -> tuple[np.ndarray, np.ndarray]:
    return (
        workspace.array(f"{name} lm", (len(lms.orders), rows, state_width(lms))),
        workspace.array(f"{name} boundary", (rows, pbc.STATE_COLUMNS), np.int64),
    )


@inline_kernel
def prefetch_rules(forest: Forest, cell: int, model: Model) -> None:
    """A rule's words are three look-ups away, in tables larger than any cache. Start on later bundles'."""
    ranking, targets, stop = model.ranking, model.targets, len(forest.bundles) - 3 * AHEAD
    for bundle in range(forest.cells[cell, FIRST_BUNDLE], min(forest.cells[cell + 1, FIRST_BUNDLE], stop)):
        rank = forest.bundles[np.uint32(bundle + 3 * AHEAD), FIRST_RULE]
        prefetch(ranking.rules, rank)
        prefetch(ranking.scores, rank)
        prefetch(ranking.scores, rank + 8)
        rank = forest.bundles[np.uint32(bundle + 2 * AHEAD), FIRST_RULE]
        prefetch(targets.offsets, ranking.rules[np.uint32(rank)])
        rank = forest.bundles[np.uint32(bundle + AHEAD), FIRST_RULE]
        prefetch(targets.symbols, targets.offsets[np.uint32(ranking.rules[np.uint32(rank)])])


@inline_kernel
def score_candidates(
    forest: Forest,
    cell: int,
    model: Model,
    items: Items,
    edges: np.ndarray,
    rows: np.ndarray,
    scores: np.ndarray,
    out: Scored,
) -> np.float32:
    """Put the true scores of the candidates with these `rows` in `scores`. Returns the best."""
    start, role = forest.cells[cell, START], forest.cells[cell, ROLE]
    copy = forest.copies[start] if role == SPAN else np.int32(0)
    weights, models = model.scoring.state_weights, len(model.lms.orders)
    columns = CHILD_ITEMS + forest.bundles.shape[1] - CHILDREN
    _score_rules(model, items, edges, columns, rows, scores, out)
    for lm in range(models):
        reader, values = ModelStates(model.lms, lm, model.cache, items.lm[lm], out.lm[lm]), out.values[lm]
        for entry in range(len(rows)):
            row = rows[entry]
            value, key = score_target(
                reader, model.targets.symbols, out.starts[row], out.stops[row], copy, edges, row
            )
            values[row], out.keys[row] = value, _mix(out.keys[row], key)
            scores[entry] += weights[lm] * value
    opens_sentence = start == forest.cells[cell, SENTENCE_START]
    for entry in range(len(rows) if len(weights) > models else 0):
        row = rows[entry]
        rule, children, state = (
            model.ranking.rules[edges[row, RANK]],
            edges[row, CHILD_ITEMS:columns],
            out.boundary[row],
        )
        value = out.values[models, row] = score_joins(
            model.joins, rule, start, opens_sentence, children, items.boundary, state
        )
        if role != SPAN:
            close_left(state, start)
        key = _mix(out.keys[row], state[pbc.JOINS])
        out.keys[row] = _mix(key, state[pbc.PIVOT] << pbc.SHAPE_BITS | state[pbc.SHAPE])
        scores[entry] += weights[models] * value
    best = np.float32(-np.inf)
    for entry in range(len(rows)):
        best = max(best, scores[entry])
        if role == GOAL:
            out.keys[rows[entry]] = 0
    return best


@inline_kernel
def _score_rules(
    model: Model,
    items: Items,
    edges: np.ndarray,
    columns: int,
    rows: np.ndarray,
    scores: np.ndarray,
    out: Scored,
) -> None:
    """All but the features with a state. With no branch in this loop, its look-ups overlap."""
    ranking, targets = model.ranking, model.targets
    for entry in range(len(rows)):
        row = rows[entry]
        rank = np.uint32(edges[row, RANK])
        rule = np.uint32(ranking.rules[rank])
        start = targets.offsets[rule]
        out.starts[row], out.stops[row], out.keys[row] = start, targets.offsets[rule + 1], 0
        prefetch(targets.symbols, start)
        if len(model.joins.outcomes):
            prefetch(model.joins.rule_patterns, rule)
        score = ranking.scores[rank, OWN] + model.scoring.bundle_scores[np.uint32(edges[row, BUNDLE])]
        score = score + items.scores[edges[row, CHILD_ITEMS]] + items.scores[edges[row, CHILD_ITEMS + 1]]
        for column in range(CHILD_ITEMS + 2, columns):
            score += items.scores[edges[row, column]]
        scores[entry] = score


@inline_kernel
def _mix(key: int, part: int) -> int:
    return (key ^ (key >> 29) ^ part) * KEY_MULTIPLIER

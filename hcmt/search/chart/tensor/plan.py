"""The host's part of the torch search: laying a pruned forest out by level, and reading the chart back.

A level is the cells of one width, across a batch. The device numbers the cells that survive pruning by
level, after two spare ones, and gives each `beam` slots for its items.
"""

from typing import NamedTuple

import numpy as np

from hcmt.components.lm.hashed import unigram_ids
from hcmt.components.lm.table import LmTables
from hcmt.search.chart.forest import (
    CHILDREN,
    FIRST_RULE,
    GOAL,
    KIND,
    NO_CHILD,
    ROLE,
    RULE_COUNT,
    SPAN,
    START,
    Forest,
    Kind,
    bundle_cells,
    cell_levels,
)
from hcmt.search.chart.pruning import find_gaps
from hcmt.search.chart.scoring import Limits, Scoring
from hcmt.search.hypergraph import BUNDLE, CHILD_ITEMS, RANK, Chart, Ranking
from hcmt.search.workspace import Workspace
from hcmt.text.vocabulary import UNKNOWN

# The spare cells have one item each: no words, which stands for a missing child; and <s>.
EMPTY_CELL, BEGIN_CELL, SPARE_CELLS = range(3)


class Level(NamedTuple):
    """The sizes that are known before the search."""

    cells: int
    corners: int
    children: int  # the most of any corner
    corner_words: int  # at least as many as a language model scores for its corners
    rules: int  # that its bundles offer
    kept_rules: int  # at least as many as its cells keep


class Plan(NamedTuple):
    """Corners and cells come in the order of their levels."""

    levels: list[Level]
    beam: int
    bundles: np.ndarray  # (corner,): its bundle in the forest
    goals: np.ndarray  # (sentence,) items
    # (4 + child, corner) int32: its cell within the level; its number of rules; then its edge, in which the
    # corner's own number stands for its bundle.
    corners: np.ndarray
    corner_scores: np.ndarray  # (corner,) float32: of its bundle
    # (5 + model, cell) int32: the forest's columns, but with the number of candidates that it keeps as the
    # last of them; then the unigram that it copies.
    cells: np.ndarray
    allowances: np.ndarray  # (cell,) float32: how far below its best a candidate may be


class ScoredLengths(NamedTuple):
    """What says how many words a candidate gives the language models to score."""

    lms: LmTables
    rule_words: np.ndarray  # (rule,) of its target side


def plan_search(
    forest: Forest,
    ranking: Ranking,
    scoring: Scoring,
    limits: Limits,
    lengths: ScoredLengths,
    workspace: Workspace,
) -> Plan:
    lms, rule_words = lengths
    cell_gaps, bundle_gaps = find_gaps(forest, ranking, scoring, limits.margin, workspace)
    levels, owners = cell_levels(forest), bundle_cells(forest)
    levels = levels.astype(np.min_scalar_type(levels.max()))  # NumPy sorts narrow integers by radix
    is_live, beam = cell_gaps < np.inf, min(limits.beam, limits.prefix_candidates)
    live, bundles = np.flatnonzero(is_live), np.flatnonzero(is_live[owners] & (bundle_gaps <= limits.margin))
    live = live[np.argsort(levels[live], kind="stable")]
    bundles = bundles[np.argsort(levels[owners[bundles]], kind="stable")]
    numbers = np.full(len(forest.cells), EMPTY_CELL, np.int32)  # NO_CHILD indexes the last
    numbers[live] = SPARE_CELLS + np.arange(len(live))
    rows, cells = forest.bundles.take(bundles, axis=0).T, forest.cells.take(live, axis=0).T
    own, children = numbers[owners[bundles]] - SPARE_CELLS, numbers.take(rows[CHILDREN:])
    children[0, rows[KIND] == Kind.BEGIN] = BEGIN_CELL
    rules, is_span = np.minimum(rows[RULE_COUNT], limits.rule_limit), cells[ROLE] == SPAN
    most = np.where(is_span, limits.candidates, limits.prefix_candidates)

    first_cells = np.unique(levels[live], return_index=True)[1]
    first_corners = np.searchsorted(own, first_cells)
    cell_counts, corner_counts = (
        np.diff(first_cells, append=len(live)),
        np.diff(first_corners, append=len(own)),
    )
    # Nothing is scored again in a child that starts with <s>.
    left_words = np.append(np.zeros(SPARE_CELLS, int), is_span * (lms.orders.max() - 1))
    words = rule_words[ranking.rules[rows[FIRST_RULE]]] + left_words.take(children).sum(axis=0)
    cell_rules = np.bincount(own, rules).astype(np.int64)
    sizes = (
        cell_counts,
        corner_counts,
        np.maximum.reduceat((children != EMPTY_CELL).sum(axis=0), first_corners),
        np.add.reduceat(words, first_corners),
        np.add.reduceat(cell_rules, first_cells),
        np.add.reduceat(np.minimum(cell_rules, most), first_cells),
    )
    corners = own - first_cells.repeat(corner_counts), rules, np.arange(len(own)), rows[FIRST_RULE]
    copies = np.where(is_span, np.append(forest.copies, UNKNOWN)[cells[START]], UNKNOWN)
    unigrams = [unigram_ids(lms, model, copies) for model in range(len(lms.orders))]
    return Plan(
        levels=list(map(Level._make, np.stack(sizes, axis=1).tolist())),
        beam=beam,
        bundles=bundles,
        goals=numbers[:-1][forest.cells[:-1, ROLE] == GOAL] * beam,
        corners=np.vstack([*corners, children * beam], dtype=np.int32),
        corner_scores=scoring.bundle_scores[bundles],
        cells=np.vstack([cells[:-1], most, *unigrams], dtype=np.int32),
        allowances=np.maximum(limits.threshold - cell_gaps[live], np.float32(0)),
    )


def read_chart(plan: Plan, candidates: np.ndarray) -> Chart:
    """From (row, candidate) int32: each one's slot, or 0 if it is no edge; its edge; its score and values.

    The candidates of a cell come best first, and floats come as their bits.
    """
    kept = np.flatnonzero(candidates[0])
    kept = kept[np.argsort(candidates[0, kept], kind="stable")]
    slots, edges, floats = np.split(candidates.take(kept, axis=1), [1, len(plan.corners) - 1])
    firsts = np.flatnonzero(np.diff(slots[0], prepend=0))
    items = np.full(slots[0, -1] + 1, NO_CHILD, np.int32)
    items[slots[0, firsts]] = np.arange(len(firsts))
    columns = plan.bundles[edges[BUNDLE]], edges[RANK], *items.take(edges[CHILD_ITEMS:])
    return Chart(
        item_edges=np.append(firsts, len(kept)).astype(np.int32),
        edges=np.stack(columns, axis=1, dtype=np.int32),
        scores=floats[0].view(np.float32),
        values=np.ascontiguousarray(floats[1:].T).view(np.float32),
        goals=items[plan.goals],
    )

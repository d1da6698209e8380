"""The host's part of the torch search: laying a pruned forest out by level, and reading the chart back.

A level is the cells of one width, across a batch. The device numbers the cells that survive pruning by
level, after two spare ones, and gives each `beam` slots for its items.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hcmt.components.lm.hashed import unigram_ids
from hcmt.components.lm.table import LmTables
from hcmt.core.ragged import Ragged
from hcmt.core.threads import thread_map
from hcmt.search.chart.forest import (
    CHILDREN,
    FIRST_BUNDLE,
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
    cell_levels,
)
from hcmt.search.chart.pruning import prune
from hcmt.search.chart.scoring import Limits, Scoring
from hcmt.search.hypergraph import CHILD_ITEMS, Chart, Ranking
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
    goals: np.ndarray  # (sentence,) items
    corners: np.ndarray  # (4 + child, corner) int32: its cell within the level; its number of rules; its edge
    bundle_scores: np.ndarray  # (bundle,) float32
    # (5 + model, cell) int32: the forest's columns, but with the number of candidates that it keeps as the
    # last of them; then the unigram that it copies.
    cells: np.ndarray
    allowances: np.ndarray  # (cell,) float32: how far below its best a candidate may be


@dataclass(frozen=True, eq=False)
class Planner:
    lms: LmTables
    rule_words: np.ndarray  # (rule,): how many its target side has
    workspace: Workspace
    threads: int  # that share a batch's levels

    def plan(self, forest: Forest, ranking: Ranking, scoring: Scoring, limits: Limits) -> Plan:
        bundle_gaps, most, allowances = prune(forest, ranking, scoring, limits, self.workspace)
        levels, beam = cell_levels(forest), min(limits.beam, limits.prefix_candidates)
        levels = levels.astype(np.min_scalar_type(levels.max()))  # NumPy sorts narrow integers by radix
        live = np.flatnonzero(most)
        live = live[np.argsort(levels[live], kind="stable")]
        numbers = np.full(len(forest.cells), EMPTY_CELL, np.int32)  # NO_CHILD indexes the last
        numbers[live] = SPARE_CELLS + np.arange(len(live))
        cells = forest.cells.take(live, axis=0).T
        is_span = cells[ROLE] == SPAN
        most = most[live]
        # Nothing is scored again in a child that starts with <s>.
        left_words = np.append(np.zeros(SPARE_CELLS, int), is_span * (self.lms.orders.max() - 1))
        by_cell = Ragged(np.arange(len(bundle_gaps), dtype=np.int32), forest.cells[:, FIRST_BUNDLE])

        def plan_level(places: np.ndarray) -> tuple[Level, np.ndarray]:
            """From its cells' places in `live`, to its sizes and its corners."""
            offered = by_cell.take(live[places])
            is_near = bundle_gaps[offered.values] <= limits.margin
            bundles, own = offered.values[is_near], offered.row_ids()[is_near]
            rows = forest.bundles.take(bundles, axis=0).T
            rules, children = np.minimum(rows[RULE_COUNT], limits.rule_limit), numbers.take(rows[CHILDREN:])
            children[0, rows[KIND] == Kind.BEGIN] = BEGIN_CELL
            words = self.rule_words[ranking.rules[rows[FIRST_RULE]]].sum() + left_words.take(children).sum()
            level = Level(
                cells=len(places),
                corners=len(own),
                children=int((children != EMPTY_CELL).sum(axis=0).max()),
                corner_words=int(words),
                rules=int(rules.sum()),
                kept_rules=int(np.minimum(np.bincount(own, rules), most[places]).sum()),
            )
            return level, np.vstack([own, rules, bundles, rows[FIRST_RULE], children * beam], dtype=np.int32)

        by_level = np.split(np.arange(len(live)), np.flatnonzero(np.diff(levels[live])) + 1)
        sizes, corners = zip(*thread_map(plan_level, by_level, self.threads), strict=True)
        copies = np.where(is_span, np.append(forest.copies, UNKNOWN)[cells[START]], UNKNOWN)
        unigrams = [unigram_ids(self.lms, model, copies) for model in range(len(self.lms.orders))]
        return Plan(
            levels=list(sizes),
            beam=beam,
            goals=numbers[:-1][forest.cells[:-1, ROLE] == GOAL] * beam,
            corners=np.hstack(corners),
            bundle_scores=scoring.bundle_scores,
            cells=np.vstack([cells[:-1], most, *unigrams], dtype=np.int32),
            allowances=allowances[live],
        )


def read_chart(plan: Plan, rows: np.ndarray) -> Chart:
    """From (row, edge) int32: its item's slot; the edge; its score and values.

    Edges come by slot and then best first, and floats come as their bits.
    """
    slots, edges, floats = np.split(rows, [1, len(plan.corners) - 1])
    firsts = np.flatnonzero(np.diff(slots[0], prepend=0))
    items = np.full(slots[0, -1] + 1, NO_CHILD, np.int32)
    items[slots[0, firsts]] = np.arange(len(firsts))
    edges[CHILD_ITEMS:] = items.take(edges[CHILD_ITEMS:])
    return Chart(
        item_edges=np.append(firsts, rows.shape[1]).astype(np.int32),
        edges=np.ascontiguousarray(edges.T),
        scores=floats[0].view(np.float32),
        values=np.ascontiguousarray(floats[1:].T).view(np.float32),
        goals=items[plan.goals],
    )

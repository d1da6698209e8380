"""A first parse without the language model's context, to drop what lies far from the best derivation.

A bundle's gap is how far the best derivation through it falls below the best of all. `search.margin` bounds
that gap. Later, `search.threshold` bounds a candidate's distance from its cell's best. A cell with a gap gets
less of that, and fewer candidates. Both limits are in nats of the language models, so they hold when the
weights are rescaled. The constants here give the best model score for the time on two dev sets.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import tight_kernel
from hcmt.search.chart.forest import CHILDREN, FIRST_RULE, GOAL, NO_CHILD, ROLE, SPAN, Forest, bundle_bounds
from hcmt.search.chart.scoring import Limits, Scoring
from hcmt.search.hypergraph import ESTIMATE, Ranking
from hcmt.search.workspace import Workspace

PREFIX_THRESHOLD = 1.25  # times a span's, as every translation passes through the prefixes
GAP_COST = 1.25  # of a cell's threshold, for each unit of its gap
LEAST_SHARE = 0.25  # of the candidates, for a cell whose gap has used up its threshold


class Pruned(NamedTuple):
    bundle_gaps: np.ndarray  # (bundle,) float32, in the cells that are kept
    most: np.ndarray  # (cell + 1,) int32: the candidates that it keeps in a round; 0 beyond the margin
    allowances: np.ndarray  # (cell + 1,) float32: how far below its best a candidate may be


def prune(forest: Forest, ranking: Ranking, scoring: Scoring, limits: Limits, workspace: Workspace) -> Pruned:
    cells = len(forest.cells)  # the last is for NO_CHILD
    inside, gaps, allowances = workspace.array("cell scores", (3, cells), np.float32)
    bundle_gaps = workspace.array("bundle gaps", (len(forest.bundles),), np.float32)
    out = Pruned(bundle_gaps, workspace.array("most", (cells,)), allowances)
    _inside(forest, ranking, scoring, inside, bundle_gaps)
    _outside(forest, limits, inside, gaps, out)
    return out


@tight_kernel
def _inside(
    forest: Forest, ranking: Ranking, scoring: Scoring, cells: np.ndarray, bundles: np.ndarray
) -> None:
    rows = forest.bundles
    for bundle in range(len(bundles)):  # on their own, these look-ups overlap
        bundles[bundle] = (
            ranking.scores[np.uint32(rows[bundle, FIRST_RULE]), ESTIMATE] + scoring.bundle_scores[bundle]
        )
    cells[NO_CHILD] = 0
    for cell in range(len(cells) - 1):
        best = np.float32(-np.inf)
        for bundle in range(*bundle_bounds(forest, cell)):
            score = bundles[bundle] + cells[rows[bundle, CHILDREN]] + cells[rows[bundle, CHILDREN + 1]]
            for column in range(CHILDREN + 2, rows.shape[1]):  # apart, as few grammars have a third child
                score += cells[rows[bundle, column]]
            bundles[bundle] = score
            best = max(best, score)
        cells[cell] = best


@tight_kernel
def _outside(forest: Forest, limits: Limits, inside: np.ndarray, gaps: np.ndarray, out: Pruned) -> None:
    """Turn the bundles' inside scores into gaps. A cell's best bundle has exactly the cell's gap."""
    gaps[:], out.most[:] = np.inf, 0
    for cell in range(len(gaps) - 2, -1, -1):
        role = forest.cells[cell, ROLE]
        own, best = np.float32(0) if role == GOAL else gaps[cell], inside[cell]
        if own == np.inf:
            continue
        whole = limits.threshold * (1 if role == SPAN else PREFIX_THRESHOLD)
        out.allowances[cell] = max(whole - GAP_COST * own, 0)
        share = 1 - (1 - LEAST_SHARE) * (GAP_COST * own / whole if GAP_COST * own < whole else 1)
        out.most[cell] = np.ceil(share * (limits.candidates if role == SPAN else limits.prefix_candidates))
        for bundle in range(*bundle_bounds(forest, cell)):
            gap = out.bundle_gaps[bundle] = own + (best - out.bundle_gaps[bundle])
            gap = gap if gap <= limits.margin else np.float32(np.inf)
            for column in range(CHILDREN, forest.bundles.shape[1]):
                child = forest.bundles[bundle, column]
                gaps[child] = min(gaps[child], gap)

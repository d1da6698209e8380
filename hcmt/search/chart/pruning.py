"""A first parse without the language model's context, to drop what lies far from the best derivation.

A bundle's gap is how far the best derivation through it falls below the best of all. `search.margin` bounds
that gap. Later, `search.threshold` bounds a candidate's distance from its cell's best, plus the cell's gap.
Both are in nats of the language models, so they hold when the weights are rescaled.
"""

import numpy as np

from hcmt.core.compiled import tight_kernel
from hcmt.search.chart.forest import CHILDREN, FIRST_RULE, GOAL, NO_CHILD, ROLE, Forest, bundle_bounds
from hcmt.search.chart.scoring import Scoring
from hcmt.search.hypergraph import ESTIMATE, Ranking
from hcmt.search.workspace import Workspace


def find_gaps(
    forest: Forest, ranking: Ranking, scoring: Scoring, margin: np.float32, workspace: Workspace
) -> tuple[np.ndarray, np.ndarray]:
    """The gap of each cell, infinite beyond the margin; and of each bundle of the cells within it."""
    cell_gaps = workspace.array("cell gaps", (len(forest.cells),), np.float32)  # the last is for NO_CHILD
    bundle_gaps = workspace.array("bundle gaps", (len(forest.bundles),), np.float32)
    inside = workspace.array("inside", cell_gaps.shape, np.float32)
    _inside(forest, ranking, scoring, inside, bundle_gaps)
    _outside(forest, margin, inside, cell_gaps, bundle_gaps)
    return cell_gaps[:-1], bundle_gaps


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
def _outside(
    forest: Forest, margin: np.float32, inside: np.ndarray, cell_gaps: np.ndarray, bundles: np.ndarray
) -> None:
    """Turn the bundles' inside scores into gaps. A cell's best bundle has exactly the cell's gap."""
    cell_gaps[:] = np.inf
    for cell in range(len(cell_gaps) - 2, -1, -1):
        if forest.cells[cell, ROLE] == GOAL:
            cell_gaps[cell] = 0
        own, best = cell_gaps[cell], inside[cell]
        if own == np.inf:
            continue
        for bundle in range(*bundle_bounds(forest, cell)):
            gap = bundles[bundle] = own + (best - bundles[bundle])
            gap = gap if gap <= margin else np.float32(np.inf)
            for column in range(CHILDREN, forest.bundles.shape[1]):
                child = forest.bundles[bundle, column]
                cell_gaps[child] = min(cell_gaps[child], gap)

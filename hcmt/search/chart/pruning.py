"""A first parse without the language model's context, to drop what lies far from the best derivation.

A bundle's gap is how far the best derivation through it falls below the best of all.
"""

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.search.chart.forest import CHILDREN, FIRST_BUNDLE, FIRST_RULE, GOAL, NO_CHILD, ROLE, Forest
from hcmt.search.chart.scoring import Scoring
from hcmt.search.hypergraph import ESTIMATE, Ranking
from hcmt.search.workspace import Workspace


def find_gaps(
    forest: Forest, ranking: Ranking, scoring: Scoring, margin: np.float32, workspace: Workspace
) -> tuple[np.ndarray, np.ndarray]:
    """The gap of each cell, infinite beyond the margin; and of each bundle of the cells within it."""
    cell_gaps = workspace.array("cell gaps", (len(forest.cells) - 1,), np.float32)
    bundle_gaps = workspace.array("bundle gaps", (len(forest.bundles),), np.float32)
    inside = workspace.array("inside", cell_gaps.shape, np.float32)
    _inside(forest, ranking, scoring, inside, bundle_gaps)
    _outside(forest, margin, inside, cell_gaps, bundle_gaps)
    return cell_gaps, bundle_gaps


@tight_kernel
def _inside(
    forest: Forest, ranking: Ranking, scoring: Scoring, cells: np.ndarray, bundles: np.ndarray
) -> None:
    for cell in range(len(cells)):
        best = np.float32(-np.inf)
        for bundle in range(forest.cells[cell, FIRST_BUNDLE], forest.cells[cell + 1, FIRST_BUNDLE]):
            row = forest.bundles[bundle]
            score = ranking.scores[row[FIRST_RULE], ESTIMATE] + scoring.bundle_scores[bundle]
            for column in range(CHILDREN, len(row)):
                if row[column] != NO_CHILD:
                    score += cells[row[column]]
            bundles[bundle] = score
            best = max(best, score)
        cells[cell] = best


@tight_kernel
def _outside(
    forest: Forest, margin: np.float32, inside: np.ndarray, cell_gaps: np.ndarray, bundles: np.ndarray
) -> None:
    """Turn the bundles' inside scores into gaps. A cell's best bundle has exactly the cell's gap."""
    cell_gaps[:] = np.inf
    for cell in range(len(cell_gaps) - 1, -1, -1):
        if forest.cells[cell, ROLE] == GOAL:
            cell_gaps[cell] = 0
        if cell_gaps[cell] == np.inf:
            continue
        for bundle in range(forest.cells[cell, FIRST_BUNDLE], forest.cells[cell + 1, FIRST_BUNDLE]):
            bundles[bundle] = cell_gaps[cell] + (inside[cell] - bundles[bundle])
            if bundles[bundle] <= margin:
                _reach_children(forest.bundles[bundle], bundles[bundle], cell_gaps)


@inline_kernel
def _reach_children(row: np.ndarray, gap: np.float32, cell_gaps: np.ndarray) -> None:
    for column in range(CHILDREN, len(row)):
        if row[column] != NO_CHILD:
            cell_gaps[row[column]] = min(cell_gaps[row[column]], gap)

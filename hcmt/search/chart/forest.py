"""The ways to build each span of a batch of sentences, before any is scored.

A cell is a span. A bundle is a range of rules with one source side, and the cells under its nonterminals.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel
from hcmt.search.hypergraph import NO_CHILD as NO_CHILD

# Columns of Forest.cells. Positions count the words of the whole batch; END is exclusive.
START, END, SENTENCE_START, ROLE, FIRST_BUNDLE = range(5)
CELL_COLUMNS = 5
# Roles: a span on its own; a sentence's first words after <s>; the whole sentence with </s>.
SPAN, PREFIX, GOAL = range(3)

# Columns of Forest.bundles.
FIRST_RULE, RULE_COUNT, KIND, CHILDREN = range(4)


class Kind(IntEnum):
    """Why a bundle is there. Each kind has features of its own, which its system chooses."""

    RULE = 0
    UNKNOWN = 1
    BEGIN = 2
    END = 3
    GLUE = 4
    DEFAULT = 5
    FALLBACK = 6


class Forest(NamedTuple):
    """Cells come after their children, and a sentence's goal comes last among its cells."""

    cells: np.ndarray  # (cell + 1, 5) int32; a cell's bundles end where the next row's begin
    bundles: np.ndarray  # (bundle, 3 + child) int32; children are cells, in source order
    copies: np.ndarray  # (word,) int32: the target id under which a copied word is scored


@inline_kernel
def bundle_bounds(forest: Forest, cell: int) -> tuple[np.uint32, np.uint32]:
    """Unsigned, so that an index need not be tested for counting from the end."""
    return np.uint32(forest.cells[cell, FIRST_BUNDLE]), np.uint32(forest.cells[cell + 1, FIRST_BUNDLE])


def cell_levels(forest: Forest) -> np.ndarray:
    """The width of each cell, plus what puts glue after the spans that it joins."""
    cells = forest.cells[:-1]
    return cells[:, END] - cells[:, START] + cells[:, ROLE]


def bundle_cells(forest: Forest) -> np.ndarray:
    """(bundle,): the cell that each builds."""
    return np.repeat(np.arange(len(forest.cells) - 1), np.diff(forest.cells[:, FIRST_BUNDLE]))

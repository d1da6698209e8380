"""Soft chunk cohesion, after Marton and Resnik (2008): any span may be used, and features say how it lies.

A span is *cohesive* if it is whole chunks, and *crossing* if it holds a part of one chunk and goes beyond it.
"""

import numpy as np

from hcmt.core.compiled import tight_kernel
from hcmt.search.chart.forest import CHILDREN, END, FIRST_BUNDLE, KIND, START, Forest, Kind

COHESION_FEATURES = {
    "cohesive_rules": {Kind.COHESIVE_RULE: 1.0},
    "crossing_rules": {Kind.CROSSING_RULE: 1.0},
    "cohesive_glue": {Kind.COHESIVE_GLUE: 1.0},
    "crossing_glue": {Kind.CROSSING_GLUE: 1.0},
}


def mark_cohesion(forest: Forest, chunk_starts: np.ndarray) -> None:
    """Turn rules and glue into their variants, in place. `chunk_starts` is (word,) bool."""
    opens = np.append(chunk_starts, True)
    _mark(forest, opens, np.cumsum(opens))


@tight_kernel
def _mark(forest: Forest, opens: np.ndarray, chunks: np.ndarray) -> None:
    cells, bundles = forest.cells, forest.bundles
    for cell in range(len(cells) - 1):
        for bundle in range(cells[cell, FIRST_BUNDLE], cells[cell + 1, FIRST_BUNDLE]):
            is_glue = bundles[bundle, KIND] == Kind.GLUE.value
            if not is_glue and bundles[bundle, KIND] != Kind.RULE.value:
                continue
            span = bundles[bundle, CHILDREN + 1] if is_glue else cell
            start, end = cells[span, START], cells[span, END]
            if opens[start] and opens[end]:
                bundles[bundle, KIND] = Kind.COHESIVE_GLUE.value if is_glue else Kind.COHESIVE_RULE.value
            elif chunks[start] != chunks[end - 1]:
                bundles[bundle, KIND] = Kind.CROSSING_GLUE.value if is_glue else Kind.CROSSING_RULE.value

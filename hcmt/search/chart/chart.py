"""What both sets of kernels are given, and the chart that both return."""

from typing import NamedTuple

import numpy as np

# Columns of Ranking.scores: a rule's own score; and that plus its words' language model estimate.
OWN, ESTIMATE = range(2)
# Columns of Chart.edges. RANK indexes the Ranking; children are items.
BUNDLE, RANK, CHILD_ITEMS = range(3)
# Odd, so that multiplying by it loses nothing of a recombination key.
KEY_MULTIPLIER = -7046029254386353131


class Ranking(NamedTuple):
    """The rules of each source side, in that side's range of the table, best estimate first."""

    rules: np.ndarray  # (rule,) int32
    scores: np.ndarray  # (rule, 2) float32


class Targets(NamedTuple):
    symbols: np.ndarray  # int32
    offsets: np.ndarray  # (rule + 1,) int64


class Scoring(NamedTuple):
    """Weights beyond the rules' own. Values are the features that depend on a rule's children."""

    kind_scores: np.ndarray  # (kind,) float32
    value_weights: np.ndarray  # (value,) float32: each language model, then phrase boundaries if scored


class Limits(NamedTuple):
    beam: int
    candidates: int  # of a span
    prefix_candidates: int  # of a sentence's first words, which glue builds from many spans
    rule_limit: int
    threshold: np.float32  # in model score, as is the margin; a cell's gap comes off it
    margin: np.float32
    all_edges: bool  # keep merged candidates, for k-best lists


class Chart(NamedTuple):
    """Items come after their children. An item's first edge is its best."""

    item_edges: np.ndarray  # (item + 1,) int32 offsets
    edges: np.ndarray  # (edge, 2 + child) int32
    scores: np.ndarray  # (edge,) float32, with the best derivation of each child
    values: np.ndarray  # (edge, value) float32: what this edge adds to each
    goals: np.ndarray  # (sentence,) int32 items

"""What both sets of kernels are given beside the forest: its features' values, their weights, and limits."""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import tight_kernel
from hcmt.search.chart.features.joins import JoinTables
from hcmt.search.chart.forest import KIND, Forest


class Valued(NamedTuple):
    """A batch's forest, with what its span features say of it. None of this depends on the weights."""

    forest: Forest
    values: np.ndarray  # (bundle, name) float32
    joins: JoinTables
    order_sums: np.ndarray | None = None  # (start, width, name): of the order model, for `split_bundles`


class Scoring(NamedTuple):
    """Scores beyond the rules' own."""

    bundle_scores: np.ndarray  # (bundle,) float32: of its kind and its span features
    state_weights: np.ndarray  # float32, of the features with a state: each language model, then any joins


class Limits(NamedTuple):
    beam: int
    candidates: int  # that a span keeps in a round, at most
    prefix_candidates: int  # likewise, for a sentence's first words
    rule_limit: int
    orders: int  # the most bundles of a cell, once an order model has split them
    threshold: np.float32  # in model score, as is the margin
    margin: np.float32
    all_edges: bool  # keep merged candidates, for k-best lists


@tight_kernel
def score_bundles(
    bundles: np.ndarray, kind_scores: np.ndarray, values: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    for bundle in range(len(out)):
        score = kind_scores[bundles[bundle, KIND]]
        for name in range(len(weights)):
            score += weights[name] * values[bundle, name]
        out[bundle] = score

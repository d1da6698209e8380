"""What both searches are given beside the priced lattice, and what both return."""

from typing import NamedTuple

import numpy as np

from hcmt.search.hypergraph import Chart, Ranking, Targets

# Columns of Stacks.phrases: the point where the edge's phrase ends; 1 if it is the first of its chunk.
PHRASE_END, OPENS_CHUNK = range(2)


class Limits(NamedTuple):
    beam: int
    candidates: int
    threshold: np.float32  # in model score
    all_edges: bool  # keep merged candidates, for k-best lists


class OptionScorer(NamedTuple):
    """What scores one option of a span against another."""

    targets: Targets
    ranking: Ranking
    orientations: np.ndarray  # (option, 6) float32; no rows without lexicalised reordering
    orientation_weights: np.ndarray  # (6,) float32, or empty
    lm_weights: np.ndarray  # (model,) float32


class Stacks(NamedTuple):
    """A chart whose items are hypotheses, and whose edges each add a phrase to one child.

    An edge's bundle is the point where its phrase starts, and its values are the language models'. Its score
    includes the future cost, and is relative to that of the empty hypothesis, whose edge has no child.
    """

    chart: Chart
    phrases: np.ndarray  # (edge, 2) int32

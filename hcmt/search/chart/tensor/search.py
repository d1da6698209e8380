"""The chart search on any device: all spans of one width, across all sentences of a batch, at once.

It gives the same float32 sums as `compiled.search`, and breaks ties the same way. Several threads may search
at once. They take turns on the device, and plan their batches and read their charts meanwhile.
"""

import threading
from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor

from hcmt.components.lm.table import LmTables
from hcmt.components.lm.tensors import TensorNgrams
from hcmt.search.chart.features.joins import JoinTables
from hcmt.search.chart.forest import CHILDREN, Forest
from hcmt.search.chart.scoring import Limits, Scoring
from hcmt.search.chart.tensor.filling import Filler
from hcmt.search.chart.tensor.items import Model
from hcmt.search.chart.tensor.joins import TensorJoins
from hcmt.search.chart.tensor.plan import Planner, read_chart
from hcmt.search.chart.tensor.targets import split_targets
from hcmt.search.hypergraph import ESTIMATE, OWN, Chart, Ranking, Targets
from hcmt.search.segments import device_turn
from hcmt.search.workspace import Workspace

Kept = TypeVar("Kept")


class _Resident:
    """Tables that move to the device when they are first needed, and again only if their owner changes."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, Any]] = {}
        self._lock = threading.Lock()

    def get(self, name: str, owner: object, move: Callable[[], Kept]) -> Kept:
        with device_turn(self._lock):
            if name not in self._kept or self._kept[name][0] is not owner:
                self._kept[name] = (owner, move())
            return self._kept[name][1]


class TensorSearch:
    def __init__(self, targets: Targets, lms: LmTables, device: str, threads: int) -> None:
        self._targets, self._lms, self._device, self._threads = targets, lms, device, threads
        self._models, self._rules = _Resident(), _Resident()
        self._turn, self._workspace = threading.Lock(), Workspace()

    def with_targets(self, targets: Targets) -> "TensorSearch":
        search = copy(self)
        search._targets, search._rules = targets, _Resident()
        return search

    def __call__(
        self, forest: Forest, ranking: Ranking, scoring: Scoring, joins: JoinTables, limits: Limits
    ) -> Chart:
        children = forest.bundles.shape[1] - CHILDREN
        word_counts, targets = self._rules.get("targets", self._targets, lambda: self._move_targets(children))
        planner = Planner(self._lms, word_counts, self._workspace, self._threads)
        plan = planner.plan(forest, ranking, scoring, limits)
        with device_turn(self._turn):
            lms = self._models.get("models", self._lms, self._move_models)
            ranked = self._rules.get("ranking", ranking, lambda: self._move_ranking(ranking))
            model = Model._make(
                [lms, *targets, *ranked, self._move_joins(joins), scoring.state_weights.tolist()]
            )
            edges = Filler(model, plan, limits.all_edges).fill().cpu().numpy()
        return read_chart(plan, edges)

    def _move(self, *arrays: np.ndarray) -> list[Tensor]:
        return [torch.as_tensor(array, device=self._device) for array in arrays]

    def _move_models(self) -> list[TensorNgrams]:
        return [TensorNgrams(self._lms, model, self._device) for model in range(len(self._lms.orders))]

    def _move_targets(self, children: int) -> tuple[np.ndarray, list[Tensor]]:
        """The host keeps each rule's number of words."""
        split = split_targets(self._targets, self._lms, children)
        return split.shapes[:, 0].copy(), self._move(*split)

    def _move_ranking(self, ranking: Ranking) -> list[Tensor]:
        rules, scores = self._move(*ranking)
        return [rules, scores[:, OWN].contiguous(), scores[:, ESTIMATE].contiguous()]

    def _move_joins(self, joins: JoinTables) -> TensorJoins | None:
        if not len(joins.outcomes):
            return None
        patterns = self._rules.get("joins", joins.outcomes, lambda: self._move(*joins[:3]))
        return TensorJoins(
            *patterns, *self._move(np.concatenate([joins.gains, np.zeros((1, 3), np.float32)]))
        )

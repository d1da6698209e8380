"""One batch through the chart decoder: from a forest and weights to hypotheses."""

from copy import copy
from dataclasses import dataclass
from math import ceil
from typing import Protocol

import numpy as np

from hcmt.components.grammar.table import RuleTable
from hcmt.components.lm.table import LmTables
from hcmt.core.machine import Machine
from hcmt.search.chart.compiled.search import CompiledSearch
from hcmt.search.chart.derivations import list_steps
from hcmt.search.chart.features.joins import JoinTables
from hcmt.search.chart.forest import END, FIRST_BUNDLE, GOAL, ROLE, START, Forest
from hcmt.search.chart.layout import ChartFeatures
from hcmt.search.chart.order import split_bundles
from hcmt.search.chart.order_groups import group_by_order
from hcmt.search.chart.scoring import Limits, Scoring, Valued
from hcmt.search.chart.spelling import spell_out
from hcmt.search.hypergraph import Chart, Ranking, Targets
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.kbest import Spelling, best_derivations, copy_identities, k_best_derivations
from hcmt.search.settings import SearchSettings
from hcmt.search.weights import language_model_nat
from hcmt.search.workspace import Workspace

ROUND_SHARE = 0.6  # of `search.candidates`, in each of a cell's two rounds
ORDER_SHARE = 0.4  # likewise, for the bundles that an order model leaves it
PREFIX_TIMES = 4  # as many for a sentence's first words, which glue builds from many spans


class Search(Protocol):
    def __call__(
        self, forest: Forest, ranking: Ranking, scoring: Scoring, joins: JoinTables, limits: Limits, /
    ) -> Chart: ...

    def with_targets(self, targets: Targets) -> "Search": ...


@dataclass(frozen=True, eq=False)
class Weighted:
    """Weights, and the table's rules in their order under them."""

    weights: np.ndarray  # (feature,) float64
    ranking: Ranking


class ChartDecoder:
    def __init__(
        self,
        table: RuleTable,
        lms: LmTables,
        features: ChartFeatures,
        settings: SearchSettings,
        machine: Machine,
    ) -> None:
        self._table, self._features, self._settings = table, features, settings
        self._targets = Targets(table.targets.values, table.targets.offsets)
        self._workspace, self._threads = Workspace(), machine.threads
        self._searches: dict[bool, Search] = {False: CompiledSearch(self._targets, lms)}  # by `on_device`
        if settings.on_tensors(machine.device):
            from hcmt.search.chart.tensor.search import TensorSearch  # torch takes a second to import

            self._searches[True] = TensorSearch(self._targets, lms, machine.device, machine.threads)

    def with_table(self, table: RuleTable) -> "ChartDecoder":
        """For one batch's own rules. It shares this decoder's working memory and language models."""
        decoder = copy(self)
        decoder._table, decoder._targets = table, Targets(table.targets.values, table.targets.offsets)
        decoder._searches = {
            key: search.with_targets(decoder._targets) for key, search in self._searches.items()
        }
        return decoder

    def decode(
        self,
        batch: Valued,
        on_device: bool,
        weighted: Weighted,
        k: int,
        keep_steps: bool,
        with_features: bool = True,
    ) -> Hypotheses:
        """Without features, a 1-best search never reads the table's, which are a quarter of its size."""
        weights, limits = weighted.weights, self._limits(weighted.weights, k)
        if not len(batch.forest.bundles):
            return Hypotheses.of_nothing(len(weights))
        ranking = weighted.ranking
        if batch.order_sums is not None:
            batch, ranking = self._by_order(batch, weighted, limits)
        forest, scoring = batch.forest, self._features.scoring(batch, weights, self._workspace)
        chart = self._searches[on_device](forest, ranking, scoring, batch.joins, limits)
        if k == 1:
            derivations = best_derivations(chart)
        else:
            cells = forest.cells[:-1]
            first_words = np.append(copy_identities(forest.copies), np.int32(0))[cells[:, START]]
            spelling = Spelling(
                ranking.rules, self._targets, first_words.repeat(np.diff(forest.cells[:, FIRST_BUNDLE]))
            )
            lengths = (cells[:, END] - cells[:, START])[cells[:, ROLE] == GOAL]
            threads = self._threads if on_device else 1  # the CPU's threads have a batch each
            derivations = k_best_derivations(chart, spelling, k, lengths, self._workspace, threads)
        with_features |= k > 1
        table_features = self._table.features if with_features else np.zeros((0, 0), np.float32)
        steps, totals = list_steps(batch, chart, derivations, ranking.rules, table_features)
        words = spell_out(steps, self._targets)
        if with_features:
            features = self._features.vectors(totals, words.lengths)
            scores = (features * weights).sum(axis=1)
        else:
            features = np.zeros((len(words), 0))
            scores = chart.scores[chart.item_edges[chart.goals]].astype(np.float64)
        return Hypotheses(derivations.offsets, words, features, scores, steps if keep_steps else None)

    def _by_order(self, batch: Valued, weighted: Weighted, limits: Limits) -> tuple[Valued, Ranking]:
        assert batch.order_sums is not None
        bundles, widest, workspace = batch.forest.bundles, batch.order_sums.shape[1], self._workspace
        groups = group_by_order(bundles, self._table, weighted.ranking, limits.rule_limit, widest, workspace)
        scores = self._features.scoring(batch, weighted.weights, workspace).bundle_scores
        own = self._features.order_weights(weighted.weights)
        return split_bundles(batch, scores, groups, own, limits, workspace), groups.ranking

    def _limits(self, weights: np.ndarray, k: int) -> Limits:
        settings = self._settings
        nat = language_model_nat(self._features.features.names, weights)
        most = ceil(ROUND_SHARE * settings.candidates)
        return Limits(
            beam=settings.beam,
            candidates=most,
            prefix_candidates=PREFIX_TIMES * most,
            rule_limit=settings.rule_limit,
            orders=ceil(ORDER_SHARE * settings.candidates),
            threshold=np.float32(min(settings.threshold * nat, 1e30)),
            margin=np.float32(min(settings.margin * nat, 1e30)),
            all_edges=k > 1,
        )

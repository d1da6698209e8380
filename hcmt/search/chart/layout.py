"""Where each feature lies in a chart system's vector, and so which weights each part of the search gets."""

from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate, chain, pairwise, starmap
from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.table import RuleTable
from hcmt.search.chart.derivations import Totals
from hcmt.search.chart.features.boundaries import SoftBoundaries
from hcmt.search.chart.features.joins import NO_JOINS
from hcmt.search.chart.features.span import SpanFeature
from hcmt.search.chart.forest import Forest, Kind
from hcmt.search.chart.order import order_sums
from hcmt.search.chart.scoring import Scoring, Valued, score_bundles
from hcmt.search.ranking import RuleWeights
from hcmt.search.source import Source
from hcmt.search.system import SearchSetup
from hcmt.search.weights import UNKNOWN_COST, UNKNOWN_WORDS, feature_set, language_model_names
from hcmt.search.word_order import ORDER_WEIGHTS
from hcmt.search.workspace import Workspace

KindFeatures = Mapping[str, Mapping[Kind, float]]  # each feature's value for a bundle of each kind

SENTENCE_MARKS = 2  # the word penalty is -1 a word, <s> and </s> included, as in Moses


def kind_features(cohesion: str, joins: bool = False) -> KindFeatures:
    shared = {"rule_penalty": dict.fromkeys(Kind, 1.0), UNKNOWN_WORDS: {Kind.UNKNOWN: UNKNOWN_COST}}
    if cohesion == "rules":
        return shared | {
            "default_rules": {Kind.GLUE: 1, Kind.DEFAULT: 1},
            "fallback_joins": {Kind.FALLBACK: 1},
        }
    return shared | {"glue": {Kind.GLUE: 1}} | ({"joins": {Kind.FALLBACK: 1}} if joins else {})


class Columns(NamedTuple):
    """The groups of features, in their order in the vector."""

    table: slice  # of a rule, from the table
    word_penalty: slice
    kinds: slice  # of a bundle's kind, such as the rule penalty and glue
    spans: slice  # of a bundle, from the span features
    order: slice  # of a bundle, from the order model
    language_models: slice
    boundaries: slice  # of joining two items, from the phrase boundary classifier

    @classmethod
    def of(cls, groups: Sequence[Collection[str]]) -> "Columns":
        return cls(*starmap(slice, pairwise(accumulate(map(len, groups), initial=0))))

    @property
    def of_bundles(self) -> slice:
        """Those of `Valued.values`."""
        return slice(self.spans.start, self.order.stop)

    @property
    def with_state(self) -> slice:
        """Those that the kernels score as they build items."""
        return slice(self.language_models.start, self.boundaries.stop)


class ChartFeatures:
    def __init__(
        self, table: RuleTable, kinds: KindFeatures, span_features: Sequence[SpanFeature], setup: SearchSetup
    ) -> None:
        self._boundaries = next((each for each in span_features if isinstance(each, SoftBoundaries)), None)
        self._span_features = [each for each in span_features if each is not self._boundaries]
        self._pair_scorer = setup.pair_scorer
        self._kind_values = np.array([[row.get(kind, 0.0) for row in kinds.values()] for kind in Kind])

        spans = {name: weight for each in self._span_features for name, weight in each.weights.items()}
        order = ORDER_WEIGHTS if setup.pair_scorer else {}
        models = language_model_names(len(setup.language_models))
        boundaries = self._boundaries.weights if self._boundaries else {}
        groups = (table.feature_names, ["word_penalty"], kinds, spans, order, models, boundaries)
        names = list(chain(*groups))
        assert len(set(names)) == len(names), f"two features have one name: {names}"
        self.features = feature_set(names, {**spans, **order, **boundaries})
        self._columns = Columns.of(groups)

    def value(self, source: Source, forest: Forest) -> Valued:
        """All that can be said of a forest before the weights are known."""
        columns, spans = self._columns.of_bundles, self._columns.spans
        values = np.zeros((len(forest.bundles), columns.stop - columns.start), np.float32)
        if self._span_features:  # the kernels check no bounds, so a wrong shape must fail here
            parts = [feature.values(source, forest) for feature in self._span_features]
            np.concatenate(parts, axis=1, out=values[:, : spans.stop - spans.start])
        joins = self._boundaries.join_tables(source) if self._boundaries else NO_JOINS
        sums = order_sums(self._pair_scorer, source, forest) if self._pair_scorer else None
        return Valued(forest, values, joins, sums)

    def order_weights(self, weights: np.ndarray) -> np.ndarray:
        return weights[self._columns.order]

    def rule_weights(self, weights: np.ndarray) -> RuleWeights:
        columns = self._columns
        word_bonus = -weights[columns.word_penalty].item()
        return RuleWeights(weights[columns.table], word_bonus, weights[columns.language_models])

    def scoring(self, batch: Valued, weights: np.ndarray, workspace: Workspace) -> Scoring:
        columns = self._columns
        scores = workspace.array("bundle scores", batch.values.shape[:1], np.float32)
        kind_scores = self._kind_values @ weights[columns.kinds]
        score_bundles(batch.forest.bundles, kind_scores, batch.values, weights[columns.of_bundles], scores)
        return Scoring(scores, weights[columns.with_state].astype(np.float32))

    def vectors(self, totals: Totals, word_counts: np.ndarray) -> np.ndarray:
        """(hypothesis, feature)."""
        word_penalty = -(word_counts[:, None] + SENTENCE_MARKS)
        kinds = np.einsum("hk,kf->hf", totals.kinds, self._kind_values)  # too small to wake BLAS' threads for
        return np.hstack([totals.table_features, word_penalty, kinds, totals.spans, totals.states])

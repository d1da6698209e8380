"""The layout of a chart system's feature vector.

In order: the table's features; the word penalty; the features of the bundle kinds, such as the rule
penalty and glue; the span features; the language models; and phrase boundaries, if they are scored.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from hcmt.components.grammar.table import RuleTable
from hcmt.search.chart.derivations import Totals
from hcmt.search.chart.features.boundaries import SoftBoundaries
from hcmt.search.chart.features.joins import NO_JOINS
from hcmt.search.chart.features.span import SpanFeature
from hcmt.search.chart.forest import Forest, Kind
from hcmt.search.chart.order import WordOrder, split_bundles
from hcmt.search.chart.scoring import Limits, Scoring, Valued, score_bundles
from hcmt.search.hypergraph import Ranking
from hcmt.search.ranking import RuleWeights
from hcmt.search.source import Source
from hcmt.search.weights import UNKNOWN_COST, UNKNOWN_WORDS, feature_set, language_model_names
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


class ChartFeatures:
    def __init__(
        self,
        table: RuleTable,
        kinds: KindFeatures,
        span_features: Sequence[SpanFeature],
        language_models: int,
    ) -> None:
        self._boundaries = next((f for f in span_features if isinstance(f, SoftBoundaries)), None)
        self._stateless = [f for f in span_features if f.weights and f is not self._boundaries]
        self._order = next((f for f in span_features if isinstance(f, WordOrder)), None)
        span_names = [name for feature in self._stateless for name in feature.weights]
        names = [*table.feature_names, "word_penalty", *kinds, *span_names]
        names += [
            *language_model_names(language_models),
            *(self._boundaries.weights if self._boundaries else ()),
        ]
        assert len(set(names)) == len(names), f"two features have one name: {names}"
        self.features = feature_set(names, {name: w for f in span_features for name, w in f.weights.items()})
        self._word = len(table.feature_names)
        self._kinds = slice(self._word + 1, self._word + 1 + len(kinds))
        self._spans = slice(self._kinds.stop, self._kinds.stop + len(span_names))
        self._models = slice(self._spans.stop, self._spans.stop + language_models)
        self._kind_values = np.array([[row.get(kind, 0.0) for row in kinds.values()] for kind in Kind])

    def value(self, source: Source, forest: Forest) -> Valued:
        values = np.empty((len(forest.bundles), self._spans.stop - self._spans.start), np.float32)
        if self._stateless:  # the kernels check no bounds, so a wrong shape must fail here
            np.concatenate([f.values(source, forest) for f in self._stateless], axis=1, out=values)
        joins = self._boundaries.join_tables(source) if self._boundaries else NO_JOINS
        return Valued(forest, values, joins, self._order.sums(source, forest) if self._order else None)

    def split(
        self,
        batch: Valued,
        table: RuleTable,
        ranking: Ranking,
        weights: np.ndarray,
        limits: Limits,
        workspace: Workspace,
    ) -> tuple[Valued, Ranking]:
        """With an order model, a bundle for each order among a side's rules, and a ranking for those."""
        if not self._order:
            return batch, ranking
        first = self.features.names.index(next(iter(self._order.weights)))
        own = weights[first : first + len(self._order.weights)]
        return split_bundles(batch, table, ranking, first - self._spans.start, own, limits, workspace)

    def rule_weights(self, weights: np.ndarray) -> RuleWeights:
        return RuleWeights(weights[: self._word], -float(weights[self._word]), weights[self._models])

    def scoring(self, batch: Valued, weights: np.ndarray, workspace: Workspace) -> Scoring:
        scores = workspace.array("bundle scores", batch.values.shape[:1], np.float32)
        kind_scores = self._kind_values @ weights[self._kinds]
        score_bundles(batch.forest.bundles, kind_scores, batch.values, weights[self._spans], scores)
        return Scoring(scores, weights[self._models.start :].astype(np.float32))

    def vectors(self, totals: Totals, word_counts: np.ndarray) -> np.ndarray:
        """(hypothesis, feature)."""
        word_penalty = -(word_counts[:, None] + SENTENCE_MARKS)
        kinds = np.einsum("hk,kf->hf", totals.kinds, self._kind_values)  # too small to wake BLAS' threads for
        return np.concatenate(
            [totals.table_features, word_penalty, kinds, totals.spans, totals.states], axis=1
        )

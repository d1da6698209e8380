"""The layout of a chart system's feature vector.

In order: the table's features; the word penalty; the features of the bundle kinds, such as the rule
penalty and glue; the language models; and phrase boundaries, if they are scored.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from hcmt.search.chart.chart import Scoring
from hcmt.search.chart.derivations import Totals
from hcmt.search.chart.forest import PLAIN_KINDS, Kind
from hcmt.search.chart.ranking import RuleWeights

UNKNOWN_WORDS = "unknown_words"
SENTENCE_MARKS = 2  # the word penalty is -1 a word, <s> and </s> included, as in Moses


class ChartFeatures:
    def __init__(
        self,
        table_features: Sequence[str],
        kind_features: Mapping[str, Mapping[Kind, float]],
        language_models: int,
        boundaries: bool,
    ) -> None:
        lm_names = ["language_model", *(f"language_model_{n}" for n in range(2, language_models + 1))]
        self.names = (*table_features, "word_penalty", *kind_features, *lm_names, *["pbc"] * boundaries)
        self._word = len(table_features)
        self._kinds = slice(self._word + 1, self._word + 1 + len(kind_features))
        self._models = slice(self._kinds.stop, self._kinds.stop + language_models)
        self._kind_values = np.array(
            [
                [row.get(kind, row.get(Kind(PLAIN_KINDS[kind]), 0.0)) for row in kind_features.values()]
                for kind in Kind
            ]
        )
        self.tunable = np.array([name != UNKNOWN_WORDS for name in self.names])

    def rule_weights(self, weights: np.ndarray) -> RuleWeights:
        return RuleWeights(weights[: self._word], -float(weights[self._word]), weights[self._models])

    def scoring(self, weights: np.ndarray) -> Scoring:
        kind_scores = self._kind_values @ weights[self._kinds]
        return Scoring(kind_scores.astype(np.float32), weights[self._models.start :].astype(np.float32))

    def language_model_weight(self, weights: np.ndarray) -> float:
        return float(np.abs(weights[self._models]).sum())

    def norm(self, weights: np.ndarray) -> float:
        return float(np.abs(weights[self.tunable]).sum())

    def values(self, totals: Totals, word_counts: np.ndarray) -> np.ndarray:
        """(hypothesis, feature)."""
        word_penalty = -(word_counts[:, None] + SENTENCE_MARKS)
        kinds = np.einsum("hk,kf->hf", totals.kinds, self._kind_values)  # too small to wake BLAS' threads for
        return np.concatenate([totals.table_features, word_penalty, kinds, totals.values], axis=1)

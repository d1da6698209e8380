"""A line's confidence: the chrF to expect of it, by ridge regression on its details.

The features were chosen by cross-validation on dev sets. The search's own tell the most.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul

import numpy as np

from hcmt.core.storage import Saved
from hcmt.translation.inspection.details import Details

RIDGE = 30.0  # lines that speak for no effect, of each feature
MOST_DEVIATIONS = 3.0  # a line that is unlike the dev set's must not be judged by one feature alone


@dataclass(frozen=True, eq=False)
class Estimator(Saved):
    mean_quality: float
    terms: dict[str, list[float]]  # each feature's mean, deviation and weight

    @classmethod
    def fit(cls, lines: Sequence[Details], qualities: np.ndarray) -> "Estimator":
        """`qualities` is (line,), from 0 to 1."""
        rows = list(map(_features, lines))
        values = np.array([list(row.values()) for row in rows])  # (line, feature)
        means, deviations = values.mean(axis=0), values.std(axis=0) + 1e-6
        scaled = _scaled(values, means, deviations)
        gram = scaled.T @ scaled + RIDGE * np.eye(len(means))
        weights = np.linalg.solve(gram, scaled.T @ (qualities - qualities.mean()))
        terms = np.column_stack([means, deviations, weights]).tolist()
        return cls(float(qualities.mean()), dict(zip(rows[0], terms, strict=True)))

    def __call__(self, line: Details) -> float:
        features = _features(line)
        values = np.array([features.get(name, mean) for name, (mean, _, _) in self.terms.items()])
        means, deviations, weights = np.array(list(self.terms.values())).T
        # A dev set may have no such word to learn from.
        translated = max(1 - features["unknown"] - features["dropped"], 0)
        return float(np.clip(self.mean_quality + _scaled(values, means, deviations) @ weights, 0, translated))


def _features(line: Details) -> dict[str, float]:
    words = max(len(line.source_words), 1)
    counts = {"unknown": len(line.unknown), "guessed": len(line.guessed), "dropped": len(line.dropped)}
    letters = list(map(len, line.target_words))
    return {name: value / words for name, value in (line.features | counts).items()} | {
        "letter_confidence": sum(map(mul, line.confidence, letters)) / max(sum(letters), 1),
        "length": math.log(words),
        "word_length": len(line.source) / words,
        "length_ratio": math.log((len(line.translation) + 1) / (len(line.source) + 1)),
    }


def _scaled(values: np.ndarray, means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    return ((values - means) / deviations).clip(-MOST_DEVIATIONS, MOST_DEVIATIONS)

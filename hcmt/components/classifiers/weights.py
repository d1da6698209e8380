"""Weights for pairs of a feature and a label, and the compiled steps that read and train them."""

from dataclasses import dataclass, replace

import numpy as np

from hcmt.components.classifiers.features import NO_FEATURE
from hcmt.core.compiled import tight_kernel
from hcmt.core.ragged import offsets_of
from hcmt.core.storage import Saved

VECTOR_LABELS = 8  # rows shorter than this fill no vector register, and are faster taken a label at a time


@dataclass(frozen=True, eq=False)
class PairWeights(Saved):
    """A row of weights for each feature. A row may leave labels out; a full row is the faster to add."""

    offsets: np.ndarray  # (feature + 1,) int64: where each feature's row starts
    labels: np.ndarray  # (pair,) uint16, ascending in each row
    values: np.ndarray  # (pair,) float32
    label_count: int

    prefix = "weights."
    files = {"label_count": "weights:label_count"}

    @classmethod
    def count(
        cls, features: np.ndarray, labels: np.ndarray, feature_count: int, label_count: int, full_from: int
    ) -> "PairWeights":
        """How often each pair occurs, given (example, template) features and (example,) labels.

        A feature that occurs `full_from` times gets a full row; a rarer one only the labels seen with it.
        """
        seen, counts = np.unique(features * np.int64(label_count) + labels[:, None], return_counts=True)
        weighted = seen // label_count != NO_FEATURE
        seen, counts = seen[weighted], counts[weighted]
        full = np.bincount(seen // label_count, counts, feature_count) >= max(full_from, 1)
        full_rows = np.flatnonzero(full)[:, None] * label_count + np.arange(label_count)
        pairs = np.sort(np.concatenate([full_rows.ravel(), seen[~full[seen // label_count]]]))
        values = np.zeros(len(pairs), np.float32)
        values[np.searchsorted(pairs, seen)] = counts
        offsets = offsets_of(np.bincount(pairs // label_count, minlength=feature_count))
        return cls(offsets, (pairs % label_count).astype(np.uint16), values, label_count)

    @property
    def feature_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def _is_narrow_matrix(self) -> bool:
        """Every row is short and full, but for the empty first one of `NO_FEATURE`."""
        labels = self.label_count
        return labels < VECTOR_LABELS and len(self.labels) == (self.feature_count - 1) * labels

    def with_values(self, values: np.ndarray) -> "PairWeights":
        return replace(self, values=values)

    def cells(self) -> np.ndarray:
        """Each pair's place in a flattened (feature, label) matrix."""
        row_starts = np.arange(self.feature_count) * self.label_count
        return np.repeat(row_starts, np.diff(self.offsets)) + self.labels

    def scores(self, features: np.ndarray) -> np.ndarray:
        """Sum the rows of (example, template) int32 features into (example, label) scores."""
        scores = np.zeros((len(features), self.label_count), np.float32)
        if self._is_narrow_matrix:
            _add_columns(self.values.reshape(-1, self.label_count), features, scores)
        else:
            _add_rows(self.offsets, self.labels, self.values, features, scores)
        return scores

    def gradient(self, features: np.ndarray, score_gradient: np.ndarray) -> np.ndarray:
        """The transpose of `scores`: from (example, label) derivatives to (pair,) derivatives."""
        gradient = np.zeros(len(self.labels), np.float32)
        if self._is_narrow_matrix:
            _add_to_columns(gradient.reshape(-1, self.label_count), features, score_gradient)
        else:
            _add_to_rows(self.offsets, self.labels, gradient, features, score_gradient)
        return gradient


@tight_kernel
def _add_rows(
    offsets: np.ndarray, labels: np.ndarray, values: np.ndarray, features: np.ndarray, scores: np.ndarray
) -> None:
    for example in range(len(features)):
        totals = scores[example]
        for template in range(features.shape[1]):
            feature = np.uint32(features[example, template])
            start, stop = np.uint64(offsets[feature]), np.uint64(offsets[feature + 1])
            if stop - start == len(totals):
                for label in range(len(totals)):
                    totals[label] += values[start + np.uint64(label)]
            else:
                for pair in range(start, stop):
                    totals[labels[pair]] += values[pair]


@tight_kernel
def _add_to_rows(
    offsets: np.ndarray, labels: np.ndarray, values: np.ndarray, features: np.ndarray, amounts: np.ndarray
) -> None:
    for example in range(len(features)):
        amount = amounts[example]
        for template in range(features.shape[1]):
            feature = np.uint32(features[example, template])
            start, stop = np.uint64(offsets[feature]), np.uint64(offsets[feature + 1])
            if stop - start == len(amount):
                for label in range(len(amount)):
                    values[start + np.uint64(label)] += amount[label]
            else:
                for pair in range(start, stop):
                    values[pair] += amount[labels[pair]]


@tight_kernel
def _add_columns(matrix: np.ndarray, features: np.ndarray, scores: np.ndarray) -> None:
    for example in range(len(features)):
        for label in range(matrix.shape[1]):
            total = scores[example, label]
            for template in range(features.shape[1]):
                if features[example, template] != NO_FEATURE:
                    total += matrix[np.uint32(features[example, template] - 1), label]
            scores[example, label] = total


@tight_kernel
def _add_to_columns(matrix: np.ndarray, features: np.ndarray, amounts: np.ndarray) -> None:
    for example in range(len(features)):
        for label in range(matrix.shape[1]):
            amount = amounts[example, label]
            for template in range(features.shape[1]):
                if features[example, template] != NO_FEATURE:
                    matrix[np.uint32(features[example, template] - 1), label] += amount

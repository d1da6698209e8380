"""Sparse features as a linear map from weights to scores, on tensors: in torch, or compiled for the CPU."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hcmt.components.classifiers.weights import PairWeights
from hcmt.core.ragged import offsets_of

LONGEST_BAG = 64  # a GPU sums each on one thread

# Trained weights stay on a device for as long as their model lives.
_MATRICES: WeakKeyDictionary[PairWeights, dict[str, Tensor]] = WeakKeyDictionary()


class TorchDesign:
    """Both directions are gathers and sums, so a GPU gives the same result at every run."""

    def __init__(self, pairs: PairWeights, features: np.ndarray, device: str) -> None:
        self._shape = pairs.feature_count, pairs.label_count
        self._cells = torch.as_tensor(pairs.cells(), device=device)
        self._host_features = features
        self._features = torch.as_tensor(features, device=device)  # (example, template)

    def scores(self, values: Tensor) -> Tensor:
        """From (pair,) weights to (example, label) scores."""
        matrix = values.new_zeros(self._shape)
        matrix.view(-1)[self._cells] = values
        if not self._features.numel():
            return values.new_zeros(len(self._features), self._shape[1])
        return embedding_bag(self._features, matrix, mode="sum")

    def gradient(self, score_gradient: Tensor) -> Tensor:
        """From (example, label) derivatives to (pair,) derivatives."""
        sums = score_gradient
        for rows, starts in self._bags:
            sums = embedding_bag(rows, sums, starts, mode="sum")
        return sums.view(-1)[self._cells]

    @cached_property
    def _bags(self) -> list[list[Tensor]]:
        """Rounds of sums, from examples to features. A common feature takes a tree of short bags."""
        flat, rounds = self._host_features.ravel(), []
        rows = np.argsort(flat, kind="stable") // max(self._features.shape[1], 1)
        bounds = offsets_of(np.bincount(flat, minlength=self._shape[0]))
        while np.diff(bounds).max() > LONGEST_BAG:
            starts = np.union1d(bounds, np.arange(0, len(rows), LONGEST_BAG))[:-1]
            rounds.append((rows, starts))
            rows, bounds = np.arange(len(starts)), np.searchsorted(starts, bounds)
        rounds.append((rows, bounds[:-1]))
        return [[torch.as_tensor(part, device=self._features.device) for part in each] for each in rounds]


class CompiledDesign:
    """The CPU's twin of `TorchDesign`, which never builds the (feature, label) matrix."""

    def __init__(self, pairs: PairWeights, features: np.ndarray) -> None:
        self._pairs, self._features = pairs, features

    def scores(self, values: Tensor) -> Tensor:
        return torch.from_numpy(self._pairs.with_values(values.numpy()).scores(self._features))

    def gradient(self, score_gradient: Tensor) -> Tensor:
        return torch.from_numpy(self._pairs.gradient(self._features, score_gradient.numpy()))


def design_for(pairs: PairWeights, features: np.ndarray, device: str) -> TorchDesign | CompiledDesign:
    features = np.ascontiguousarray(features, np.int32)
    return CompiledDesign(pairs, features) if device == "cpu" else TorchDesign(pairs, features, device)


def torch_scores(weights: PairWeights, features: np.ndarray, device: str) -> Tensor:
    """The torch form of `PairWeights.scores`."""
    matrices = _MATRICES.setdefault(weights, {})
    if device not in matrices:
        matrix = np.zeros((weights.feature_count, weights.label_count), np.float32)
        matrix.flat[weights.cells()] = weights.values
        matrices[device] = torch.as_tensor(matrix, device=device)
    return embedding_bag(torch.as_tensor(features, device=device), matrices[device], mode="sum")

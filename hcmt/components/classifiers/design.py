"""Sparse features as a linear map from weights to scores, on tensors: in torch, or compiled for the CPU."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hcmt.components.classifiers.weights import PairWeights
from hcmt.core.ragged import offsets_of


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
        examples, starts = self._examples_by_feature
        return embedding_bag(examples, score_gradient, starts, mode="sum").view(-1)[self._cells]

    @cached_property
    def _examples_by_feature(self) -> tuple[Tensor, Tensor]:
        flat, device = self._host_features.ravel(), self._features.device
        examples = np.argsort(flat, kind="stable") // max(self._features.shape[1], 1)
        starts = offsets_of(np.bincount(flat, minlength=self._shape[0]))[:-1]
        return torch.as_tensor(examples, device=device), torch.as_tensor(starts, device=device)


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
    return TorchDesign(weights, features, device).scores(torch.as_tensor(weights.values, device=device))

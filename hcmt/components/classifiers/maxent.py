"""A trained maximum-entropy classifier. `maxent_training.train_maxent` makes one."""

from dataclasses import dataclass

import numpy as np

from hcmt.components.classifiers.weights import PairWeights
from hcmt.core.storage import Saved


@dataclass(frozen=True, eq=False)
class MaxEnt(Saved):
    sparse: PairWeights
    dense: np.ndarray  # (real feature, label) float32
    bias: np.ndarray  # (label,) float32

    files = {"dense": "dense_weights"}

    def log_probabilities(self, features: np.ndarray, real: np.ndarray | None = None) -> np.ndarray:
        """(example, label) natural logs, from (example, template) ids and (example, real feature) values.

        This is too little work to send to a device, and does not import torch.
        """
        features, real = as_examples(features, real)
        if real.shape[1] != len(self.dense) or features.max(initial=0) >= self.sparse.feature_count:
            raise ValueError("these are not the features that the classifier was trained on")
        # Label first: numpy reduces over a short last axis slowly.
        scores = np.ascontiguousarray((self.sparse.scores(features) + real @ self.dense + self.bias).T)
        scores -= scores.max(axis=0)
        scores -= np.log(np.exp(scores).sum(axis=0))
        return np.ascontiguousarray(scores.T)


def as_examples(features: np.ndarray, real: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Both kinds of feature in the types that the kernels take."""
    real = np.empty((len(features), 0)) if real is None else real
    return np.ascontiguousarray(features, np.int32), np.ascontiguousarray(real, np.float32)

"""Training a maximum-entropy classifier (multinomial logistic regression) in torch."""

import numpy as np
import torch
from torch import Tensor

from hcmt.components.classifiers.design import design_for
from hcmt.components.classifiers.fitting import Fitting
from hcmt.components.classifiers.lbfgs import minimise, shard_count
from hcmt.components.classifiers.maxent import MaxEnt, as_examples
from hcmt.components.classifiers.weights import PairWeights
from hcmt.core.machine import ONE_CORE, Machine, device_for, float64_device

TOLERANCE = 1e-5


def train_maxent(
    features: np.ndarray,
    real: np.ndarray | None,
    labels: np.ndarray,
    shape: tuple[int, int],
    fitting: Fitting,
    machine: Machine = ONE_CORE,
) -> MaxEnt:
    """Fit (example,) labels from (example, template) feature ids and (example, real feature) values.

    `shape` has `FeatureIndex.size`, or 1 for an (example, 0) array, and the number of labels.
    `l2` is scikit-learn's `1 / C`, and as there the bias goes unpenalised. Nothing is random.
    """
    (feature_count, label_count), l2 = shape, fitting.l2
    features, real = as_examples(features, real)
    device = float64_device(device_for(machine.torch_device(), len(labels)))
    if not len(labels) or labels.min() < 0 or labels.max() >= label_count:
        raise ValueError(f"training needs at least one example, and labels below {label_count}")
    if features.max(initial=0) >= feature_count:
        raise ValueError(f"feature ids must be below {feature_count}")
    pairs = PairWeights.count(features, labels, feature_count, label_count, full_from=1)
    # The bias weighs a last real feature that is always 1. Centring the others decouples them from it.
    means = real.mean(axis=0, dtype=np.float64).astype(np.float32)
    real = np.column_stack([real - means, np.ones(len(real), np.float32)])
    parts = (np.array_split(array, shard_count(len(labels), device)) for array in (features, real, labels))
    shards = [_Shard(pairs, *part, device=device) for part in zip(*parts, strict=True)]

    occurrences = pairs.values.reshape(-1, label_count).sum(axis=1)
    counts = np.concatenate([occurrences, np.square(real).sum(axis=0)])
    # Two labels share one logistic weight between them, half each, which would halve its penalty.
    penalty = np.full(len(counts), 2 * l2 if label_count == 2 else l2)
    penalty[-1] = 0
    weights = minimise(
        shards,
        torch.as_tensor(penalty.repeat(label_count), dtype=torch.float32, device=device),
        torch.as_tensor(counts.repeat(label_count), dtype=torch.float32, device=device),
        fitting,
        TOLERANCE,
        machine.threads,
    )
    sparse, rest = np.split(weights.cpu().numpy(), [len(pairs.values)])
    dense, bias = rest[:-label_count].reshape(-1, label_count), rest[-label_count:]
    return MaxEnt(pairs.with_values(sparse), dense, bias - means @ dense)


class _Shard:
    """The negative log-likelihood of some examples, and its gradient."""

    def __init__(
        self, pairs: PairWeights, features: np.ndarray, real: np.ndarray, labels: np.ndarray, *, device: str
    ) -> None:
        self._design, self._pair_count = design_for(pairs, features, device), len(pairs.values)
        self._real = torch.as_tensor(real, device=device)  # (example, real feature)
        self._labels = torch.as_tensor(labels, dtype=torch.int64, device=device)[None]  # (1, example)

    def __call__(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        sparse, dense = weights[: self._pair_count], weights[self._pair_count :].view(self._real.shape[1], -1)
        # (label, example): a softmax over a short last axis does not vectorise.
        scores = torch.addmm(self._design.scores(sparse).T, dense.T, self._real.T).contiguous()
        log_probabilities = scores.log_softmax(0)
        gold = log_probabilities.gather(0, self._labels)
        errors = log_probabilities.exp_().scatter_(0, self._labels, gold.expm1())
        gradients = self._design.gradient(errors.T.contiguous()), (errors @ self._real).T.flatten()
        return -gold.sum(dtype=torch.float64), torch.cat(gradients)

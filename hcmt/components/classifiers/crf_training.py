"""Training a linear-chain CRF in torch."""

import numpy as np
import torch
from torch import Tensor

from hcmt.components.classifiers.chain import Packing, forward_backward
from hcmt.components.classifiers.crf import Crf
from hcmt.components.classifiers.design import design_for
from hcmt.components.classifiers.features import FeatureIndex
from hcmt.components.classifiers.fitting import Fitting
from hcmt.components.classifiers.lbfgs import minimise, shard_count
from hcmt.components.classifiers.weights import PairWeights
from hcmt.core.machine import ONE_CORE, Machine, device_for, float64_device
from hcmt.core.ragged import Ragged

FULL_ROW_COUNT = 50  # a feature this frequent also learns which labels it never goes with
TOLERANCE = 1e-4


def train_crf(
    index: FeatureIndex,
    table: Ragged,
    labels: np.ndarray,
    allowed: np.ndarray,
    fitting: Fitting,
    machine: Machine = ONE_CORE,
) -> Crf:
    """Fit the (word,) labels of a table.

    `allowed` is (label + 1, label + 1) bool: which transitions may occur, from row to column, with
    the sentence's edge as the last of each. Nothing is random.
    """
    gold, device = table.with_values(labels), float64_device(device_for(machine.torch_device(), len(labels)))
    transition_counts = count_transitions(gold, len(allowed) - 1)
    if not len(labels) or transition_counts[~allowed].any():
        raise ValueError("training needs at least one word, and labels that make only allowed transitions")
    features = table.with_values(index.extract(table))
    pairs = PairWeights.count(features.values, labels, index.size, len(allowed) - 1, FULL_ROW_COUNT)
    shards = [
        CrfLoss(pairs, features.take(rows), gold.take(rows), allowed, device)
        for rows in _rows_by_length(table.lengths, shard_count(len(labels), device))
    ]
    counts = torch.as_tensor(np.append(pairs.values, transition_counts), dtype=torch.float32, device=device)
    weights = minimise(
        shards, torch.full_like(counts, fitting.l2), counts, fitting, TOLERANCE, machine.threads
    )
    values, transitions = np.split(weights.cpu().numpy(), [len(pairs.values)])
    return Crf(
        index, pairs.with_values(values), np.where(allowed, transitions.reshape(allowed.shape), -np.inf)
    )


def count_transitions(labels: Ragged, label_count: int) -> np.ndarray:
    """(label + 1, label + 1) counts, the sentence's edge last."""
    chain = np.insert(labels.values.astype(np.int64), np.unique(labels.offsets), label_count)
    size = label_count + 1
    return np.bincount(chain[:-1] * size + chain[1:], minlength=size * size).reshape(size, size)


def _rows_by_length(lengths: np.ndarray, count: int) -> list[np.ndarray]:
    """Groups of sentences with equal numbers of words. Like lengths together take the fewest steps."""
    rows = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
    words = np.cumsum(lengths[rows])
    groups = np.split(rows, np.searchsorted(words, words[-1] * np.arange(1, count) / count))
    return [group for group in groups if len(group)]


class CrfLoss:
    """The negative log-likelihood of some sentences, and its gradient: pair weights, then transitions."""

    def __init__(
        self, pairs: PairWeights, features: Ragged, labels: Ragged, allowed: np.ndarray, device: str
    ) -> None:
        self._packing = Packing.of(labels.offsets, device)
        self._design = design_for(pairs, features.values[self._packing.order], device)
        self._labels = torch.as_tensor(labels.values[self._packing.order, None], device=device).long()
        self._forbidden = torch.as_tensor(~allowed, device=device)
        self._observed = torch.as_tensor(count_transitions(labels, pairs.label_count), device=device)

    def __call__(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        values, transitions = weights.tensor_split([len(weights) - self._observed.numel()])
        transitions = transitions.view_as(self._observed)
        scores = self._design.scores(values)  # (packed word, label)
        gold = scores.gather(1, self._labels).double().sum() + (transitions.double() * self._observed).sum()
        log_partition, marginals, expected = forward_backward(
            scores, transitions.masked_fill(self._forbidden, -torch.inf), self._packing
        )
        errors = marginals.scatter_(1, self._labels, marginals.gather(1, self._labels) - 1)
        gradients = self._design.gradient(errors), (expected - self._observed).flatten()
        return log_partition - gold, torch.cat(gradients)

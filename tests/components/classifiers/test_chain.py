from itertools import pairwise, product

import numpy as np
import pytest
import torch

from hcmt.components.classifiers import chain
from hcmt.components.classifiers.viterbi import Trellis, viterbi
from hcmt.core.ragged import Ragged, offsets_of
from tests.devices import DeviceGuard, OperationCounter

LABELS = 3


def random_batch(seed, lengths=(3, 0, 1, 5, 3, 2)):
    rng = np.random.default_rng(seed)
    transitions = rng.normal(0, 2, (LABELS + 1, LABELS + 1)).astype(np.float32)
    transitions[[0, LABELS, 1], [2, 2, LABELS]] = -np.inf
    scores = rng.normal(0, 2, (sum(lengths), LABELS)).astype(np.float32)
    return Ragged(scores, offsets_of(lengths)), transitions


def paths(scores, transitions):
    """Every labelling of one sentence, with its score."""
    return {
        path: float(scores[range(len(path)), path].sum())
        + sum(float(transitions[step]) for step in pairwise((LABELS, *path, LABELS)))
        for path in product(range(LABELS), repeat=len(scores))
    }


def run_packed(function, batch, transitions):
    with DeviceGuard():
        packing = chain.Packing.of(batch.offsets, "cpu")
        scores = torch.from_numpy(batch.values[packing.order])
        return function(scores, torch.from_numpy(transitions), packing), np.argsort(packing.order)


@pytest.mark.parametrize("seed", range(5))
def test_forward_backward_equals_enumeration_of_each_sentence_alone(seed):
    batch, transitions = random_batch(seed)
    log_partition, marginals, counts = 0.0, np.zeros(batch.values.shape), np.zeros(transitions.shape)
    for start, sentence in zip(batch.offsets, batch, strict=False):
        if len(sentence):
            scored = paths(sentence, transitions)
            total = np.logaddexp.reduce(list(scored.values()))
            log_partition += total
            for path, score in scored.items():
                marginals[start + np.arange(len(path)), path] += np.exp(score - total)
                np.add.at(counts, ((LABELS, *path), (*path, LABELS)), np.exp(score - total))
    found, unpack = run_packed(chain.forward_backward, batch, transitions)
    assert float(found[0]) == pytest.approx(log_partition, abs=1e-4)
    np.testing.assert_allclose(found[1].numpy()[unpack], marginals, atol=1e-5)
    np.testing.assert_allclose(found[2].numpy(), counts, atol=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_both_viterbis_find_the_best_enumerated_path_of_each_sentence(seed):
    batch, transitions = random_batch(seed)
    scored = [paths(sentence, transitions) for sentence in batch if len(sentence)]
    expected = [label for scores in scored for label in max(scores, key=scores.get)]
    packed, unpack = run_packed(chain.viterbi, batch, transitions)
    compiled = np.empty(len(expected), np.int32)
    viterbi(batch.values.copy(), Trellis.of(transitions), batch.offsets, compiled)
    assert packed.numpy()[unpack].tolist() == compiled.tolist() == expected


def test_a_long_sentence_with_extreme_scores_keeps_proper_marginals():
    batch, transitions = random_batch(0, [600])
    (log_partition, marginals, _), _ = run_packed(
        chain.forward_backward, batch.with_values(batch.values * 100), transitions
    )
    assert log_partition.isfinite()
    np.testing.assert_allclose(marginals.sum(1).numpy(), 1, atol=1e-3)


@pytest.mark.parametrize("function", [chain.forward_backward, chain.viterbi])
def test_more_sentences_add_no_operations_and_none_waits_for_the_device(function):
    def cost(copies):
        with OperationCounter() as counter:
            run_packed(function, *random_batch(0, [4, 2, 3] * copies))
        return counter.operations, counter.syncs

    assert cost(20) == (cost(2)[0], 1)  # the packing's own copy to the device

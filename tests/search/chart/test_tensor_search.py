from dataclasses import replace

import numpy as np
import pytest
import torch

from hcmt.search.chart.tensor.filling import Filler
from hcmt.search.settings import SearchSettings
from tests.devices import GPUS, DeviceGuard, OperationCounter
from tests.search.toy import random_rules, random_source, toy_system

TORCH = SearchSettings(kernels="torch")


@pytest.mark.parametrize(
    ("options", "children", "search"),
    [
        ({"orders": (4,)}, 2, SearchSettings()),
        ({"orders": (2,)}, 2, SearchSettings(beam=1, candidates=1, rule_limit=1)),
        ({"orders": (1,)}, 2, SearchSettings(beam=3, candidates=5, rule_limit=2)),
        ({"orders": (5, 2)}, 3, SearchSettings(beam=4, candidates=9, threshold=2, margin=3)),
        ({"orders": (3,), "boundaries": "soft"}, 3, SearchSettings(beam=5, candidates=12, margin=50)),
    ],
)
@pytest.mark.parametrize("k", [1, 12])
@pytest.mark.parametrize("device", ["cpu", *GPUS])
def test_torch_kernels_equal_their_compiled_twins(options, children, search, k, device):
    random = np.random.default_rng(k)
    rules = random_rules(random, 70, children)
    rules += [rule._replace(target=rule.target[::-1], links=()) for rule in rules if -1 in rule.source][
        :20
    ]  # ties
    rules += [rule._replace(target=(), links=()) for rule in rules if rule.source == (3,)][
        : k // 12
    ]  # no words
    source = random_source(random, [0, 1, *random.integers(2, 12, 10)])
    compiled = toy_system(rules, search, **options).decode(source, k, derivations=True)
    with DeviceGuard():
        tensors = toy_system(rules, replace(search, kernels="torch"), device=device, **options).decode(
            source, k, derivations=True
        )
    assert tensors.steps.tolist() == compiled.steps.tolist()
    assert tensors.features.tolist() == compiled.features.tolist()


@pytest.mark.slow
def test_operations_and_host_syncs_grow_with_the_longest_sentence_not_with_the_batch():
    random = np.random.default_rng(0)
    system = toy_system(random_rules(random, 40), TORCH)
    source = random_source(random, [5, 5, 10])

    def counts(rows):
        with OperationCounter() as counter:
            system.decode(source.take(np.array(rows)))
        return counter.operations, counter.syncs

    counts([0])  # moves the tables
    few, many, longer = counts([0, 1]), counts([0, 1] * 20), counts([2])
    assert few == many
    # Each word is a level, as are <s> and </s>. Four levels have rules with children, and wait once more.
    assert (few[1], longer[1]) == (2 * (5 + 2) + 4 + 1, 2 * (10 + 2) + 4 + 1)
    assert longer[0] < 9000


def test_the_counter_sees_each_way_to_wait_for_a_device():
    values = torch.arange(3)
    for wait in (
        values.tolist, values.cpu, values.nonzero, values[0].item, lambda: values[values > 0],
        lambda: values.repeat_interleave(values), lambda: torch.as_tensor(np.zeros(2), device="cpu"),
    ):  # fmt: skip
        with OperationCounter() as counter:
            wait()
            values.cumsum(0)
        assert counter.syncs == 1


def test_tables_move_to_the_device_once(monkeypatch):
    random = np.random.default_rng(0)
    system = toy_system(random_rules(random, 40), TORCH)
    source, moved = random_source(random, [3]), []
    as_tensor = torch.as_tensor
    monkeypatch.setattr(torch, "as_tensor", lambda array, device: moved.append(array) or as_tensor(array))
    system.decode(source)
    assert any(array is system.weighted.ranking.scores for array in moved)
    moved.clear()
    system.decode(source)
    assert len(moved) == 1  # the batch's own plan


def test_a_batch_that_runs_out_of_memory_is_halved_and_retried(monkeypatch):
    random = np.random.default_rng(0)
    system = toy_system(random_rules(random, 40), TORCH)
    source = random_source(random, [3, 4, 2, 4, 3])
    expected, search, sizes = system.decode(source).words.tolist(), Filler.fill, []

    def search_in_little_memory(batch):
        sizes.append(len(batch._plan.goals))
        if sizes[-1] > 2:
            raise torch.OutOfMemoryError
        return search(batch)

    monkeypatch.setattr(Filler, "fill", search_in_little_memory)
    assert system.decode(source).words.tolist() == expected
    assert sizes == [5, 3, 2, 1, 2]

from dataclasses import replace

import numpy as np
import pytest
import torch

from hcmt.search.settings import SearchSettings
from hcmt.search.stack.settings import WINDOW, DynamicSettings
from hcmt.search.stack.tensor import search as tensor_search
from tests.devices import GPUS, DeviceGuard, OperationCounter
from tests.search.stack.toy import random_phrases, toy_system
from tests.search.toy import random_source

TORCH = SearchSettings(kernels="torch")
NARROW = SearchSettings(beam=3, candidates=2, rule_limit=2, threshold=3)


@pytest.mark.parametrize(
    ("options", "search", "longest", "k"),
    [
        ({"order": 6, "orders": (4, 2)}, SearchSettings(), 12, 12),
        ({"order": 3, "orders": (1,), "oriented": True}, NARROW, 12, 12),
        ({"order": WINDOW, "orders": (2,)}, NARROW, 66, 1),
        ({"order": 6, "swaps": True}, NARROW, 12, 12),
        ({"order": DynamicSettings(direction="both"), "swaps": True}, NARROW, 66, 3),
        (
            {"order": DynamicSettings(direction="both", reordering="msd"), "oriented": True},
            SearchSettings(),
            12,
            12,
        ),
        ({"order": DynamicSettings(min_open=3, max_open=4, max_length=4)}, NARROW, 12, 1),
        ({"order": DynamicSettings(direction="both"), "orders": (2,)}, NARROW, 66, 3),
    ],
)
@pytest.mark.parametrize("device", ["cpu", *GPUS])
def test_torch_kernels_equal_their_compiled_twins(options, search, longest, k, device):
    random = np.random.default_rng(k)
    rules = random_phrases(random, 40)
    rules += [rule._replace(target=rule.target[::-1], links=()) for rule in rules[:20]]  # ties
    source = random_source(random, [0, 1, longest, *random.integers(2, 12, 8)])
    compiled = toy_system(rules, search=search, **options).decode(source, k, derivations=True)
    with DeviceGuard():
        system = toy_system(rules, search=replace(search, kernels="torch"), device=device, **options)
        tensors = system.decode(source, k, derivations=True)
    assert tensors.steps.tolist() == compiled.steps.tolist()
    assert tensors.features.tolist() == compiled.features.tolist()


@pytest.mark.parametrize("order", [4, DynamicSettings()])
def test_operations_and_host_syncs_grow_with_the_longest_sentence_not_with_the_batch(order):
    random = np.random.default_rng(0)
    system, source = (
        toy_system(random_phrases(random, 40), order, TORCH, (2,)),
        random_source(random, [3, 3, 6]),
    )
    measured = []
    for rows in [0], [0, 1], [0, 1] * 20, [2]:  # the first moves the tables
        with OperationCounter() as counter:
            system.decode(source.take(np.array(rows)))
        measured.append((counter.operations, counter.syncs))
    assert measured[1] == measured[2]
    assert measured[1][1] < measured[3][1] < 2.5 * measured[1][1]


def test_the_table_moves_to_the_device_once(monkeypatch):
    system, moved, as_tensor = (
        toy_system(random_phrases(np.random.default_rng(0), 9), 2, TORCH),
        [],
        torch.as_tensor,
    )
    monkeypatch.setattr(torch, "as_tensor", lambda array, device: moved.append(id(array)) or as_tensor(array))
    for length in 1, 2:
        system.decode(random_source(np.random.default_rng(0), [length]))
    assert moved.count(id(system.ranking.scores)) == moved.count(id(system.table.targets.values)) == 1


def test_tuning_halves_a_batch_that_runs_out_of_memory(monkeypatch):
    random, search = np.random.default_rng(0), tensor_search._Batch.search
    system, source = toy_system(random_phrases(random, 40), 2, TORCH), random_source(random, [3, 1, 2])
    expected = system.decode(source, 3).words.tolist()

    def search_two_at_most(batch, longest):
        if len(batch.goals) > 2:
            raise torch.OutOfMemoryError
        return search(batch, longest)

    monkeypatch.setattr(tensor_search._Batch, "search", search_two_at_most)
    assert system.tuning_decoder(source)(system.weights, 3).words.tolist() == expected

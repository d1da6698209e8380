"""What a GPU asks of all the torch code, checked where there is none."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.nn.functional import embedding_bag
from torch.utils._python_dispatch import TorchDispatchMode

from hcmt.components.classifiers.crf_training import train_crf
from hcmt.components.classifiers.design import LONGEST_BAG
from hcmt.components.classifiers.features import FeatureIndex
from hcmt.components.classifiers.fitting import Fitting
from hcmt.components.classifiers.maxent_training import train_maxent
from hcmt.core import machine as machines
from hcmt.core.machine import FoundDevice
from hcmt.search.settings import SearchSettings
from hcmt.search.stack.settings import DynamicSettings
from tests import simulated
from tests.components.classifiers import test_crf, test_maxent
from tests.devices import machine, needs_simulation
from tests.ranking.rescoring import test_joint
from tests.ranking.rescoring.toy import random_translations
from tests.search import toy as chart_toy
from tests.search.stack import toy as stack_toy

pytestmark = pytest.mark.slow

SEARCH = SearchSettings(beam=4, candidates=6, threshold=3, kernels="torch")
SOURCE = chart_toy.random_source(np.random.default_rng(0), [3, 0, 4, 1])
STEPS = Fitting(iterations=2)


def translations(system, copies):
    found = system.decode(SOURCE.take(np.tile(np.arange(len(SOURCE)), copies)), 3, derivations=True)
    return np.append(found.steps.values, found.features)


def chart(device, copies, search=SEARCH):
    rules = chart_toy.random_rules(np.random.default_rng(0), 70)
    return translations(chart_toy.toy_system(rules, search, (3, 1), "soft", device=device), copies)


def phrases(device, copies, search=SEARCH, order=3):
    rules = stack_toy.random_phrases(np.random.default_rng(0), 40)
    system = stack_toy.toy_system(rules, order, search, (2,), oriented=True, swaps=True, device=device)
    return translations(system, copies)


def dynamic_chunks(device, copies, search=SEARCH):
    return phrases(device, copies, search, DynamicSettings(direction="both", reordering="msd"))


def crf(device, copies):
    table, labels = test_crf.corpus()
    table, labels = table.take(np.tile(np.arange(len(table)), copies)), np.tile(labels, copies)
    index = FeatureIndex.fit(test_crf.TEMPLATES, table)
    model = train_crf(index, table, labels, test_crf.ALLOWED, STEPS, machine(device))
    model.predict(table, device=device)


def maxent(device, copies):
    examples = (np.concatenate([part[:50]] * copies) for part in test_maxent.examples(4))
    train_maxent(*examples, (test_maxent.FEATURE_COUNT, 4), STEPS, machine(device))


def neural(device, copies):
    model = test_joint.train(epochs=1, device=device, sentences=12)
    model.score(random_translations(np.random.default_rng(1), copies, 2))


DECODERS, LEARNERS = [chart, phrases, dynamic_chunks], [crf, maxent, neural]


@pytest.fixture
def calls(monkeypatch):
    """Each operation on the simulated device, with its arguments."""
    seen = []
    monkeypatch.setattr(simulated, "watchers", [lambda operation, args: seen.append((operation, args))])
    return seen


@needs_simulation
def test_the_simulated_device_refuses_a_tensor_of_the_cpu():
    with pytest.raises(AssertionError, match="mixes devices"):
        torch.ones(2, device=simulated.NAME) + torch.ones(2)


@needs_simulation
def test_the_simulated_device_refuses_what_mps_lacks():
    index = torch.arange(3, device=simulated.NAME)
    with pytest.raises(AssertionError, match=r"take.* has no kernel for \['MPS'\]"):
        index.take(index)


@needs_simulation
@pytest.mark.parametrize("job", DECODERS + LEARNERS)
def test_each_operation_has_a_kernel_for_cuda_and_mps(job, calls):
    found = job(simulated.NAME, 1)
    operations = {operation for operation, _ in calls}
    assert len(operations) > 20 and not any(map(simulated.backends_without, operations))
    if job not in (crf, maxent):  # for mps, which has no float64, these two train on the CPU
        assert torch.float64 not in {getattr(arg, "dtype", None) for _, args in calls for arg in args}
    if job in DECODERS:
        assert found.tolist() == job("cpu", 1, replace(SEARCH, kernels="compiled")).tolist()


class SerialSteps(TorchDispatchMode):
    """By operation, the most steps that CUDA's kernels would have made one after another."""

    def __init__(self):
        super().__init__()
        self.most = Counter()

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        name = operation.overloadpacket.__name__.strip("_")
        self.most[name] = max(self.most[name], serial_steps(name, *args))
        return operation(*args, **(kwargs or {}))


def serial_steps(name, first=None, second=None, third=None, *others):
    if name in ("embedding_bag", "embedding_bag_forward_only"):  # a thread for each bag
        return int(np.diff(third, append=len(second)).max(initial=0))
    if name in ("cummax", "cummin", "logcumsumexp", "softmax", "log_softmax"):  # at most a block for each row
        return first.shape[second]
    if name in ("cumsum", "cumprod"):  # likewise, unless there is one row
        return first.shape[second] if first.shape[second] < first.numel() else 1
    if name == "repeat_interleave":  # a warp for each entry
        return int(first.numpy().max(initial=0))
    if name.startswith(("scatter", "index_add", "index_fill", "index_copy")):  # the writes to one address
        return third.shape[second] if third.dim() > 1 else most_repeats(third[:, None])
    if name.startswith("index_put") and second[0].dtype != torch.bool:
        return most_repeats(torch.stack(second, -1).flatten(0, -2))
    return 1


def most_repeats(places):
    return int(np.unique(places, axis=0, return_counts=True)[1].max(initial=0))


def growing(job):
    with SerialSteps() as few:
        job("cpu:0", 1)
    with SerialSteps() as many:
        job("cpu:0", 2 * LONGEST_BAG)
    return {name for name, steps in many.most.items() if steps > max(few.most[name], LONGEST_BAG)}


@pytest.mark.parametrize("job", DECODERS + LEARNERS)
def test_no_operation_has_a_serial_part_that_grows_with_the_batch(job):
    assert not growing(job)


def test_each_kind_of_serial_part_is_seen():
    def job(device, copies):
        zeros, ones = torch.zeros(copies, dtype=torch.int64), torch.ones(copies, 2)
        embedding_bag(zeros, ones, zeros[:1])
        zeros.cummax(0)
        ones.cumsum(0)
        torch.repeat_interleave(torch.tensor([copies]))
        zeros.scatter(0, zeros, zeros)
        ones.index_put((zeros,), ones)

    kinds = {"embedding_bag_forward_only", "cummax", "cumsum", "repeat_interleave", "scatter", "index_put"}
    assert growing(job) == kinds


@needs_simulation
@pytest.mark.parametrize("job", LEARNERS)
def test_auto_sends_a_device_only_a_job_that_is_large_enough(job, calls, monkeypatch):
    job(FoundDevice(simulated.NAME), 1)
    assert not calls
    monkeypatch.setattr(machines, "FEWEST_DEVICE_EXAMPLES", 10)
    job(FoundDevice(simulated.NAME), 1)
    assert calls


@needs_simulation
def test_a_taggers_weights_move_to_the_device_once(calls):
    model, (table, _) = test_crf.train(), test_crf.corpus(1)
    for _ in range(2):
        model.predict(table, device=simulated.NAME)
    first, second = (args[0] for operation, args in calls if "embedding_bag" in operation.name())
    assert first.data_ptr() == second.data_ptr()


@needs_simulation
def test_networks_train_with_repeatable_kernels_and_leave_torch_as_it_was(monkeypatch):
    def switches():
        return torch.are_deterministic_algorithms_enabled(), torch.backends.cudnn.allow_tf32

    before, seen = switches(), set()
    monkeypatch.setattr(simulated, "watchers", [lambda op, args: seen.add((op.name(), *switches()))])
    neural(simulated.NAME, 1)
    sums = {tuple(state) for name, *state in seen if name in ("aten::scatter_add", "aten::scatter_add_")}
    assert sums == {(True, False)}
    assert {tf32 for name, _, tf32 in seen if name == "aten::addmm"} == {False}
    assert switches() == before == (False, True)

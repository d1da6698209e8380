from itertools import pairwise, product

import numpy as np
import pytest
import torch

from hcmt.components.classifiers import crf, crf_training, design, lbfgs
from hcmt.components.classifiers.crf import Crf
from hcmt.components.classifiers.crf_training import train_crf
from hcmt.components.classifiers.design import CompiledDesign, TorchDesign
from hcmt.components.classifiers.features import FeatureIndex, parse_templates
from hcmt.components.classifiers.fitting import Fitting
from hcmt.components.classifiers.weights import PairWeights
from hcmt.core.ragged import Ragged, offsets_of
from tests.devices import DeviceGuard, machine, on_each_device

LABELS, L2 = 3, 0.7
TEMPLATES = parse_templates(["word"], ["", "word[0]", "word[-1] word[0]"])
ALLOWED = np.ones((LABELS + 1, LABELS + 1), bool)
ALLOWED[LABELS, 2] = False  # no sentence opens with label 2


def corpus(seed=0, sentences=40):
    rng = np.random.default_rng(seed)
    offsets = offsets_of(rng.integers(0, 5, sentences))
    words = rng.integers(0, 6, offsets[-1])
    labels = np.where(rng.random(len(words)) < 0.8, words % LABELS, 0)
    labels[offsets[:-1][np.diff(offsets) > 0]] %= 2
    return Ragged(words[:, None], offsets), labels


def train(**options):
    table, labels = corpus()
    index = FeatureIndex.fit(TEMPLATES, table, min_count=2)
    return train_crf(index, table, labels, ALLOWED, Fitting(L2), machine(**options))


def test_training_ends_where_the_enumerated_objective_is_flat(monkeypatch):
    monkeypatch.setattr(crf_training, "TOLERANCE", 0)
    model, (table, labels) = train(), corpus()
    values = torch.tensor(model.weights.values, requires_grad=True)
    transitions = torch.tensor(np.where(ALLOWED, model.transitions, 0), requires_grad=True)
    matrix = torch.zeros(model.index.size * LABELS).index_put((torch.tensor(model.weights.cells()),), values)
    scores = matrix.view(-1, LABELS)[model.index.extract(table)].sum(1)
    loss = L2 / 2 * (values.square().sum() + transitions.square().sum())
    for start, stop in pairwise(np.unique(table.offsets)):
        paths = np.array([path for path in product(range(LABELS), repeat=stop - start) if path[0] != 2])
        edged = np.pad(paths, [(0, 0), (1, 1)], constant_values=LABELS)
        totals = scores[np.arange(start, stop), paths].sum(1) + transitions[edged[:, :-1], edged[:, 1:]].sum(
            1
        )
        loss = loss - totals.log_softmax(0)[paths.tolist().index(labels[start:stop].tolist())]
    loss.backward()
    assert values.abs().max() > 1
    assert max(values.grad.abs().max(), transitions.grad.abs().max()) < 0.02


@pytest.mark.parametrize(("labels", "full_from", "row_lengths"), [(9, 10, {0, 3, 9}), (3, 1, {0, 3})])
@pytest.mark.parametrize("longest_bag", [3, 64])
def test_the_two_designs_agree_on_full_and_partial_rows(
    labels, full_from, row_lengths, longest_bag, monkeypatch
):
    monkeypatch.setattr(design, "LONGEST_BAG", longest_bag)
    rng = np.random.default_rng(0)
    features = np.minimum(rng.geometric(0.15, (60, 3)) - 1, 15).astype(np.int32)
    pairs = PairWeights.count(features, rng.integers(0, labels, 60), 16, labels, full_from)
    assert pairs._is_narrow_matrix == (labels == 3)
    assert row_lengths <= set(np.diff(pairs.offsets))
    values = torch.from_numpy(rng.normal(size=len(pairs.values)).astype(np.float32))
    errors = torch.from_numpy(rng.normal(size=(60, labels)).astype(np.float32))
    with DeviceGuard():
        plain, compiled = TorchDesign(pairs, features, "cpu"), CompiledDesign(pairs, features)
        torch.testing.assert_close(plain.scores(values), compiled.scores(values))
        torch.testing.assert_close(plain.gradient(errors), compiled.gradient(errors))


@on_each_device
def test_the_torch_forms_train_and_predict_like_the_compiled_ones(device):
    table, _ = corpus(1)
    compiled = train()
    with DeviceGuard():
        plain = train(device=device)
        assert np.array_equal(compiled.predict(table, device=device).values, compiled.predict(table).values)
    np.testing.assert_allclose(plain.weights.values, compiled.weights.values, atol=0.02)


def test_training_for_mps_which_has_no_float64_runs_on_the_cpu():
    assert np.array_equal(train(device="mps").weights.values, train().weights.values)


def test_labels_depend_on_neither_neighbours_nor_batches_nor_threads(monkeypatch):
    model, (table, _) = train(), corpus(2)
    alone = [model.predict(table.slice(row, row + 1)).values.tolist() for row in range(len(table))]
    assert model.predict(table).tolist() == alone
    monkeypatch.setattr(crf, "CPU_BATCH_WORDS", 3)
    assert model.predict(table, threads=3).tolist() == alone
    assert {row[0] for row in alone if row} == {0, 1}


def test_weights_do_not_depend_on_the_number_of_threads(monkeypatch):
    monkeypatch.setattr(lbfgs, "MIN_SHARD_EXAMPLES", 20)
    assert np.array_equal(train(threads=1).weights.values, train(threads=2).weights.values)


def test_a_saved_crf_predicts_the_same(tmp_path):
    model, (table, _) = train(), corpus(3)
    model.save(tmp_path)
    assert Crf.load(tmp_path).predict(table).tolist() == model.predict(table).tolist()


def test_training_labels_that_make_a_forbidden_transition_are_refused():
    table, labels = corpus()
    with pytest.raises(ValueError, match="allowed transitions"):
        train_crf(FeatureIndex.fit(TEMPLATES, table), table, labels * 0 + 2, ALLOWED, Fitting())

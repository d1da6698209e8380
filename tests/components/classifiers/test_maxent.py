import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from hcmt.components.classifiers import lbfgs
from hcmt.components.classifiers.fitting import Fitting
from hcmt.components.classifiers.maxent import MaxEnt
from hcmt.components.classifiers.maxent_training import train_maxent
from tests.devices import DeviceGuard, machine, on_each_device

FEATURE_COUNT = 21


def examples(label_count):
    rng = np.random.default_rng(label_count)
    features = rng.integers([0, 10], [10, FEATURE_COUNT], (400, 2)).astype(np.int32)
    real = rng.normal([0, 20], [1, 5], (400, 2)).astype(np.float32)
    scores = rng.normal(size=(FEATURE_COUNT, label_count))[features].sum(1) + rng.gumbel(
        size=(400, label_count)
    )
    scores[:, 0] += real[:, 0] + real[:, 1] / 5 - 4
    return features, real, scores.argmax(1)


def train(label_count, l2=1.0, **options):
    features, real, labels = examples(label_count)
    return train_maxent(features, real, labels, (FEATURE_COUNT, label_count), Fitting(l2), machine(**options))


@pytest.mark.parametrize(("label_count", "l2"), [(2, 3.0), (4, 0.5)])
def test_probabilities_equal_scikit_learns(label_count, l2):
    features, real, labels = examples(label_count)
    matrix = np.column_stack([np.eye(FEATURE_COUNT)[features].sum(1)[:, 1:], real])
    peer = LogisticRegression(C=1 / l2, solver="newton-cg", tol=1e-8).fit(matrix, labels)
    ours = np.exp(train(label_count, l2=l2).log_probabilities(features, real))
    np.testing.assert_allclose(ours, peer.predict_proba(matrix), atol=2e-3)


def test_either_kind_of_feature_is_enough_alone():
    features, real, labels = examples(3)
    majority = np.bincount(labels).max() / len(labels)
    for ids, values, count in [(features, None, FEATURE_COUNT), (features[:, :0], real, 1)]:
        model = train_maxent(ids, values, labels, (count, 3), Fitting())
        assert (model.log_probabilities(ids, values).argmax(1) == labels).mean() > majority
        assert model.log_probabilities(ids[:0], None if values is None else values[:0]).shape == (0, 3)


@on_each_device
def test_the_torch_forms_train_like_the_compiled_ones(device):
    features, real, _ = examples(4)
    expected = train(4).log_probabilities(features, real)
    with DeviceGuard():
        found = train(4, device=device).log_probabilities(features, real)
    np.testing.assert_allclose(np.exp(found), np.exp(expected), atol=2e-3)


def test_training_for_mps_which_has_no_float64_runs_on_the_cpu():
    assert np.array_equal(train(4, device="mps").sparse.values, train(4).sparse.values)


def test_weights_do_not_depend_on_the_number_of_threads(monkeypatch):
    monkeypatch.setattr(lbfgs, "MIN_SHARD_EXAMPLES", 100)
    assert np.array_equal(train(4, threads=1).sparse.values, train(4, threads=3).sparse.values)


def test_a_saved_classifier_gives_the_same_probabilities(tmp_path):
    features, real, _ = examples(2)
    model = train(2)
    model.save(tmp_path)
    loaded = MaxEnt.load(tmp_path)
    assert np.array_equal(loaded.log_probabilities(features, real), model.log_probabilities(features, real))
    with pytest.raises(ValueError, match="not the features"):
        loaded.log_probabilities(features + 5, real)

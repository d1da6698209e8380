from functools import partial

import numpy as np
import pytest

from hcmt.core.errors import HcmtError
from hcmt.ranking.evaluation.bleu import LENGTH, REFERENCE_LENGTH
from hcmt.ranking.evaluation.chrf import LENGTH_SOFTNESS
from hcmt.ranking.tuning.expected_bleu import Anchor, anchored, expected_log_score
from hcmt.ranking.tuning.pool import Pool
from hcmt.ranking.tuning.settings import TuningSettings
from hcmt.ranking.tuning.tune import tune
from hcmt.search.system import FeatureSet
from tests.ranking.tuning.pools import HIDDEN, ListDecoder, make_candidates, plain_bleu, with_chrf

OPTIMIZERS = ["mert", "mira", "expected_bleu"]
ALL = np.ones(4, bool)


def run(candidates, initial=(1, 1, 1, 1), tunable=ALL, threads=1, **settings):
    lists, settings = ListDecoder(candidates), {"rounds": 5, "k_best": 8, "restarts": 3} | settings
    return tune(
        lists.decode,
        lists.statistics,
        FeatureSet((), np.array(initial), tunable),
        TuningSettings(**settings),
        seed=1,
        threads=threads,
    )


@pytest.mark.parametrize("initial", [(1, 1, 1, 1), (0, 0, 0, 0)])
@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_tuning_finds_the_hidden_weights(optimizer, initial):
    candidates = make_candidates(0, sentences=100)
    result = run(candidates, initial, optimizer=optimizer)
    assert result.history[0].bleu + 10 < plain_bleu(candidates, HIDDEN) < result.bleu + 0.7
    assert result.weights == pytest.approx(HIDDEN, abs=0.1)
    assert np.abs(result.weights).sum() == pytest.approx(1)
    assert result.bleu == plain_bleu(candidates, result.weights) == max(r.bleu for r in result.history)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_fixed_weights_stay_as_they_are(optimizer):
    tunable = np.array([True, True, True, False])
    result = run(make_candidates(1), (1, 1, 1, 0.1), tunable, optimizer=optimizer)
    assert result.bleu > result.history[0].bleu
    assert {entry.weights[3] for entry in result.history} == {0.1}
    assert np.abs(result.weights[:3]).sum() == pytest.approx(1)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_a_feature_that_never_varies_gains_no_weight(optimizer):
    candidates = make_candidates(2)
    candidates.features[2] = 7
    assert run(candidates, (1, 1, 0, 1), optimizer=optimizer).weights[2] == 0


def test_each_round_shows_its_length_and_its_copies(caplog):
    candidates = make_candidates(4)
    lists = ListDecoder(candidates)
    counts = lists.statistics(lists.decode(np.ones(4), 1)).sum(0)
    with caplog.at_level("INFO", "hcmt"):
        run(candidates, rounds=0)
    assert f"length ratio {counts[LENGTH] / counts[REFERENCE_LENGTH]:.2f}, 0% of words copied" in caplog.text


def test_the_thread_count_does_not_change_the_weights():
    candidates = make_candidates(3)
    assert run(candidates, threads=1).weights.tolist() == run(candidates, threads=3).weights.tolist()


def test_tuning_stops_when_decoding_brings_nothing_new():
    assert len(run(make_candidates(4), k_best=100).history) == 2


def test_lists_of_one_hypothesis_or_no_rounds_keep_the_initial_weights():
    assert run(make_candidates(5, most=1)).weights.tolist() == [0.25] * 4
    assert run(make_candidates(5), rounds=0).weights.tolist() == [0.25] * 4


def test_weights_that_decode_worse_than_their_pool_promised_are_not_returned():
    lists = ListDecoder(make_candidates(6))
    asked = []

    def decode(weights, k):
        asked.append(weights)
        return lists.decode(weights if len(asked) == 1 else -weights, k)

    result = tune(
        decode, lists.statistics, FeatureSet((), np.ones(4), ALL), TuningSettings(rounds=1), seed=1, threads=1
    )
    assert result.history[1].predicted_bleu > result.bleu > result.history[1].bleu
    assert result.weights.tolist() == [0.25] * 4


def test_an_empty_k_best_list_is_refused():
    with pytest.raises(HcmtError, match="k_best is 0"):
        run(make_candidates(0), k_best=0)


def test_the_pool_keeps_what_differs_in_sentence_features_or_statistics():
    pool, statistics = Pool(), np.ones((3, 10), int)
    assert pool.add(np.array([0, 2, 3]), np.array([[5.0], [5.0], [5.0]]), statistics) == 2
    statistics[1, 2] = 0
    assert pool.add(np.array([0, 2, 3]), np.array([[5 + 1e-9], [5.0], [7.0]]), statistics) == 2
    candidates = pool.candidates()
    assert candidates.offsets.tolist() == [0, 2, 4]
    assert candidates.features.tolist() == [[0, 0, 0, 2]]
    assert candidates.statistics[:, 2].tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize("reference_length", [15, 20, 25])
def test_expected_bleu_has_the_gradient_of_finite_differences(reference_length):
    candidates, weights = make_candidates(7), np.array([0.5, 0.2, -0.4, 0.1])
    candidates.statistics[:, 1] = reference_length
    rises = [
        expected_log_score(candidates, weights + step)[0] - expected_log_score(candidates, weights - step)[0]
        for step in 1e-5 * np.eye(4)
    ]
    assert expected_log_score(candidates, weights)[1] == pytest.approx(np.array(rises) / 2e-5, abs=1e-6)
    sharp = 100 * np.exp(expected_log_score(candidates, 1e5 * weights)[0])
    assert sharp == pytest.approx(plain_bleu(candidates, weights), rel=2e-3)


@pytest.mark.parametrize("beside_bleu", [False, True])
@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_every_optimiser_finds_the_hidden_weights_by_chrf(optimizer, beside_bleu):
    candidates = with_chrf(make_candidates(0, sentences=100), beside_bleu)
    assert run(candidates, optimizer=optimizer).weights == pytest.approx(HIDDEN, abs=0.1)


@pytest.mark.parametrize("beside_bleu", [False, True])
def test_expected_chrf_has_the_gradient_of_finite_differences(beside_bleu):
    candidates, weights = with_chrf(make_candidates(7), beside_bleu), np.array([0.5, 0.2, -0.4, 0.1])
    rises = [
        expected_log_score(candidates, weights + step)[0] - expected_log_score(candidates, weights - step)[0]
        for step in 1e-5 * np.eye(4)
    ]
    assert expected_log_score(candidates, weights)[1] == pytest.approx(np.array(rises) / 2e-5, abs=1e-6)
    sharp = 100 * np.exp(expected_log_score(candidates, 1e5 * weights)[0])
    assert sharp == pytest.approx(plain_bleu(candidates, weights), rel=LENGTH_SOFTNESS)


def test_the_anchored_objective_has_the_gradient_of_finite_differences():
    weights, anchor = np.array([0.5, 0.2, -0.4, 0.1]), Anchor(np.array([1.0, -1, 0, 2]), 0.7)
    objective = partial(anchored, partial(expected_log_score, make_candidates(7)), anchor, np.arange(4.0))
    rises = [objective(weights + step)[0] - objective(weights - step)[0] for step in 1e-5 * np.eye(4)]
    assert objective(weights)[1] == pytest.approx(np.array(rises) / 2e-5, abs=1e-6)


def test_the_first_step_stays_nearer_the_last_weights_than_merts_does():
    rounds = [run(make_candidates(0), optimizer=name).history for name in ("expected_bleu", "mert")]
    steps = [np.abs(np.subtract(history[1].weights, history[0].weights)).sum() for history in rounds]
    assert 0 < steps[0] < 0.7 * steps[1]

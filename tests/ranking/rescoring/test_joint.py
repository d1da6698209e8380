from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from hcmt.components.alignment.links import AlignedText
from hcmt.core.machine import Machine
from hcmt.core.ragged import Ragged
from hcmt.ranking.rescoring import layers, training
from hcmt.ranking.rescoring.events import EventRows, Events, LinkedTranslations
from hcmt.ranking.rescoring.joint import JointModel
from hcmt.ranking.rescoring.network import Batch, JointNetwork
from hcmt.ranking.rescoring.rescorer import LISTED_A_THREAD, Ensemble
from hcmt.ranking.rescoring.settings import NetworkSettings
from hcmt.text.vocabulary import Vocabulary
from tests.devices import DeviceGuard, on_each_device, on_quick_devices
from tests.ranking.rescoring.toy import linked, random_translations

WORDS = Vocabulary("abcdefgh").words


def train(mirrored=False, epochs=16, device="cpu", sentences=100):
    """On a language in which word w translates as itself, and the first two words change places."""
    random = np.random.default_rng(0)
    rows = [random.integers(3, len(WORDS), random.integers(2, 6)).tolist() for _ in range(sentences)]
    target = Ragged.from_rows([row[1], row[0], *row[2:]] for row in rows)
    links = linked([(0, 1), (1, 0), *((i, i) for i in range(2, len(row)))] for row in rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(training, "BANDS", (5, 8))
        settings = NetworkSettings(width=24, context=2, epochs=epochs, dropout=0.05)
        return training.train_joint_model(
            AlignedText(Ragged.from_rows(rows), target, links),
            (WORDS, WORDS),
            settings,
            mirrored=mirrored,
            seed=1,
            device=device,
        )


@pytest.fixture(scope="module", params=[False, True], ids=["rightward", "leftward"])
def model(request):
    return train(request.param)


def test_it_learns_words_their_order_and_that_none_is_dropped(model):
    check_what_it_learnt(model)


@on_quick_devices
def test_it_learns_as_much_on_a_device(device):
    check_what_it_learnt(train(device=device))


@on_each_device
def test_a_device_scores_as_the_cpu_does(model, device, tmp_path):
    model.save(tmp_path)
    translations = random_translations(np.random.default_rng(1), 4, 2)
    found = JointModel.load(tmp_path, device).score(translations)
    np.testing.assert_allclose(found, model.score(translations), rtol=0.01, atol=0.01)


def check_what_it_learnt(model):
    swapped = [(0, 1), (1, 0), (2, 2)]
    words = Ragged.from_rows([[4, 3, 9], [4, 3, 8], [3, 4, 9], [4, 3]])
    links = linked([swapped, swapped, [(0, 0), (1, 1), (2, 2)], swapped[:2]])
    right, *wrong = model.score(
        LinkedTranslations(Ragged.from_rows([[3, 4, 9]]), np.zeros(4, int), words, links)
    )
    for feature, scores in enumerate(wrong):
        assert right[feature] > scores[feature] + 1


def test_on_a_cpu_an_ensemble_takes_its_lists_in_steps_that_suit_the_threads(model, tmp_path):
    model.save(tmp_path)
    ensemble = Ensemble.load([tmp_path], Machine("cpu", 2, 1 << 30))
    assert (ensemble.listed, ensemble.names) == (2 * LISTED_A_THREAD, JointModel.features)


def test_a_right_word_in_a_wrong_place_is_less_likely(model):
    words = Ragged.from_rows([[4, 3, 9], [3, 4, 9]])
    links = linked([[(0, 1), (1, 0), (2, 2)], [(0, 0), (1, 1), (2, 2)]])
    scores = model.score(LinkedTranslations(Ragged.from_rows([[3, 4, 9]]), np.zeros(2, int), words, links))
    right, misplaced = scores[:, model.features.index("likely_words")]
    assert misplaced < right - 0.5


def test_likely_words_count_each_sure_word_and_the_end_as_nearly_one(model):
    words, links = Ragged.from_rows([[4, 3, 9], [4, 3, 8]]), linked([[(0, 1), (1, 0), (2, 2)]] * 2)
    scores = model.score(LinkedTranslations(Ragged.from_rows([[3, 4, 9]]), np.zeros(2, int), words, links))
    right, wrong = scores[:, model.features.index("likely_words")]
    assert 3.7 < right <= 4 and 2.7 < wrong < right - 0.2


@pytest.mark.parametrize(
    ("asked", "words", "expected"),
    [(0, 1000, (8, 0.15)), (0, 600_000, (5, 0.06)), (0, 9_000_000, (3, 0.0)), (2, 1000, (2, 0.0))],
)
def test_a_smaller_corpus_gets_more_passes_and_dropout_unless_the_passes_are_given(asked, words, expected):
    settings = training.with_epochs(NetworkSettings(epochs=asked), words)
    assert (settings.epochs, settings.dropout) == expected


def test_probabilities_of_words_places_and_fertilities_each_sum_to_one(model):
    source, count = Ragged.from_rows([[3, 4, 5], [3, 4, 5, 6, 7, 8]]), len(WORDS)
    words, places = np.full((count + 5, 3), 4), np.ones((count + 5, 3), int)
    words[:count, 0], places[count:, 0] = np.arange(count), np.arange(5)
    events = Events(np.zeros(count + 5, int), words, places)
    with torch.inference_mode():
        scores = model.network(Batch.of(source, model.factors, events, "cpu"))
    sums = [
        scores.words[:count].exp().sum(),
        scores.places[count:].exp().sum(),
        *scores.fertilities.exp().sum(1),
    ]
    assert list(map(float, sums)) == pytest.approx([1] * 11, abs=1e-5)


def test_a_score_does_not_depend_on_the_batch_and_makes_no_tensor_off_the_device(model):
    every = random_translations(np.random.default_rng(0), 6, 3, words=10)  # two are new since training
    with DeviceGuard():
        together = model.score(every)
    for row, sentence in enumerate(every.sentences):
        source, words, links = every.source.slice(sentence, sentence + 1), every.words, every.links
        alone = LinkedTranslations(
            source, np.zeros(1, int), words.slice(row, row + 1), links.slice(row, row + 1)
        )
        assert model.score(alone)[0] == pytest.approx(together[row], abs=1e-4)
        assert together[row, 3] == (words[row] >= len(WORDS)).sum()


def test_the_same_seed_gives_the_same_model_and_it_survives_saving(tmp_path):
    first, second = train(epochs=1), train(epochs=1)
    first.save(tmp_path)
    translations = random_translations(np.random.default_rng(1), 4, 2)
    state = torch.random.get_rng_state()
    assert (
        JointModel.load(tmp_path, "cpu").score(translations).tolist() == second.score(translations).tolist()
    )
    assert state.equal(torch.random.get_rng_state())
    assert replace(first, mirrored=True).score(translations).tolist() != first.score(translations).tolist()


@pytest.mark.skipif(not Path("/proc/cpuinfo").exists(), reason="only Linux lists the processor's flags there")
def test_bfloat16_is_used_exactly_where_the_processor_has_it():
    assert layers.has_fast_bfloat16("cpu") == ("avx512_bf16" in Path("/proc/cpuinfo").read_text().split())
    assert not layers.has_fast_bfloat16("cuda")


@pytest.mark.parametrize("context", [0, 3])
def test_precomputed_rows_add_up_to_the_plain_layer_over_an_events_history(context):
    network = JointNetwork(9, [12], NetworkSettings(width=5, context=context)).eval()
    translations = random_translations(np.random.default_rng(0), 3, 4)
    events = EventRows(translations, context).all()
    batch = Batch.of(translations.source, np.zeros((20, 3), int), events, "cpu")
    count = len(events.words)
    keys, earlier, jumps = torch.randn(7, 5), torch.randint(7, (count, 2)), torch.randint(17, (count,))
    inputs = torch.cat([network.target_vectors(torch.as_tensor(events.words[:, 1:])), keys[earlier]], 1)
    plain = torch.nn.functional.gelu(network.history(inputs.flatten(1)) + network.earlier_jumps(jumps))
    torch.testing.assert_close(network._history(batch, keys, earlier, jumps), plain)

from dataclasses import replace

import numpy as np
import pytest

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.search.hypotheses import STEP_END, STEP_START
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from hcmt.search.stack.features import StackFeatures
from hcmt.search.stack.lattice import Options, make_lattice
from hcmt.search.stack.settings import WINDOW, DynamicSettings, PhraseSettings
from hcmt.search.stack.system import StackSystem
from hcmt.search.system import SearchSetup
from tests.rules import Rule
from tests.search.stack.toy import UNPRUNED, enumerate_translations, random_phrases, toy_system, within_limit
from tests.search.toy import random_source

EVERY_CHUNKING = DynamicSettings(segmentations=16, direction="forward")


@pytest.mark.parametrize(
    "options",
    [
        {"order": 0},
        {"order": 2, "orders": (1,)},
        {"order": 3, "orders": (4, 2)},
        {"order": 4, "oriented": True},
        {"order": WINDOW},
        {"order": 3, "swaps": True},
        {"order": replace(EVERY_CHUNKING, distortion_limit=2, direction="both"), "swaps": True},
        {"order": EVERY_CHUNKING},
        {"order": replace(EVERY_CHUNKING, distortion_limit=2, reordering="msd")},
        {"order": replace(EVERY_CHUNKING, distortion_limit=0, direction="both"), "oriented": True},
        {
            "order": replace(
                EVERY_CHUNKING, distortion_limit=3, direction="both", reordering="msd", max_length=3
            )
        },
        {"order": replace(EVERY_CHUNKING, max_open=2, max_length=2)},
        {"order": replace(EVERY_CHUNKING, min_open=3, max_open=3, direction="both")},
        {"order": replace(EVERY_CHUNKING, min_open=2, distortion_limit=2)},
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_unpruned_search_lists_the_best_enumerated_translations(options, seed):
    random = np.random.default_rng(seed)
    system = toy_system(random_phrases(random, 14), seed=seed, **options)
    source = random_source(random, [5, 0, 1, 4])
    found, best = system.decode(source, 60, derivations=True), system.decode(source)
    assert best.words.tolist() == found.best().words.tolist()
    for row, sentence in enumerate(source.words.tolist()):
        expected, listed = enumerate_translations(system, sentence), found.take(np.array([row]))
        assert listed.scores == pytest.approx([score for score, *_ in expected.values()][:60], abs=1e-4)
        for words, score in zip(listed.words.tolist(), listed.scores, strict=True):
            assert score == pytest.approx(expected[tuple(words)][0], abs=1e-4)
        _, features, links = expected[tuple(listed.words[0].tolist())]
        assert listed.features[0] == pytest.approx(features, abs=1e-4)
        assert system.word_links(listed).tolist()[0] == links


@pytest.mark.parametrize(
    "order", [6, WINDOW, DynamicSettings(direction="both"), DynamicSettings(min_open=4, max_length=5)]
)
@pytest.mark.parametrize("search", [SearchSettings(), SearchSettings(beam=1, candidates=1, threshold=0)])
def test_every_word_of_a_long_sentence_is_translated_once(order, search):
    random = np.random.default_rng(0)
    system = toy_system(random_phrases(random, 40), order, search)
    system.set_weights(np.where(np.char.endswith(system.features.names, "distortion"), -0.2, system.weights))
    source = random_source(random, [63, 64, 65, 200])
    for steps, length in zip(
        system.decode(source, derivations=True).steps, source.words.lengths, strict=True
    ):
        spans = steps[:, [STEP_START, STEP_END]].tolist()
        assert sorted(word for span in spans for word in range(*span)) == list(range(length))
        assert spans != sorted(spans)
        assert isinstance(order, DynamicSettings) or within_limit(spans, order)


@pytest.mark.parametrize("order", [4, DynamicSettings()])
def test_a_sentence_translates_alike_in_any_batch_and_under_the_tuning_decoder(order):
    random = np.random.default_rng(1)
    system = toy_system(random_phrases(random, 40), order, SearchSettings(beam=4, candidates=8))
    source = random_source(random, random.integers(0, 15, 12))
    together = system.decode(source, 5).words.tolist()
    alone = [system.decode(source.take(np.array([row])), 5).words.tolist() for row in range(len(source))]
    assert sum(alone, []) == together
    weights = system.weights
    system.set_weights(-weights)
    assert system.tuning_decoder(source)(weights, 5).words.tolist() == together


def test_no_sentences_give_no_hypotheses():
    system = toy_system(random_phrases(np.random.default_rng(0), 5))
    assert len(system.decode(Source(Ragged.from_rows([]), np.zeros(0, np.int32)))) == 0


def test_options_made_for_one_batch_may_be_wider_than_the_window():
    class WholeSentences(StackSystem):
        def lattice(self, source):
            count, words = len(source), source.words
            links = Ragged.from_rows([[(length - 1, 1)] for length in words.lengths])
            options = Options.after_copy(Ragged.from_rows([[3, 4]] * count), np.zeros((count, 1)), links)
            matches = np.stack(
                [words.offsets[:-1], words.lengths, 1 + np.arange(count), np.ones(count, int)], 1
            )
            return make_lattice(source, options, matches)

    models = toy_system([Rule((3,), (3,), (0, 0))]).language_models
    system = WholeSentences(
        StackFeatures(["own"], 1), 6, SearchSetup(models, replace(UNPRUNED, candidates=20))
    )
    system.set_weights(system.features.initial)
    found = system.decode(random_source(np.random.default_rng(0), [70, 3, 130]), derivations=True)
    assert found.words.tolist() == [[3, 4]] * 3
    assert system.word_links(found).tolist() == [[[69, 1]], [[2, 1]], [[129, 1]]]


@pytest.mark.parametrize(
    "make",
    [
        lambda: PhraseSettings(distortion_limit=WINDOW + 1),
        lambda: DynamicSettings(min_open=3, max_open=2),
        lambda: DynamicSettings(max_length=0),
        lambda: toy_system([Rule((3, -1), (-1, 3), (0, 0))]),
    ],
)
def test_what_the_search_cannot_honour_is_refused(make):
    with pytest.raises(HcmtError):
        make()

from dataclasses import replace

import numpy as np
import pytest

from hcmt.components.lm.scoring import score_sentences
from hcmt.core.ragged import Ragged
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from tests.rules import Rule
from tests.search.toy import (
    UNPRUNED,
    X,
    boundary_scores,
    enumerate_translations,
    random_rules,
    random_source,
    toy_system,
)

SETUPS = [
    pytest.param({"orders": (3,)}, 2, id="trigram"),
    pytest.param({"orders": (1,)}, 2, id="unigram"),
    pytest.param({"orders": (5, 2)}, 2, id="two models"),
    pytest.param({"orders": (4,)}, 3, id="three nonterminals"),
    pytest.param({"orders": (2,), "boundaries": "soft"}, 2, id="boundaries"),
    pytest.param({"orders": (2,), "boundaries": "soft"}, 3, id="boundaries, three nonterminals"),
]


@pytest.mark.parametrize(("options", "children"), SETUPS)
def test_unpruned_chart_finds_the_best_enumerated_derivations(options, children):
    for seed in range(12):
        random = np.random.default_rng(seed)
        rules = random_rules(random, 12, children)
        system = toy_system(rules, seed=seed, **options)
        source = random_source(random, [random.integers(3, 6)])
        expected = enumerate_translations(system, rules, source)
        scores = [score for score, _ in expected.values()]
        assert system.decode(source).scores == pytest.approx(scores[:1], abs=1e-3)
        assert system.decode(source, features=False).scores == pytest.approx(scores[:1], abs=1e-3)
        found = system.decode(source, k=25)
        assert found.scores == pytest.approx(scores[:25], abs=1e-3)
        assert len(set(map(tuple, found.words))) == len(found.scores)
        for words, features in zip(found.words, found.features, strict=True):
            assert features == pytest.approx(expected[tuple(words)][1], abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_reported_features_equal_those_recomputed_from_the_finished_derivation(seed):
    random = np.random.default_rng(seed)
    system = toy_system(random_rules(random, 60, 3), SearchSettings(), (4,), "soft", seed)
    source = random_source(random, [random.integers(5, 150)])
    found = system.decode(source, k=30, derivations=True)
    reported = dict(zip(system.features.names, found.features.T, strict=True))
    text = found.words.with_values(np.maximum(found.words.values, 0))
    assert reported["language_model"] == pytest.approx(
        score_sentences(system.language_models[0], text), abs=1e-2
    )
    assert reported["pbc"] == pytest.approx(
        boundary_scores(source.boundary_tags, system.word_links(found)), abs=1e-2
    )


def test_neighbours_in_the_batch_and_threads_have_no_effect():
    random = np.random.default_rng(0)
    system = toy_system(random_rules(random, 60), SearchSettings(beam=4, candidates=6), boundaries="soft")
    source = random_source(random, random.integers(0, 40, 80))
    system._batcher = replace(system._batcher, threads=2)
    together = system.decode(source, k=3)
    for row in range(len(source)):
        alone, among = system.decode(source.take(np.array([row])), k=3), together.take(np.array([row]))
        assert alone.words.tolist() == among.words.tolist()
        assert alone.scores.tolist() == among.scores.tolist()


def test_unknown_words_are_copied_and_an_empty_sentence_stays_empty():
    system = toy_system([Rule((3,), (4,), (0, 0), ((0, 0),))])
    source = Source(Ragged.from_rows([[0, 0, 0], [], [5, 3]]), np.zeros(5, np.int32))
    assert system.decode(source, k=5).words.tolist() == [[-1, -2, -3], [], [-1, 4]]


def test_no_sentences_give_no_hypotheses():
    system = toy_system([Rule((3,), (4,), (0, 0), ((0, 0),))])
    assert len(system.decode(Source(Ragged.from_rows([]), np.zeros(0, np.int32)))) == 0


def test_tuning_decoder_agrees_with_plain_decoding_under_new_weights():
    random = np.random.default_rng(1)
    system = toy_system(random_rules(random, 60), SearchSettings(rule_limit=2))
    source = random_source(random, random.integers(1, 12, 100))
    decode = system.tuning_decoder(source)
    for _ in range(2):
        weights = random.normal(size=len(system.features.names))
        system.set_weights(weights)
        assert decode(weights, 5).words.tolist() == system.decode(source, 5).words.tolist()


def test_a_grammar_that_matches_everywhere_outgrows_the_first_buffers():
    sides = [
        (X, X, X),
        (X, X),
        (X, 3, X),
        (X, X, 3, X),
        (X, 3, X, X),
        (X, 3, X, 3, X),
        (3, X, X, X),
        (X, X, X, 3),
    ]
    rules = [Rule(side, tuple(range(-side.count(X), 0)), (-1, -1)) for side in sides]
    system = toy_system([*rules, Rule((3,), (4,), (0, 0), ((0, 0),))], SearchSettings())
    system.max_span = 20
    source = Source(Ragged.from_rows([[3] * 30]), np.zeros(30, np.int32))
    assert len(system.prepare(source).forest.bundles) > 512 * 30
    assert set(system.decode(source).words[0]) == {4}


def test_narrow_limits_never_beat_the_unpruned_search():
    random = np.random.default_rng(2)
    rules, source = random_rules(random, 25), random_source(random, [5] * 40)
    narrow = toy_system(rules, SearchSettings(beam=1, candidates=1, margin=0)).decode(source).scores
    full = toy_system(rules, UNPRUNED).decode(source).scores
    assert (narrow <= full + 1e-4).all()
    assert (narrow < full - 1e-2).any()

import subprocess
import sys

import numpy as np
import pytest
import torch

from hcmt.components.lm import packing
from hcmt.components.lm.hashed import unigram_ids
from hcmt.components.lm.scoring import score_words
from hcmt.components.lm.table import EMPTY_STATE, LENGTH_MASK, LanguageModel, advance, back_off, stack_models
from hcmt.components.lm.tensors import TensorLm, TensorNgrams
from hcmt.text.vocabulary import BEGIN, UNKNOWN, Vocabulary
from tests.components.lm.models import estimate, random_sentences
from tests.devices import DeviceGuard, OperationCounter

SENTENCES = random_sentences(0)
VOCABULARY = Vocabulary.from_sentences(SENTENCES)
ORDERS = (4, 1, 8)


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("scratch")
    extra = {8: [["outside", "words"]]}
    return [estimate(SENTENCES, order, scratch, extra_text=extra.get(order, ()))[1] for order in ORDERS]


def walk(tables, model, words):
    """The log probability of each word, and the state after it."""
    state, steps = int(tables.begin_states[model]), []
    for word in words:
        log_prob, state = advance(tables, model, state, word)
        steps.append((log_prob, state))
    return steps


def test_a_state_is_the_longest_known_suffix_of_the_history(models):
    tables = stack_models(models[:1])
    padded = [[1, *row] for row in VOCABULARY.encode(SENTENCES).tolist()]
    known = {tuple(row[start : start + n]) for row in padded for start in range(len(row)) for n in (1, 2, 3)}
    states = {}
    for row in VOCABULARY.encode(random_sentences(1)).tolist():
        for stop, (_, state) in enumerate(walk(tables, 0, row), 1):
            history = (1, *row[:stop])
            context = next((history[-n:] for n in (3, 2, 1) if history[-n:] in known), (UNKNOWN,))
            assert state & LENGTH_MASK == len(context)
            assert states.setdefault(context, state) == state
    assert len(set(states.values())) == len(states)


def test_backing_off_to_the_empty_state_adds_up_to_an_unseen_words_cost(models):
    tables = stack_models(models[:1])
    state = start = walk(tables, 0, VOCABULARY.encode_words(max(SENTENCES, key=len)).tolist())[-1][1]
    total = advance(tables, 0, EMPTY_STATE, UNKNOWN)[0]
    for length in (2, 1, 0):
        weight, state = back_off(tables, 0, state)
        assert state & LENGTH_MASK == length
        total += weight
    assert total == pytest.approx(advance(tables, 0, start, UNKNOWN)[0])
    assert back_off(tables, 0, state) == (0, EMPTY_STATE)


def test_stacked_models_score_as_they_do_alone(models):
    words = VOCABULARY.encode(SENTENCES[:20]).values.tolist()
    for index, model in enumerate(models):
        alone = stack_models([model])
        assert alone.cells is model.cells
        assert walk(stack_models(models), index, words) == walk(alone, 0, words)


def test_ids_outside_the_vocabulary_score_as_unknown(models):
    tables = stack_models(models)
    assert walk(tables, 0, [3, -2, 10**6, len(VOCABULARY)]) == walk(tables, 0, [3, *[UNKNOWN] * 3])


@pytest.mark.parametrize("model", range(len(ORDERS)))
def test_torch_look_up_is_bit_equal_to_the_compiled_one(models, model):
    tables = stack_models(models)
    seen = [
        state for row in VOCABULARY.encode(SENTENCES[:25]).tolist() for _, state in walk(tables, model, row)
    ]
    states, words = sorted({EMPTY_STATE, *seen}), [-1, 10**6, *range(len(VOCABULARY) + 2)]
    state_tensor, word_tensor = torch.tensor(states, dtype=torch.int32), torch.tensor(words)
    with DeviceGuard():
        twin = TensorLm(tables, torch.device("cpu"))
        with OperationCounter() as counter:
            advanced = twin.advance(model, state_tensor[:, None], word_tensor)
            chain, weights = twin.back_off_chain(model, state_tensor.long())
    assert counter.syncs == 0
    assert [part.dtype for part in (*advanced, weights, chain)] == [torch.float32, torch.int64] * 2
    expected = [advance(tables, model, state, word) for state in states for word in words]
    assert list(zip(*(part.flatten().tolist() for part in advanced), strict=True)) == expected
    assert chain[:, 0].tolist() == states
    for links, own_weights in zip(chain.tolist(), weights.tolist(), strict=True):
        expected = list(zip(own_weights, [*links[1:], EMPTY_STATE], strict=True))
        assert [back_off(tables, model, state) for state in links] == expected


@pytest.mark.parametrize("model", range(len(ORDERS)))
def test_whole_strings_score_by_hashed_ngrams_as_they_do_a_word_at_a_time(models, model):
    tables, seen = stack_models(models), VOCABULARY.encode(SENTENCES[:25]).values
    words = np.concatenate([seen, np.random.default_rng(0).integers(-1, len(VOCABULARY) + 2, 300)])
    chains = torch.zeros((ORDERS[model], 1 + len(words)), dtype=torch.int64)
    chains[0] = torch.from_numpy(unigram_ids(tables, model, np.array([BEGIN, *words])))
    with DeviceGuard():
        sources = torch.arange(len(words), device="cpu")
        scores = TensorNgrams(tables, model, "cpu").score(
            chains, chains[:, 1:], chains[0, 1:].clone(), sources
        )
    assert scores.tolist() == [score for score, _ in walk(tables, model, words.tolist())]


def test_a_table_with_no_room_grows_and_loses_nothing(models, monkeypatch, tmp_path):
    monkeypatch.setattr(packing, "LOAD", 1.5)
    text = VOCABULARY.encode(SENTENCES)
    _, crowded = estimate(SENTENCES, ORDERS[0], tmp_path)
    assert np.array_equal(score_words(crowded, text).values, score_words(models[0], text).values)


def test_a_saved_model_loads_the_same(models, tmp_path):
    text = VOCABULARY.encode(SENTENCES)
    for index, model in enumerate(models):
        model.save(tmp_path / str(index))
        loaded = LanguageModel.load(tmp_path / str(index))
        assert np.array_equal(score_words(loaded, text).values, score_words(model, text).values)
        assert loaded.full_vocabulary(VOCABULARY).words == model.full_vocabulary(VOCABULARY).words


def test_the_cpu_path_does_not_import_torch():
    modules = "hcmt.components.lm.arpa, hcmt.components.lm.kneser_ney, hcmt.ranking.tuning.tune"
    code = f"import sys, {modules}; sys.exit('torch' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=packing.__file__.rsplit("hcmt", 1)[0]).returncode
        == 0
    )

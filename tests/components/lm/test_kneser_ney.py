import numpy as np
import pytest

from hcmt.components.lm.kneser_ney import estimate_class_model, estimate_language_model
from hcmt.components.lm.scoring import perplexity, score_sentences, score_words
from hcmt.components.lm.settings import LmSettings
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.text.formats.lines import read_lines
from hcmt.text.vocabulary import Vocabulary
from tests.components.lm.models import estimate, plain_kneser_ney, plain_log_probs, random_sentences
from tests.devices import machine
from tests.memory import peak_memory

HELD_OUT = [*random_sentences(9, 20, words=60), []]


@pytest.mark.parametrize("order", [1, 2, 3, 5, 8])
def test_probabilities_are_those_of_the_definition(order, tmp_path):
    sentences = random_sentences(order)
    vocabulary, model = estimate(sentences, order, tmp_path)
    tested = HELD_OUT + sentences[:10]
    expected = plain_log_probs(plain_kneser_ney(sentences, order), tested)
    assert score_words(model, vocabulary.encode(tested)).values == pytest.approx(expected, abs=1e-5)
    assert score_sentences(model, vocabulary.encode(tested)).sum() == pytest.approx(sum(expected))


def test_the_words_after_a_history_have_a_total_probability_of_one(tmp_path):
    vocabulary, model = estimate(random_sentences(0), 3, tmp_path)
    text = Ragged.from_rows([[3, 4, word] for word in [0, *range(2, len(vocabulary))]])
    assert np.exp(score_words(model, text).values[2::4]).sum() == pytest.approx(1)


def test_extra_text_counts_like_training_text_and_keeps_its_own_words(tmp_path):
    own, extra = random_sentences(0, words=20), random_sentences(1, words=50)
    vocabulary, model = estimate(own, 3, tmp_path, extra_text=iter([[], *extra]))
    full = model.full_vocabulary(vocabulary)
    assert len(full) > len(vocabulary)
    expected = plain_log_probs(plain_kneser_ney(own + extra, 3), HELD_OUT)
    assert score_words(model, full.encode(HELD_OUT)).values == pytest.approx(expected, abs=1e-5)


def test_empty_rows_are_skipped_and_words_of_no_sentence_are_unknown(tmp_path):
    sentences = random_sentences(0)
    vocabulary = Vocabulary.from_sentences([*sentences, ["dropped"]])
    _, model = estimate([[], *sentences[:5], [], [], *sentences[5:], []], 3, tmp_path, vocabulary)
    tested = [["w1", "dropped", "w2"]]
    expected = plain_log_probs(plain_kneser_ney(sentences, 3), tested)
    assert score_words(model, vocabulary.encode(tested)).values == pytest.approx(expected, abs=1e-5)
    result = perplexity(model, vocabulary.encode(tested))
    assert (result.tokens, result.unknown_words) == (4, 1)
    assert result.without_unknown == pytest.approx(np.exp(-np.delete(expected, 1).mean()))


def test_memory_and_threads_do_not_change_the_model(tmp_path):
    sentences = random_sentences(0, 4000, words=500)
    _, roomy = estimate(sentences, 4, tmp_path)
    _, cramped = estimate(sentences, 4, tmp_path, threads=3, memory=1000)
    assert np.array_equal(roomy.cells, cramped.cells)
    assert not list(tmp_path.iterdir())


def test_working_memory_stays_within_the_budget(tmp_path):
    words = np.random.default_rng(0).integers(3, 2003, 600_000, np.int32)
    text, vocabulary = Ragged(words, np.arange(0, len(words) + 1, 20)), Vocabulary(map(str, range(2000)))
    limited = machine(threads=2, memory=4 << 20)
    model, peak = peak_memory(
        lambda: estimate_language_model(text, vocabulary, LmSettings(3), machine=limited, scratch=tmp_path)
    )
    assert peak < 4 << 20 < model.cells.nbytes / 4


def test_a_repetitive_corpus_gets_fallback_discounts_and_a_warning(tmp_path, caplog):
    vocabulary, model = estimate([["a"]] * 5, 2, tmp_path)
    assert "using 0.5, 1 and 1.5" in caplog.text
    unigram = (1 - 0.5) / 2 + 0.5 / 3
    assert np.exp(score_words(model, vocabulary.encode([["a"]])).values[0]) == pytest.approx(
        0.7 + 0.3 * unigram
    )


def test_a_corpus_without_words_and_an_impossible_order_are_refused(tmp_path):
    with pytest.raises(HcmtError, match="has no words"):
        estimate([[], []], 3, tmp_path)
    with pytest.raises(HcmtError, match="from 1 to 8"):
        estimate([["a"]], 9, tmp_path)


def test_a_class_model_scores_the_sequence_of_classes(tmp_path):
    sentences = random_sentences(0)
    vocabulary = Vocabulary.from_sentences(sentences)
    classes = np.array([0, 1, 2, *(3 + np.arange(len(vocabulary) - 3) % 5)])
    text, tested = vocabulary.encode(sentences), vocabulary.encode(HELD_OUT)
    model = estimate_class_model(text, classes, 4, machine=machine(memory=1 << 28), scratch=tmp_path)
    probability = plain_kneser_ney(text.with_values(classes[text.values]).tolist(), 4)
    expected = plain_log_probs(probability, tested.with_values(classes[tested.values]).tolist())
    assert score_words(model, tested).values == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("corpus", "language", "order", "kenlm"),
    [
        ("multi30k-de-en", "en", 4, (35.757, 32.407)),
        ("multi30k-de-en", "en", 5, (35.800, 32.445)),
        ("news-de-en", "en", 3, (415.700, 292.848)),
        ("coursera-en-zh", "zh", 5, (231.675, 189.998)),
    ],
)
def test_perplexity_is_kenlms(corpus, language, order, kenlm, real_data, tmp_path):
    train, test = (
        [line.split() for line in read_lines(real_data / corpus / f"{part}.{language}")]
        for part in ("train", "test")
    )
    vocabulary, model = estimate(train, order, tmp_path)
    result = perplexity(model, vocabulary.encode(test))
    assert (result.with_unknown, result.without_unknown) == pytest.approx(kenlm, abs=1e-3)

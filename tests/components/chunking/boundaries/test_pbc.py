import numpy as np
import pytest

from hcmt.components.chunking.boundaries.pbc import (
    PhraseBoundaryClassifier,
    feature_patterns,
    score_tags,
    train_phrase_boundary_classifier,
)
from hcmt.components.chunking.boundaries.settings import PhraseBoundarySettings
from hcmt.components.chunking.boundaries.spans import B, E, M, S, translation_span_tags
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from tests.devices import DeviceGuard, machine, on_each_device


def tags_of(corpus):
    return corpus.words.with_values(corpus.classes[corpus.words.values])


def train(corpus, device="cpu", **settings):
    return train_phrase_boundary_classifier(
        corpus.words,
        corpus.links,
        tags_of(corpus),
        PhraseBoundarySettings(**settings),
        machine(device=device),
    )


@pytest.fixture(scope="module")
def classifier(toy_corpus):
    with DeviceGuard():
        return train(toy_corpus(300, 1))[0]


def test_tags_of_new_sentences_are_predicted_in_the_order_b_m_e_s(classifier, toy_corpus):
    new = toy_corpus(50, 2)
    scores = classifier.log_probabilities(new.words, tags_of(new))
    assert scores.dtype == np.float32
    np.testing.assert_allclose(np.exp(scores).sum(axis=1), 1, rtol=1e-5)
    np.testing.assert_array_equal(scores.argmax(axis=1), translation_span_tags(new.words, new.links))


@on_each_device
def test_a_device_trains_the_classifier_that_the_cpu_does(classifier, toy_corpus, device):
    new, both = toy_corpus(50, 2), (classifier, train(toy_corpus(300, 1), device)[0])
    expected, found = (np.exp(each.log_probabilities(new.words, tags_of(new))) for each in both)
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_the_window_is_what_tells_a_middle_word_from_a_last_one(toy_corpus):
    blind, seeing = (train(toy_corpus(300, 1), window=window)[1] for window in (0, 1))
    assert blind.majority_accuracy < blind.accuracy < 0.9 < 0.99 < seeing.accuracy


def test_accuracy_is_measured_on_sentences_that_training_has_not_seen(toy_corpus):
    corpus = toy_corpus(300, 1)
    # Each sentence gets a word of its own, which could only be learnt by heart.
    corpus.words = corpus.words.with_values(corpus.words.row_ids().astype(np.int32))
    corpus.classes = np.zeros(300, np.int32)
    positions = corpus.links.values[:, 0]
    targets = np.where(corpus.words.values % 2, positions, 30 - positions)
    corpus.links = corpus.links.with_values(np.column_stack([positions, targets]))
    classifier, report = train(corpus, l2=0.01)
    predicted = classifier.log_probabilities(corpus.words, tags_of(corpus)).argmax(axis=1)
    assert (
        report.accuracy < 0.7 < 0.9 < np.mean(predicted == translation_span_tags(corpus.words, corpus.links))
    )


def test_a_window_of_two_has_the_papers_ten_features():
    patterns = feature_patterns(PhraseBoundarySettings(window=2, pair_features=False))
    assert (
        " ".join(patterns) == "word[-2] word[-1] word[0] word[1] word[2] tag[-2] tag[-1] tag[0] tag[1] tag[2]"
    )


def test_the_report_gives_accuracy_majority_and_f1_by_tag():
    report = score_tags(predicted=np.array([B, M, E, E, M]), gold=np.array([B, M, M, E, S]))
    assert (report.accuracy, report.majority_accuracy) == (3 / 5, 2 / 5)
    assert report.f1 == pytest.approx({"b": 1, "m": 1 / 2, "e": 2 / 3, "s": 0})


def test_a_loaded_classifier_scores_a_sentence_alike_alone_and_in_a_batch(classifier, toy_corpus, tmp_path):
    classifier.save(tmp_path)
    new = toy_corpus(3, 2)
    together = new.words.with_values(classifier.log_probabilities(new.words, tags_of(new)))
    loaded = PhraseBoundaryClassifier.load(tmp_path)
    np.testing.assert_allclose(
        loaded.log_probabilities(new.words.slice(1, 2), tags_of(new).slice(1, 2)), together[1], atol=1e-6
    )
    assert loaded.log_probabilities(Ragged.from_rows([[]]), Ragged.from_rows([[]])).shape == (0, 4)


def test_one_sentence_is_too_few(toy_corpus):
    with pytest.raises(HcmtError, match="at least 2 sentence pairs"):
        train(toy_corpus(1, 1))


def test_it_beats_the_majority_tag_on_real_text(real_corpus):
    report = train(real_corpus)[1]
    assert report.accuracy > report.majority_accuracy + 0.04

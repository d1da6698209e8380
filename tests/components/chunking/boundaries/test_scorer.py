import numpy as np
import pytest

from hcmt.components.chunking.boundaries.examples import sample_sentences
from hcmt.components.chunking.boundaries.gaps import chunk_boundaries, sentence_ends
from hcmt.components.chunking.boundaries.scorer import ChunkBoundaryScorer, train_chunk_boundary_scorer
from hcmt.components.chunking.boundaries.settings import ChunkBoundarySettings
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from tests.devices import DeviceGuard, machine, on_each_device


def train(corpus, device="cpu", **settings):
    return train_chunk_boundary_scorer(
        corpus.words, corpus.links, corpus.classes, ChunkBoundarySettings(**settings), machine(device=device)
    )


@pytest.fixture(scope="module")
def trained(toy_corpus):
    with DeviceGuard():
        return train(toy_corpus(600, 1), folds=3, l2=1.0)


def test_boundaries_of_new_sentences_are_predicted(trained, toy_corpus):
    new = toy_corpus(50, 2)
    probabilities = trained[0].probabilities(new.words)
    assert probabilities.dtype == np.float32
    assert (probabilities[sentence_ends(new.words)] == 1).all()
    assert np.mean((probabilities > 0.5) == chunk_boundaries(new.words, new.links)) > 0.99


@on_each_device
def test_a_device_trains_the_scorer_that_the_cpu_does(trained, toy_corpus, device):
    words, scorer = toy_corpus(50, 2).words, train(toy_corpus(600, 1), device, folds=3, l2=1.0)[0]
    np.testing.assert_allclose(scorer.probabilities(words), trained[0].probabilities(words), atol=0.01)


def test_the_report_covers_each_inner_gap_once(trained, toy_corpus):
    corpus, report = toy_corpus(600, 1), trained[1]
    assert report.gaps == len(corpus.words.values) - 600
    assert report.boundary_share * report.gaps == pytest.approx(
        chunk_boundaries(corpus.words, corpus.links).sum() - 600
    )
    assert report.majority_accuracy == pytest.approx(1 - report.boundary_share)


def test_the_papers_features_beat_the_majority_and_classes_add_to_them(trained, toy_corpus):
    corpus = toy_corpus(600, 1)
    plain = train(corpus, folds=3, l2=1.0, class_features=False)[1]
    assert plain.majority_accuracy + 0.1 < plain.accuracy < trained[1].accuracy
    corpus.classes = None
    assert train(corpus, folds=3, l2=1.0)[1] == plain


def test_cross_validation_finds_nothing_in_noise(toy_corpus):
    corpus = toy_corpus(300, 1)
    corpus.words = corpus.words.with_values(np.random.default_rng(1).permutation(corpus.words.values))
    report = train(corpus, folds=3)[1]
    assert report.accuracy < report.majority_accuracy + 0.01


def test_a_loaded_scorer_takes_blank_lines_and_unseen_words_and_ignores_neighbours(trained, tmp_path):
    trained[0].save(tmp_path)
    sentence = [80, 100, 9999, 0, 60]
    batch = ChunkBoundaryScorer.load(tmp_path).probabilities(Ragged.from_rows([[], [60], sentence, [], [81]]))
    np.testing.assert_allclose(batch[1:-1], trained[0].probabilities(Ragged.from_rows([sentence])), atol=1e-6)
    assert len(trained[0].probabilities(Ragged.from_rows([[]]))) == 0


def test_two_sentences_are_enough_and_one_is_too_few(toy_corpus):
    assert train(toy_corpus(2, 1))[1].gaps > 0
    with pytest.raises(HcmtError, match="at least 2 sentence pairs"):
        train(toy_corpus(1, 1))


def test_a_sample_skips_pairs_without_links_and_stops_at_the_word_limit():
    words = Ragged.from_rows([[3] * 10] * 40)
    links = Ragged.from_rows([[(0, 0)], []] * 20, np.int16)
    rows = sample_sentences(words, links, 95, seed=1)
    assert len(set(rows.tolist())) == 10 and not (rows % 2).any()


def test_it_beats_the_majority_on_real_text(real_corpus):
    report = train(real_corpus)[1]
    assert report.accuracy > max(report.majority_accuracy, 0.73)

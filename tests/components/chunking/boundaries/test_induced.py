from dataclasses import replace

import numpy as np
import pytest

from hcmt.components.chunking.boundaries.induced import InducedChunker, cut_runs, train_induced_chunker
from hcmt.components.chunking.boundaries.settings import InducedChunkerSettings
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.text.tokenising.characters import JOINER
from tests.devices import machine

SPELLINGS = [f"w{number}" for number in range(158)] + [",", JOINER + "s"]
COMMA, ENDING = 158, 159


def train(words, links, classes=None, **settings):
    settings = InducedChunkerSettings(**settings)
    return train_induced_chunker(words, links, SPELLINGS, classes, settings, machine())


def sizes(starts):
    return np.diff([*np.flatnonzero(starts), len(starts)]).tolist()


@pytest.fixture(scope="module")
def chunker(toy_corpus):
    corpus = toy_corpus(600, 1)
    return train(corpus.words, corpus.links, corpus.classes, threshold=0.5, max_length=5)


def test_chunks_are_the_phrases_that_move_as_one(chunker, toy_corpus):
    new = toy_corpus(50, 2)
    assert sizes(chunker.chunk(new.words).starts) == new.phrase_sizes


@pytest.fixture(scope="module")
def of_phrases(toy_corpus):
    corpus = toy_corpus(600, 1)
    words = corpus.words.with_values(np.minimum(corpus.words.values, COMMA - 1))
    return lambda length: train(words, corpus.links, corpus.classes, mean_length=length)


def test_with_no_threshold_chunks_are_those_phrases_too(of_phrases, toy_corpus, tmp_path):
    of_phrases(2.6).save(tmp_path)
    new = toy_corpus(50, 2)
    words = new.words.with_values(np.minimum(new.words.values, COMMA - 1))
    found = np.flatnonzero(InducedChunker.load(tmp_path).chunk(words).starts)
    phrases = np.cumsum([0, *new.phrase_sizes[:-1]])
    assert len(np.intersect1d(found, phrases)) > 0.9 * max(len(found), len(phrases))


@pytest.mark.parametrize("length", [1, 1.5, 2])
def test_chunks_have_the_mean_length_that_is_asked_for(of_phrases, toy_corpus, length):
    assert 1 / of_phrases(length).chunk(toy_corpus(200, 2).words).starts.mean() == pytest.approx(length, 0.07)


def test_punctuation_stands_alone_and_a_piece_stays_with_its_word(of_phrases):
    sentence = Ragged.from_rows([[80, COMMA, 100, ENDING]])
    for length in (1, 4):
        assert sizes(of_phrases(length).chunk(sentence).starts) == [1, 1, 2]


def test_each_word_of_a_chunk_has_the_type_named_by_the_edge_words_classes(chunker, toy_corpus):
    words = toy_corpus(50, 2).words
    chunks = chunker.chunk(words)
    pieces = np.split(chunker.edge_classes[words.values], np.flatnonzero(chunks.starts)[1:])
    expected = [f"C{piece[0]}_{piece[-1]}" for piece in pieces for _ in piece]
    assert [chunks.type_names[kind] for kind in chunks.types.values] == expected
    assert len(set(expected)) > 2


@pytest.mark.parametrize(("changes", "longest"), [({"max_length": 2}, 2), ({"threshold": 1}, 1)])
def test_the_settings_shorten_chunks(chunker, toy_corpus, changes, longest):
    stricter = replace(chunker, settings=replace(chunker.settings, **changes))
    assert max(sizes(stricter.chunk(toy_corpus(50, 2).words).starts)) == longest


def test_a_run_that_is_too_long_is_cut_at_its_weakest_gap():
    holds, starts = np.array([0.9, 0.7, 0.8, 0.9, 0.1, 0.9, 0], np.float32), np.ones(7, bool)
    cut_runs(holds, 0.5, 3, starts)
    assert sizes(starts) == [2, 3, 2]


def test_a_loaded_chunker_takes_blank_lines_and_unseen_words_and_ignores_neighbours(chunker, tmp_path):
    chunker.save(tmp_path)
    loaded, sentence = InducedChunker.load(tmp_path), [100, 120, 9999, 80, 100, 0]
    alone = chunker.chunk(Ragged.from_rows([sentence]))
    batch = loaded.chunk(Ragged.from_rows([[], [80], sentence, [], [100]]))
    assert batch.types[2].tolist() == alone.types[0].tolist()
    assert batch.starts.tolist() == [True, *alone.starts, True]
    assert loaded.chunk(Ragged.from_rows([[]])).types.tolist() == [[]]


@pytest.mark.parametrize("threshold", [None, 0.9])
def test_one_linked_word_is_enough_to_train_and_no_link_is_not(threshold):
    words = Ragged.from_rows([[3]])
    chunker = train(words, Ragged.from_rows([[(0, 0)]], np.int16), threshold=threshold)
    assert chunker.chunk(Ragged.from_rows([[3, 3, 0]])).starts.all()
    with pytest.raises(HcmtError, match="no sentence pair has a link"):
        train(words, Ragged.from_rows([[]], np.int16))

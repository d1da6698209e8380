from dataclasses import replace

import numpy as np
import pytest

from hcmt.chunking.boundaries.induced import InducedChunker, cut_runs, train_induced_chunker
from hcmt.chunking.boundaries.settings import InducedChunkerSettings
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged


def train(words, links, classes=None, **settings):
    return train_induced_chunker(
        words, links, classes, InducedChunkerSettings(**settings), device="cpu", threads=1, seed=1
    )


def sizes(starts):
    return np.diff([*np.flatnonzero(starts), len(starts)]).tolist()


@pytest.fixture(scope="module")
def chunker(toy_corpus):
    corpus = toy_corpus(600, 1)
    return train(corpus.words, corpus.links, corpus.classes, threshold=0.5, max_length=5)


def test_chunks_are_the_phrases_that_move_as_one(chunker, toy_corpus):
    new = toy_corpus(50, 2)
    assert sizes(chunker.chunk(new.words).starts) == new.phrase_sizes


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


def test_one_linked_word_is_enough_to_train_and_no_link_is_not():
    words = Ragged.from_rows([[3]])
    chunker = train(words, Ragged.from_rows([[(0, 0)]], np.int16))
    assert chunker.chunk(Ragged.from_rows([[3, 3, 0]])).starts.all()
    with pytest.raises(HcmtError, match="no sentence pair has a link"):
        train(words, Ragged.from_rows([[]], np.int16))

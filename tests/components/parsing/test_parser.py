from dataclasses import replace

import numpy as np
import pytest

from hcmt.components.chunking.settings import TaggerSettings
from hcmt.components.chunking.tagger import train_tagger
from hcmt.components.chunking.treebank import read_treebank
from hcmt.components.parsing.evaluation import score_trees
from hcmt.components.parsing.nodes import NO_PARENT, nodes_of
from hcmt.components.parsing.parser import Parser
from hcmt.components.parsing.reading import read_bracketings
from hcmt.components.parsing.settings import ParserSettings
from hcmt.components.parsing.training import train_parser
from hcmt.components.parsing.trees import Bracketing, Trees
from hcmt.core.errors import HcmtError
from tests.runs import SAMPLE


@pytest.fixture(scope="module")
def tagger():
    return train_tagger(read_treebank([SAMPLE / "train.ptb"]), TaggerSettings(iterations=15))


@pytest.fixture(scope="module")
def parser(tmp_path_factory):
    lines, folder = read_bracketings([SAMPLE / "train.ptb"]), tmp_path_factory.mktemp("parser")
    train_parser([tree.words for tree in lines], Trees.of(lines), ParserSettings(iterations=15)).save(folder)
    return Parser.load(folder)


@pytest.fixture(scope="module")
def held_out():
    return read_bracketings([SAMPLE / "test.ptb"])


def test_the_parser_finds_most_brackets_of_new_sentences(parser, tagger, held_out):
    assert score_trees(Trees.of(held_out), parser.parse([tree.words for tree in held_out], tagger)).f1 > 80


def test_any_words_get_one_tree_that_their_neighbours_do_not_change(parser, tagger, held_out):
    random, words = np.random.default_rng(0), [word for tree in held_out for word in tree.words]
    sentences = [
        [],
        ["?"],
        ["<s>", "((("],
        ["."] * 30,
        [],
        *(random.choice(words, n).tolist() for n in (7, 60)),
    ]
    trees = parser.parse(sentences, tagger)
    for sentence, phrases in zip(sentences, trees.phrases.tolist(), strict=True):
        assert parser.parse([sentence], tagger).phrases.tolist() == [phrases]
        assert len(sentence) < 2 or phrases[-1][1:] == [0, len(sentence)]
    assert len(parser.parse([], tagger)) == 0


def test_a_chunker_that_would_rather_chunk_nothing_still_finishes(parser, tagger, held_out):
    transitions = parser.phrases.transitions.copy()
    transitions[:, 0] += 50
    reluctant = replace(parser, phrases=replace(parser.phrases, transitions=transitions))
    nodes = nodes_of(reluctant.parse([tree.words for tree in held_out[:5]], tagger))
    assert (nodes.tops[nodes.parents == NO_PARENT] < len(parser.label_names)).all()


def test_a_treebank_of_flat_trees_is_refused():
    flat = Bracketing(["a", "cat"], ["DT", "NN"], [("NP", 0, 2)])
    with pytest.raises(HcmtError, match="give full trees"):
        train_parser([flat.words], Trees.of([flat]), ParserSettings())

import numpy as np
import pytest

from hcmt.components.parsing.nodes import binarize
from hcmt.components.parsing.trees import Bracketing, Trees
from tests.components.parsing.toy import NAMES, label_id, random_tree


@pytest.mark.parametrize("binarization", ["none", "left", "right"])
def test_binary_nodes_equal_those_found_by_recursion(binarization):
    random = np.random.default_rng(0)
    made = [random_tree(random, length, binarization) for length in random.integers(1, 12, 50)]
    trees = Trees.of([tree for tree, _ in made]).relabelled(NAMES)
    expected = [
        (base + node.start, base + node.end, label_id(node.label), node.added)
        for base, (_, root) in zip(trees.tags.offsets, made, strict=False)
        for node in root.walk()
    ]
    assert list(zip(*binarize(trees, binarization), strict=True)) == expected


def test_head_binarisation_grows_leftwards_from_the_head_and_then_rightwards():
    tree = Bracketing(["w"] * 5, ["RB", "RB", "VBD", "NN", "NN"], [("VP", 0, 5)])
    nodes = binarize(Trees.of([tree]), "head")
    assert list(zip(nodes.starts[nodes.added], nodes.ends[nodes.added], strict=True)) == [
        (0, 4),
        (0, 3),
        (1, 3),
    ]


def test_words_under_no_phrase_get_a_root_and_empty_sentences_no_node():
    empty = Bracketing([], [], [])
    nodes = binarize(Trees.of([empty, Bracketing(["a", "b"], ["A", "B"], []), empty]), "head")
    assert list(zip(nodes.starts, nodes.ends, strict=True)) == [(0, 2), (0, 1), (1, 2)]
    assert not len(binarize(Trees.of([empty]), "head").starts)

import random
import re
from collections import deque
from pathlib import Path

import pytest

from hcmt.components.chunking.bio import labels_from_chunks
from hcmt.components.chunking.penn import MAX_DEPTH, Tree, chunk_tree, read_trees
from hcmt.core.errors import HcmtError

FIGURE_2 = "(S (NP (DT The) (NN bank)) (VP (VBZ has) (VP (VBN filed) (PP (IN for) (NP (NN bankruptcy))))))"


@pytest.mark.parametrize("layout", ["{}", "( {} )", "(ROOT {})", "# one\n<S ID=1>\n(TOP\n{}\n)\n</S>"])
@pytest.mark.parametrize("space", [" ", "\r\n\t"])
def test_figure_2_gives_the_papers_chunks_in_every_layout(treebank_of, layout, space):
    bank = treebank_of(layout.format(FIGURE_2.replace(" ", space)))
    assert bank.sentences == [["The", "bank", "has", "filed", "for", "bankruptcy"]]
    assert [bank.tag_names[tag] for tag in bank.tags[0]] == ["DT", "NN", "VBZ", "VBN", "IN", "NN"]
    assert labels_from_chunks(bank.chunks) == [["B-NP", "I-NP", "B-VBZ", "B-VBN", "B-IN", "B-NP"]]


def test_chunks_equal_those_of_a_literal_breadth_first_walk():
    rng = random.Random(1)

    def grow(depth, words):
        if depth > 4 or rng.random() < 0.5:
            words.append(str(len(words)))
            return Tree(rng.choice("ab"), word=words[-1])
        return Tree(rng.choice("XY"), [grow(depth + 1, words) for _ in range(rng.randint(1, 3))])

    for _ in range(200):
        words, labels = [], {}
        queue = deque([tree := grow(0, words)])
        while queue:
            node = queue.popleft()
            if any(child.children for child in node.children):
                queue.extend(node.children)
            else:
                for place, leaf in enumerate(node.children or [node]):
                    labels[leaf.word] = f"{'I' if place else 'B'}-{node.label}"
        assert chunk_tree(tree).chunk_labels == [labels[word] for word in words]


def test_traces_and_function_tags_go_before_chunking(treebank_of):
    bank = treebank_of(
        "( (S (NP-SBJ-1 (NNS Fees)) (VP=2 (VBD were) (VBN cut) (S (NP (-NONE- *-1)))) (ADVP|PRT (RB back))))"
        "(()) ( (S (-NONE- *)) )"
    )
    assert labels_from_chunks(bank.chunks) == [["B-NP", "B-VP", "I-VP", "B-ADVP"]]


def test_the_root_wrapper_is_never_a_chunk(treebank_of):
    assert labels_from_chunks(treebank_of("(ROOT (UH Hi) (. !))").chunks) == [["B-UH", "B-."]]


def test_words_get_the_spelling_of_running_text_and_tags_keep_theirs(treebank_of):
    bank = treebank_of(
        r"(X (-LRB- -LRB-) (`` ``) (CD 1\/2) ('' '') (-RRB- -RSB-) (Y (NN a b)))".replace("a b", "a\xa0b")
    )
    assert bank.sentences == [["(", '"', "1/2", '"', "]", "a\xa0b"]]
    assert labels_from_chunks(bank.chunks)[0][:2] == ["B--LRB-", "B-``"]


def test_each_tree_comes_with_its_first_line():
    lines = ["", "(S (NN a)", "  (NN b)) (S (NN c))", "(S (NN d))"]
    assert [line for line, _ in read_trees(Path("trees"), lines)] == [2, 3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(S (NN a)\n(S (NN b))", "line 2: this tree is never closed"),
        ("( (S (NN a))\n( (S (NN b)))", "line 3: a tree starts inside the one from line 2"),
        ("(S (NN a)))", "line 2: ')' is outside any tree"),
        ("a sentence", "line 2: 'a' is outside any tree"),
        ("(S\n(NN a b))", "line 3: the word 'b' has no tag"),
        ("(S (NN a) b)", "line 2: the word 'b' has no tag"),
        ("(S a (NN b))", "line 2: '(' follows the word 'a'"),
        ("(S (NN))", "line 2: (NN) has no word"),
        ("(X " * 5000, f"line 2: the tree is more than {MAX_DEPTH} brackets deep"),
    ],
    ids=range(9),
)
def test_a_malformed_tree_is_refused_with_its_file_and_line(treebank_of, text, message):
    with pytest.raises(HcmtError, match=re.escape(f"bank, {message}")):
        treebank_of(f"{FIGURE_2}\n{text}\n")


def test_a_tree_at_the_depth_limit_is_read(treebank_of):
    assert treebank_of("(X " * MAX_DEPTH + "deep" + ")" * MAX_DEPTH).sentences == [["deep"]]

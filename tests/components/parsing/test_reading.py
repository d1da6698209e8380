import pytest

from hcmt.components.parsing.evaluation import score_trees
from hcmt.components.parsing.given import GivenTrees
from hcmt.components.parsing.reading import read_bracketings, read_line_trees
from hcmt.components.parsing.trees import Bracketing, Trees
from hcmt.core.errors import HcmtError
from tests.runs import write

CAT = "(ROOT (NP (DT a) (NN cat)))"


@pytest.fixture
def read(tmp_path):
    def read(lines, text=None):
        sentences = None if text is None else [line.split() for line in text]
        return read_line_trees(write(tmp_path / "trees", lines), sentences, None, "encoding")

    return read


def test_trees_are_read_as_parsers_write_them(read):
    lines = ["( (S (NP-SBJ (-LRB- -LRB-)) (VP (VB go))) )", "", "(())", f"{CAT} {CAT}"]
    assert read(lines, ["( go", "", "too long", "a cat a cat", ""]) == [
        (["(", "go"], ["-LRB-", "VB"], [("NP", 0, 1), ("VP", 1, 2), ("S", 0, 2)]),
        ([], [], []),
        (["too", "long"], ["X", "X"], []),
        (["a", "cat"] * 2, ["DT", "NN"] * 2, [("NP", 0, 2), ("NP", 2, 4)]),
        ([], [], []),
    ]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([CAT, CAT], "line 2: word 2 is 'cat' in the tree but 'dog' in the sentence"),
        ([CAT, ""], "line 2: word 1 is missing in the tree"),
        ([CAT], "has 1 lines but its text has 2"),
        ([CAT, CAT, CAT], "has 3 lines but its text has 2"),
        (["(NP (DT a)", "(NN cat))"], "line 1: the tree runs on"),
        (["a cat", "a dog"], "line 1: 'a cat' begins no tree"),
    ],
)
def test_trees_that_do_not_fit_their_text_are_refused(read, lines, message):
    with pytest.raises(HcmtError, match=message):
        read(lines, ["a cat", "a dog"])


def test_a_treebank_of_columns_cannot_train_a_parser(tmp_path):
    with pytest.raises(HcmtError, match="line 1: .* Penn brackets"):
        read_bracketings([write(tmp_path / "columns", ["a DT B-NP", "cat NN I-NP"])])


def test_a_tree_too_long_to_translate_is_cut_with_its_sentence():
    given = GivenTrees.of([Bracketing(["w"] * 230, ["A"] * 230, [("S", 190, 210), ("S", 220, 230)])])
    trees = given.find([["w"] * 30, ["w"] * 200])
    assert trees.phrases.tolist() == [[[1, 0, 10], [1, 20, 30]], [[1, 190, 200]]]
    with pytest.raises(HcmtError, match="set tree.input"):
        given.find([["w"]])


def test_brackets_are_scored_without_punctuation_or_root_and_with_prt_as_advp(read):
    reference = "(ROOT (S (NP (NP (NN it))) (VP (VB went) (PRT (RP off))) (. .)))"
    output = "(TOP (S (NP (NN it)) (VP (VB went) (ADVP (RB off)) (X (NN .)))))"
    assert score_trees(Trees.of(read([reference])), Trees.of(read([output]))) == (4, 4, 5)

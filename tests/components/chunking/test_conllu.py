import re

import pytest

from hcmt.components.chunking.bio import labels_from_chunks
from hcmt.core.errors import HcmtError


def conllu(*rows):
    """From rows of ID, form, tag, head and relation."""
    template = "{}\t{}\t_\t{}\t_\t_\t{}\t{}\t_\t_\n"
    return "".join(template.format(*row.split(" ")) if row[:1].isdigit() else row + "\n" for row in rows)


def test_comments_multiword_tokens_and_empty_nodes_are_no_words(treebank_of):
    bank = treebank_of(
        conllu(
            "# text = Er ist zum alten Haus gegangen.", "1 Er PRON 7 nsubj", "2 ist AUX 7 aux",
            "3-4 zum _ _ _", "3 zu ADP 6 case", "4 dem DET 6 det", "5 alten ADJ 6 amod", "6 Haus NOUN 7 obl",
            "6.1 hin ADV _ _", "7 gegangen VERB 0 root", "8 . PUNCT 7 punct", "",
            "1 10_000 NUM 2 nummod", "2 # SYM 0 root",
        ).replace("10_000", "10 000")
    )  # fmt: skip
    assert bank.sentences == [["Er", "ist", "zu", "dem", "alten", "Haus", "gegangen", "."], ["10 000", "#"]]
    assert labels_from_chunks(bank.chunks) == [
        ["B-NP", "B-VP", "B-PP", "I-PP", "I-PP", "I-PP", "B-VP", "O"],
        ["B-NP", "I-NP"],
    ]


@pytest.mark.parametrize(
    ("rows", "labels"),
    [
        (["a DET 4 det", "very ADV 3 advmod", "old ADJ 4 amod", "dog NOUN 0 root"], "B-NP I-NP I-NP I-NP"),
        (["has AUX 3 aux", "not PART 3 advmod", "run VERB 0 root", "far ADV 3 advmod"],
         "B-VP I-VP I-VP B-ADVP"),
        (["is AUX 3 cop", "a DET 3 det", "dog NOUN 0 root"], "B-VP B-NP I-NP"),
        (["三 NUM 3 nummod", "本 NOUN 1 clf", "书 NOUN 0 root", "里 ADP 3 case:loc"], "B-PP I-PP I-PP I-PP"),
        # A modifier with a complement of its own is not simple, and cuts the determiner off.
        (["der DET 5 det", "auf ADP 3 case", "sie PRON 4 obl", "stolze ADJ 5 amod", "Mann NOUN 0 root"],
         "B-DET B-PP I-PP B-ADJP B-NP"),
    ],
)  # fmt: skip
def test_a_chunk_is_a_head_with_adjacent_function_words_and_simple_modifiers(treebank_of, rows, labels):
    bank = treebank_of(conllu(*(f"{number} {row}" for number, row in enumerate(rows, 1))))
    assert labels_from_chunks(bank.chunks) == [labels.split()]


def test_a_chain_of_5000_heads_is_read_without_recursion(treebank_of):
    bank = treebank_of(conllu(*(f"{number} w NOUN {number - 1} compound" for number in range(1, 5001))))
    assert bank.chunks.starts.sum() == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\tb\t_\tX\n", "line 2: 4 filled columns where CoNLL-U has 10"),
        (conllu("1 b X 0 root"), "line 2: the ID is '1' where 2 is expected"),
        (conllu("2 b X _ dep"), "line 2: the head is '_'"),
        (conllu("2 b X 9 dep"), "line 2: the head 9 is not in the sentence"),
        (conllu("2 b X 3 dep", "3 c X 2 dep"), "line 2: the head 3 leads to a cycle"),
    ],
)
def test_a_malformed_row_is_refused_with_its_file_and_line(treebank_of, text, message):
    with pytest.raises(HcmtError, match=re.escape(f"bank, {message}")):
        treebank_of(conllu("1 a X 0 root") + text)

import gzip

import numpy as np
import pytest

from hcmt.components.chunking.bio import labels_from_chunks
from hcmt.components.chunking.treebank import read_treebank
from hcmt.core.errors import HcmtError


def test_an_inside_label_with_nothing_to_continue_begins_a_chunk(treebank_of):
    bank = treebank_of("a X O\nb X I-NP\nc X I-NP\nd X I-VP\ne X O\nf X O\ng X B-NP\n\n\nh\tX\tI-NP")
    assert labels_from_chunks(bank.chunks) == [["O", "B-NP", "I-NP", "B-VP", "O", "O", "B-NP"], ["B-NP"]]
    assert bank.chunks.starts.tolist() == [True, True, False, True, True, True, True, True]


@pytest.mark.parametrize(
    ("row", "word"),
    [("( ( O", "("), ("-LRB- ( O", "("), ("# # B-NP", "#"), ("1\tCD\tB-NP", "1"), ("<s> X O", "<s>")],
)
def test_columns_are_recognised_whatever_their_first_word(treebank_of, row, word):
    assert treebank_of(row).sentences == [[word]]


def test_document_marks_and_further_columns_are_ignored(treebank_of):
    bank = treebank_of("-DOCSTART- -X- -X- O\n\nOslo NNP I-NP I-LOC\n")
    assert (bank.sentences, labels_from_chunks(bank.chunks)) == ([["Oslo"]], [["B-NP"]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a DT B-NP\nb NN\n", "bank, line 2: 2 columns where 3 are expected"),
        ("a DT B-NP\n\nb NN NP\n", "bank, line 3: 'NP' is not a chunk label"),
        ("\nJust some text .\n", "bank, line 2: 'Just some text .' begins no treebank"),
        ("\n# only a comment\n", "no sentence in .*bank"),
    ],
)
def test_what_is_no_treebank_is_refused_with_its_place(treebank_of, text, message):
    with pytest.raises(HcmtError, match=message):
        treebank_of(text)


def test_a_folder_gives_its_treebank_files_in_order(tmp_path):
    (tmp_path / "01").mkdir()
    (tmp_path / "README").write_text("About these trees")
    (tmp_path / ".hidden").write_text("junk")
    (tmp_path / "plain.txt").write_text("z NN B-NP")
    assert read_treebank([tmp_path]).sentences == [["z"]]
    (tmp_path / "b.mrg.gz").write_bytes(gzip.compress(b"(NP (NN b))"))
    (tmp_path / "01" / "a.mrg").write_text("(NP (NN a))")
    assert read_treebank([tmp_path]).sentences == [["a"], ["b"]]
    with pytest.raises(HcmtError, match="absent does not exist"):
        read_treebank([tmp_path / "absent"])


def test_another_encoding_is_asked_for_by_its_setting_and_then_read(tmp_path):
    path = tmp_path / "zh.ptb"
    path.write_bytes("(NP (NN 银行))".encode("gb18030"))
    with pytest.raises(HcmtError, match="line 1.*treebank.encoding"):
        read_treebank([path])
    assert read_treebank([path], "gb18030").sentences == [["银行"]]


def test_taken_sentences_keep_their_tags_and_chunks(train_trees):
    rows = np.array([7, 2])
    part = train_trees.take(rows)
    assert part.tags.tolist() == [train_trees.tags[row].tolist() for row in rows]
    assert labels_from_chunks(part.chunks) == [labels_from_chunks(train_trees.chunks)[row] for row in rows]

import gzip

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.formats.parallel import ParallelText, hold_out, parallel_files, read_parallel


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return folder / "train"


@pytest.mark.parametrize(
    ("english", "chinese", "language"),
    [
        ("train.en", "train.zh", "zh"),
        ("train.en.gz", "train.zh.gz", "zh"),
        ("train.en-US", "train.zh_CN", "zh"),
        ("train.en", "train.zh", "zh-CN"),
        ("train.EN.txt", "train.zh_cn.txt.gz", "zh-CN"),
        ("train.eng", "train.cmn", "zh"),
    ],
)
def test_a_prefix_finds_both_sides(tmp_path, english, chinese, language):
    prefix = write(tmp_path, {english: "a\n\nb\n", chinese: "甲\n乙\n丙\n\n", "training.en": "other"})
    text = read_parallel(prefix, "en", language)
    assert (text.source, text.references) == (["a", "", "b"], [["甲", "乙", "丙"]])
    assert parallel_files(prefix, "en", language) == [tmp_path / english, tmp_path / chinese]


def test_numbered_files_are_further_references_of_the_target_only(tmp_path):
    prefix = write(tmp_path, {"train.zh": "甲", "train.en": "a", "train.en.10": "c", "train.en.2": "b"})
    assert read_parallel(prefix, "zh", "en").references == [["a"], ["b"], ["c"]]
    assert read_parallel(prefix, "en", "zh").references == [["甲"]]


def test_two_regions_of_a_language_must_be_told_apart(tmp_path):
    prefix = write(tmp_path, {"train.en": "horse", "train.zh-CN": "马", "train.zh-TW": "馬"})
    assert read_parallel(prefix, "en", "zh-TW").references == [["馬"]]
    with pytest.raises(HcmtError, match="set the language to zh-CN or zh-TW"):
        read_parallel(prefix, "en", "zh")


def test_different_line_counts_are_refused_with_both_counts(tmp_path):
    prefix = write(tmp_path, {"train.en": "a\n" * 1001, "train.zh": "甲\n" * 1000})
    with pytest.raises(HcmtError, match="train.zh has 1,000 lines but .*train.en has 1,001"):
        read_parallel(prefix, "en", "zh")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("train", r"train.zh does not exist \(there is train.de, train.en\)"),
        ("absent/train", "train.en does not exist"),
        ("absent.tsv", "absent.tsv does not exist"),
        ("", "is a folder"),
        ("train.en", "has one column.*common prefix"),
    ],
)
def test_a_wrong_location_is_explained(tmp_path, name, cause):
    write(tmp_path, {"train.en": "a, b\n", "train.de": "c\n"})
    with pytest.raises(HcmtError, match=cause):
        read_parallel(tmp_path / name, "en", "zh")


def numbered(count):
    return ParallelText([f"s{row}" for row in range(count)], [[f"t{row}" for row in range(count)]])


def test_held_out_pairs_leave_empty_lines_in_their_place():
    text = numbered(30)
    rest, held = hold_out(text, 5)
    rows = [row for row, line in enumerate(rest.source) if not line]
    assert (len(rest.source), rest.held_out, text) == (30, 5, numbered(30))
    assert held.source == [f"s{row}" for row in rows]
    assert held.references == [[f"t{row}" for row in rows]]
    assert rest.references[0] == ["" if row in rows else f"t{row}" for row in range(30)]


def test_holding_out_takes_neither_empty_nor_repeated_pairs_and_at_most_half():
    text = numbered(10)
    padded = ParallelText(
        ["", "x", *["same"] * 9, *text.source], [["y", " ", *["same"] * 9, *text.references[0]]]
    )
    assert hold_out(padded, 4)[1].source == hold_out(text, 4)[1].source
    assert len(hold_out(text, 100)[1].source) == 5

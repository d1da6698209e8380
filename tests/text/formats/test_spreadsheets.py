import csv
import io
from pathlib import Path

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.formats.parallel import read_parallel

PAIRS = [
    ["Yes, please.", "好的，谢谢。"],
    ['"No," he said; twice.', "他说了两次“不”。"],
    ["=1+1", "二"],
    ["English", "英语"],
]


def table(rows, separator, **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **options).writerows(rows)
    return text.getvalue()


def plain(rows):
    return "".join("\t".join(row) + "\n" for row in rows)


def read(folder, name, text, encoding="utf-8", languages=("en", "zh")):
    (folder / name).write_bytes(text.encode(encoding))
    found = read_parallel(folder / name, *languages, encoding if encoding == "gb18030" else None)
    return [list(row) for row in zip(found.source, *found.references, strict=True)]


LAYOUTS = {
    "bare": PAIRS,
    "header": [["en", "zh"], *PAIRS],
    "regions": [["EN-us", " zh_CN "], *PAIRS],
    "names": [["English text", "Chinese (Simplified)"], *PAIRS],
    "roles": [["Source", "Target"], *PAIRS],
    "roles and languages": [["source (en)", "target_zh"], *PAIRS],
    "reversed": [["zh", "en"], *(pair[::-1] for pair in PAIRS)],
    "title": [["My sentences"], [], *PAIRS],
    "padded title": [["My sentences", ""], ["", ""], ["en", "zh"], *PAIRS],
    "empty rows": [PAIRS[0], [], ["", ""], *PAIRS[1:], []],
    "empty columns": [["", *pair, ""] for pair in PAIRS],
    "other columns": [["id", "en", "note", "zh"], *(["7", en, "checked", zh] for en, zh in PAIRS)],
    "ids": [["12", en, "34", zh] for en, zh in PAIRS],
    "credits": [[*pair, "CC-BY 2.0 (France) Attribution: someone"] for pair in PAIRS],
}


@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_and_separator_gives_the_same_pairs(tmp_path, rows):
    assert read(tmp_path, "a.tsv", plain(rows)) == PAIRS
    assert read(tmp_path, "a.txt", table(rows, "\t"), "utf-16") == PAIRS
    assert read(tmp_path, "a.tsv", table(rows, "\t", quoting=csv.QUOTE_ALL)) == PAIRS
    for separator in ",;|\t":
        assert read(tmp_path, "a.CSV", table(rows, separator), "gb18030") == PAIRS


def test_excel_may_declare_the_separator(tmp_path):
    assert read(tmp_path, "a.csv", "sep=;\na,b,c;d\n") == [["a,b,c", "d"]]


def test_a_header_shows_commas_to_be_separators_whatever_the_files_name(tmp_path):
    assert read(tmp_path, "a.txt", table(LAYOUTS["header"], ",")) == PAIRS


def test_a_first_pair_that_spells_a_language_code_is_no_header(tmp_path):
    assert read(tmp_path, "a.tsv", "No\tNo\n") == [["No", "No"]]


def test_an_empty_table_has_no_pairs(tmp_path):
    assert read(tmp_path, "a.tsv", "") == read(tmp_path, "a.csv", "en,zh\n") == []


def test_quotes_in_a_plain_tsv_are_text(tmp_path):
    for rows in ([['"Go."', '"走。"'], ["Yes.", "是。"]], [['"We begin.', "开始。"], ['We end."', "结束。"]]):
        assert read(tmp_path, "a.tsv", plain(rows)) == rows


def test_a_line_break_in_a_cell_stays_in_its_pair(tmp_path):
    for name, separator in (("a.csv", ","), ("a.tsv", "\t")):
        text = table([["one\ntwo", "一二"], ["three", "三"]], separator)
        assert read(tmp_path, name, text) == [["one two", "一二"], ["three", "三"]]
    assert read(tmp_path, "a.csv", "a\rb\u2028c,d\n") == [["a\rb\u2028c", "d"]]


def test_a_row_without_a_translation_keeps_the_later_ones_paired(tmp_path):
    assert read(tmp_path, "a.tsv", "a\t甲\nb\n\t丙\nd\t丁\n") == [
        ["a", "甲"],
        ["b", ""],
        ["", "丙"],
        ["d", "丁"],
    ]


def test_a_repeated_target_column_is_a_further_reference(tmp_path):
    assert read(tmp_path, "a.tsv", "zh\ten\tzh.2\n甲\ta\t乙\n") == [["a", "甲", "乙"]]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "a,b\nc,d\nyes, please,e\n", "line 3: 3 columns where the table has 2"),
        ("a.csv", 'a,b\n"c,d\ne,f\n', "line 2: a cell opens with a double quote"),
        ("a.tsv", "a\tb\tc\n", "3 columns of text and no header"),
        ("a.tsv", "de\tfr\na\tb\n", "line 1: the header names de, fr but not both en and zh"),
        ("a.tsv", "en\tzh-CN\tzh-TW\na\tb\tc\n", "both zh-CN and zh-TW could be zh"),
        ("a.tsv", "a b\nc d\n", "one column"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_cause(tmp_path, name, text, cause):
    with pytest.raises(HcmtError, match=f"{name}.*{cause}"):
        read(tmp_path, name, text)


@pytest.mark.parametrize("separator", [" ||| ", "|||", "\t|||\t"])
def test_three_bars_part_the_sides_whatever_the_files_name(tmp_path, separator):
    text = "".join(separator.join(pair) + "\n" for pair in PAIRS)
    assert read(tmp_path, "a.txt", text) == read(tmp_path, "corpus.en-zh", text) == PAIRS
    assert read(tmp_path, "a", "a b ||| 甲 ||| 0-0 1-0\n ||| 乙 ||| 0-0\n") == [["a b", "甲"], ["", "乙"]]


@pytest.mark.parametrize("separator", [" ", "   ", "=", " = ", " - ", ": ", " :: ", " -> ", ",", "; ", "\t"])
def test_a_word_list_may_part_its_sides_in_many_ways(tmp_path, separator):
    entries = [["dog", "狗"], ["e-mail", "电邮"], ["cat", "猫"]]
    text = "# animals and more\n" + "".join(separator.join(entry) + "\n" for entry in entries)
    assert read(tmp_path, "words.txt", text) == entries


def test_one_side_of_a_corpus_is_no_word_list(tmp_path):
    with pytest.raises(HcmtError, match="one side of a corpus"):
        read(tmp_path, "train.en", "good morning\nthank you\ngood night\n")


def test_long_cells_and_spaces_around_quotes_are_read_and_the_csv_modules_limit_stays(tmp_path):
    limit, long = csv.field_size_limit(), "word " * 40_000 + "end"
    assert read(tmp_path, "a.csv", f'"a, b" , "甲" \n{long},乙\n') == [["a, b", "甲"], [long, "乙"]]
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_every_sheet_of_pairs_in_a_workbook_is_read(suffix, caplog):
    """openpyxl and odfpy wrote these. One sheet has a title and ids, one is reversed, and one holds notes."""
    text = read_parallel(Path(__file__).with_name(f"pairs.{suffix}"), "en", "de")
    assert text.source == ["Good morning.", "Two lines", "7", "Thank you."]
    assert text.references == [["Guten Morgen.", "Zwei Zeilen", "sieben", "Danke schön."]]
    assert 'sheet "Notes", which has no header' in caplog.text


def test_a_damaged_workbook_is_refused(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(Path(__file__).with_name("pairs.xlsx").read_bytes()[:900])
    with pytest.raises(HcmtError, match="a.xlsx is no workbook that can be read"):
        read_parallel(tmp_path / "a.xlsx", "en", "de")

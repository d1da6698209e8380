import logging

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.formats.parallel import read_parallel

GERMAN, ENGLISH = ["Ein Hund.", "Eine Katze."], ["A dog.", "A cat."]
# A header, and the cells of its two rows, in which {de} and {en} stand for the sentences.
SHEETS = [
    ("Reference,Source,Translation", "menu.c:1{n},{de},{en}"),
    ("Reference,Source,Translation", "Chapter {n} of the manual,{de},{en}"),
    ("Source,Text,Translation", "annual report {n}.docx,{de},{en}"),
    ("Source,Reference", "{de},{en}"),
    ("id,source,target,translated", "{n},{de},{en},True"),
    ("key,Target,Source,Comment", "menu.item_{n},{en},{de},Please check number {n}"),
    ("src,tgt", "{de},{en}"),
    ("sourceText,targetText", "{de},{en}"),
    ("Source language,Target language", "{de},{en}"),
    ("Source language,Target language,Source,Target", "de-DE,en-US,{de},{en}"),
    ("Source language,Target language,Source,Target", "English,German,{en},{de}"),
    ("target_lang,source_lang,source,target", "de,en,{en},{de}"),
    ("English (United States),German (Germany)", "{en},{de}"),
    ("Englisch,Deutsch", "{en},{de}"),
    ("eng_Latn,fra_Latn,deu_Latn", "{en},Un chien {n}.,{de}"),
    ("Source (en),Target (de)", "{en},{de}"),
    ("Source,German", "{en},{de}"),
    ("id,Ours,German", "{n},{en},{de}"),
    ("source,de,en", "news,{de},{en}"),
    ("Nr,Vorher,Nachher", "{n},{de},{en}"),
    ("", "English,German,{en},{de}"),
    ("", "https://example.org/{n},{de},{en},2024-05-0{n},checked"),
]


def sheet(folder, header, row):
    rows = [row.format(n=n, de=de, en=en) for n, (de, en) in enumerate(zip(GERMAN, ENGLISH, strict=True))]
    (folder / "a.csv").write_text("\n".join([header, *rows]), "utf-8")
    return folder / "a.csv"


def sides(path, source="de", target="en", columns=()):
    text = read_parallel(path, source, target, columns=columns)
    return [text.source, *text.references]


@pytest.mark.parametrize(("header", "row"), SHEETS)
def test_the_columns_that_hold_the_sentences_are_read(tmp_path, header, row):
    assert sides(sheet(tmp_path, header, row)) == [GERMAN, ENGLISH]


def test_the_log_says_which_columns_were_read(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "hcmt"):
        sides(sheet(tmp_path, *SHEETS[0]))
    assert 'reading column 2 "Source" as de, column 3 "Translation" as en' in caplog.text


def test_rows_that_name_their_languages_are_turned_or_left_out_one_by_one(tmp_path):
    rows = ["de,en,Ein Hund.,A dog.", "en,de,A cat.,Eine Katze.", "fr,en,Un rat.,A rat."]
    (tmp_path / "a.csv").write_text("\n".join(["Source lang,Target lang,Source,Target", *rows]))
    assert sides(tmp_path / "a.csv") == [[*GERMAN, ""], [*ENGLISH, ""]]


@pytest.mark.parametrize("header", ["", "source\ttarget\n"])
@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("zh", ["门", "iPhone 手机", "绿"]),
        ("ru", ["дверь", "улица", "зелёный"]),
        ("de", ["Tür", "Straße", "grün"]),
    ],
)
def test_scripts_and_letters_show_the_direction(tmp_path, header, language, words):
    english = ["door", "street", "green"]
    (tmp_path / "a.tsv").write_text(header + "".join(map("{}\t{}\n".format, english, words)), "utf-8")
    assert sides(tmp_path / "a.tsv", language, "en") == [words, english]
    assert sides(tmp_path / "a.tsv", "en", language) == [english, words]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("Source,Translation,Reference", "{de},{en},{en} Yes.", "both Translation and Reference could be en"),
        ("Source,Target,Translation", "{de},{en},Un chien {n}.", "both Target and Translation could be en"),
        ("Reference,Source,Ours", "menu.c:{n},{de},{en}", "none is headed as en"),
        ("Source (de),Target (fr)", "{de},{en}", "not both de and en"),
        ("Source language,Target language,Source,Target", "de,fr,{de},{en}", "from de to fr"),
    ],
)
def test_a_sheet_in_doubt_is_refused(tmp_path, header, row, cause):
    with pytest.raises(HcmtError, match=f"a.csv.*{cause}"):
        sides(sheet(tmp_path, header, row))


def test_a_key_names_the_columns_by_heading_or_number(tmp_path):
    path = sheet(tmp_path, "Source,Final,Draft,Ours", "Number {n} here,{en},{en} Yes.,{de}")
    assert sides(path, columns=["ours", "Final"]) == [GERMAN, ENGLISH]
    assert sides(path, columns=["Ours", "2", "3"]) == [GERMAN, ENGLISH, [f"{line} Yes." for line in ENGLISH]]
    with pytest.raises(HcmtError, match='no column Finl, only column 1 "Source", column 2 "Final"'):
        sides(path, columns=["Ours", "Finl"])
    assert sides(sheet(tmp_path, "de,en", "{de},{en}"), columns=["Ours", "Final"]) == [GERMAN, ENGLISH]


@pytest.mark.parametrize(
    ("source", "header", "keys"),
    [
        ("id", "id,en", "1 2"),
        ("de", "id,en", "1 2"),
        ("de", "ID,English", "s1 s2"),
        ("de", "key,en", "dog cat"),
        ("de", "", "pet.dog pet.cat"),
        ("de", "Nr,Text", "1 2"),
    ],
)
def test_a_table_of_keys_and_one_language_is_refused(tmp_path, source, header, keys):
    rows = [header, *map(",".join, zip(keys.split() * 2, ENGLISH * 2, strict=True))]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    with pytest.raises(
        HcmtError, match=f"a.csv.*(holds keys or numbers, and no text in|none is headed as) {source}"
    ):
        read_parallel(tmp_path / "a.csv", source, "en")


def test_a_column_of_indonesian_is_no_column_of_keys(tmp_path):
    (tmp_path / "a.csv").write_text("en,id\ndog,anjing\ncat,kucing\n")
    assert read_parallel(tmp_path / "a.csv", "id", "en").source == ["anjing", "kucing"]

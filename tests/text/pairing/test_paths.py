from pathlib import PurePath

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.pairing.paths import match_paths


def matched(names, languages=("en", "is")):
    return sorted(tuple(map(str, pair)) for pair in match_paths(list(map(PurePath, names)), languages))


@pytest.mark.parametrize(
    "pair",
    [
        ("en/a.txt", "is/a.txt"),
        ("res/values/strings.xml", "res/values-is/strings.xml"),
        ("res/values/strings.xml", "res/values-is-rIS/strings.xml"),
        ("res/values/strings.xml", "res/values-b+is+Latn/strings.xml"),
        ("en.json", "is.json"),
        ("en-US/main.ftl", "is/main.ftl"),
        ("a.en.srt", "a.is.vtt"),
        ("en/a.en.md", "is/a.is.md"),
        ("messages.properties", "messages_is_IS.properties"),
        ("Base.lproj/Main.strings", "is.lproj/Main.strings"),
        ("docs/intro.md", "docs/is/intro.md"),
        ("English/Story 1.docx", "Íslenska/story 1.docx"),
        ("Story (English).txt", "Story (Icelandic).txt"),
        ("en-is/europarl.en-is.en", "en-is/europarl.en-is.is"),
        ("train.eng.gz", "train.isl"),
        ("en/what-is-new.md", "is/what-is-new.md"),
        ("what-is-new.md", "what-is-new.is.md"),
    ],
)
def test_paths_that_differ_in_their_language_match_in_both_directions(pair):
    names = [*pair, "de/a.txt", "res/values-de/strings.xml", "de.json", "README.md", "is/other.txt"]
    assert matched(names) == [pair]
    assert matched(names, ("is", "en")) == [pair[::-1]]


def test_the_default_catalogue_is_english_before_a_regions_and_another_language_last(caplog):
    names = ["values/s.xml", "values-en-rGB/s.xml", "values-pt-rBR/s.xml", "values-is/s.xml"]
    assert matched(names) == [("values/s.xml", "values-is/s.xml")]
    assert matched(names, ("pt", "is")) == [("values-pt-rBR/s.xml", "values-is/s.xml")]
    assert not caplog.text
    assert matched(names, ("de", "is")) == [("values/s.xml", "values-is/s.xml")]
    assert "values/s.xml names no language: it is taken to be in de" in caplog.text


def test_files_of_one_name_keep_to_their_own_extension():
    names = ["en/a.md", "en/a.html", "is/a.html", "is/a.md"]
    assert matched(names) == [("en/a.html", "is/a.html"), ("en/a.md", "is/a.md")]


def test_a_word_that_is_also_a_code_and_a_lone_side_match_nothing_else():
    names = ["en/save.md", "as/save.md", "as/save-as.md", "train.en", "test.as", "film.as.srt", "film.txt"]
    assert matched(names, ("en", "as")) == [("en/save.md", "as/save.md")]


def test_two_regions_of_one_language_are_refused_until_one_is_named():
    names = ["en.json", "pt-BR.json", "pt-AO.json"]
    with pytest.raises(HcmtError, match="both pt-AO.json and pt-BR.json could go with en.json"):
        matched(names, ("en", "pt"))
    assert matched(names, ("en", "pt_AO")) == [("en.json", "pt-AO.json")]

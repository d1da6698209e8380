"""Names in the lines of models that know their words only as common ones. The text is model-written."""

import pytest

from hcmt.translation.structure import names_of
from tests.text.toy import trained

GERMAN = [
    ("Ein Mann sieht den Fischer und die Frau.", "A man sees the fisherman and the woman."),
    ("Der Koch gibt einer Frau Blumen und einen Stein.", "The cook gives a woman flowers and a stone."),
    ("Der Hund ist in diesem Jahr rot und will spielen.", "The dog is red this year and wants to play."),
    ("Ein Mann sieht Peter in Berlin.", "A man sees Peter in Berlin."),
]
ENGLISH = [
    ("The baker met a man with a rose.", "Der Bäcker traf einen Mann mit einer Rose."),
    ("I met the cook and open the file of the scene.", "Ich traf den Koch und öffne die Datei der Szene."),
]


def kept(pairs, languages, line):
    sources, targets = map(list, zip(*pairs, strict=True))
    for atom in reversed(names_of(trained(sources, targets, languages)).find(line)):
        line = f"{line[: atom.start]}<{atom.written}>{line[atom.stop :]}"
    return line


@pytest.mark.parametrize(
    ("line", "expected"),
    {
        "Dr. Müller und Frau Fischer": "<Dr. Müller> und <Ms. Fischer>",
        "Ein Mann sieht Prof. Dr. Anna Koch.": "Ein Mann sieht <Prof. Dr. Anna Koch>.",
        "Der Koch gibt Frau Fischer Blumen.": "Der Koch gibt <Ms. Fischer> Blumen.",
        "Peter Fischer sieht Maria Stein.": "<Peter Fischer> sieht <Maria Stein>.",
        "Der Koch gibt einer Frau Blumen.": None,
        "Letztes Jahr sieht ein Mann Annas Hund.": None,
        "Ein Mann sieht den Fischer.": None,
    }.items(),
)
def test_a_german_name_follows_a_title_or_a_given_name(line, expected):
    assert kept(3 * GERMAN, ("de", "en"), line) == (expected or line)


@pytest.mark.parametrize(
    ("line", "expected"),
    {
        "I met Mr Baker.": "I met <Herr Baker>.",
        "I met Rose Cook, and a man.": "I met <Rose Cook>, and a man.",
        "Baker met a man.": None,
        "Open the File of the Scene": None,
    }.items(),
)
def test_an_english_name_may_have_only_its_capital(line, expected):
    assert kept(3 * ENGLISH, ("en", "de"), line) == (expected or line)


def test_capitals_mark_no_names_where_translators_translate_such_words():
    words = ["file", "scene", "cook", "man", "baker"]
    menus = [(f"We can open {word.title()} today.", "Wir können es heute öffnen.") for word in words]
    pairs = 3 * ENGLISH + menus
    assert kept(pairs, ("en", "de"), "I met Rose and Mr Rose.") == "I met Rose and <Herr Rose>."

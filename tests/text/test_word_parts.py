"""Parts of words and marks that must not be taken for words: contractions, backticks, hyphens, symbols."""

from dataclasses import replace

import pytest

from hcmt.text.codec import TextCodec
from hcmt.text.restoring.spacing import Spacing
from hcmt.text.vocabulary import UNKNOWN
from tests.text.toy import echo, say, trained

ENGLISH = ["We won't go.", "We can't go.", "We will go, we do not.", "We can go to CA."]


def read(codec, line):
    return " ".join(codec.source_vocabulary.decode(codec.segment([line]).words)[0])


def test_an_unknown_contraction_is_read_in_full():
    codec = trained(["We will not go, we can."], ["Wir gehen nicht."], ("en", "de"))
    assert read(codec, "We won't, we can't, we'll go") == "we will not , we can not , we will go"


def test_a_copied_half_of_a_contraction_is_a_whole_word():
    codec = trained(ENGLISH, ["Wir gehen nicht."] * 4, ("en", "de"))
    assert say(codec, "we won't go", "wir", 1, "nicht") == "Wir will nicht"
    assert say(codec, "we can't go", "wir", 2, "gehen", 1) == "Wir not gehen can"
    assert say(codec, "we can't go", "wir", 1, 2) == "Wir can't"


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("we wo go", "we will go"),
        ("we ca not go", "we can not go"),
        ("we will n't go", "we won't go"),
        ("we n't go", "we not go"),
        ("we ca n't go , we do n't", "we can't go, we don't"),
    ],
)
def test_english_output_has_no_half_of_a_contraction(output, expected):
    assert say(trained(["wir gehen"] * 3, ENGLISH[:3]), "wir", *output.split()).lower() == expected


def test_halves_in_two_lines_make_no_contraction():
    codec = trained(["wir gehen"] * 3, ENGLISH[:3])
    outputs = codec.target_vocabulary.encode([["we", "will"], ["n't", "go"]])
    assert codec.write(codec.segment(["wir", "gehen"]), outputs).lines == ["We will", "Not go"]


def test_a_word_that_is_spelt_like_half_a_contraction_stays():
    assert say(trained(["wir gehen"] * 4, ENGLISH), "wir ca", "we", 1) == "We ca"


def test_a_backtick_in_a_word_is_an_apostrophe():
    codec = trained(["o`zbek tili g`alaba"] * 3, languages=("uz", "uz-ZZ"), tokenizer="words")
    assert read(codec, "o`zbek g'alaba") == "o'zbek g'alaba"
    assert say(codec, "tili", "o'zbek") == "o`zbek"
    assert echo(codec, ["ko`p bog` va tog` `ls`"]) == ["ko`p bog` va tog` `ls`"]


def test_a_word_with_a_dangling_hyphen_is_completed():
    codec = trained(["Vorteile und Nachteile der Jacke im Winter"] * 2, ["pros and cons"] * 2)
    assert (
        read(codec, "Vor- und Nachteile der Winter- und -jacke")
        == "vorteile und nachteile der winter und jacke"
    )
    assert say(codec, "Zork- und Nachteile", 0, "and", "cons") == "Zork- and cons"


def test_a_symbol_is_hidden_from_the_rules_if_translators_keep_it():
    codec = trained(["zoom 5 % a + b"], ["5 % zoomen a plus b"], ("en", "de"))
    assert (codec.segment(["% +"]).words.values == UNKNOWN).tolist() == [True, False]


def test_a_comma_between_two_copies_is_not_lost():
    assert say(trained(["Zeilen"], ["lines"]), "Zeilen 250, 300", "lines", 1, 3) == "lines 250, 300"


def test_a_numeral_that_is_typed_for_a_full_stop_lends_its_spacing_to_no_latin_word(tmp_path):
    codec = trained(["he came."] * 5, ["তেওঁ আহিল৷"] * 5, ("en", "as"))
    former = replace(codec.conventions.target, spacing=Spacing(pairs={"क a": ""}))
    vocabularies = codec.source_vocabulary, codec.target_vocabulary
    TextCodec(codec.settings, *vocabularies, replace(codec.conventions, target=former)).save(tmp_path)
    for own in (codec, TextCodec.load(tmp_path)):
        assert say(own, "he Zork", "তেওঁ", 1, "আহিল", "৷") == "তেওঁ Zork আহিল৷"

import subprocess
import sys
from itertools import product
from string import ascii_lowercase

import pytest
from langcodes import Language

from hcmt.text.formats.languages import (
    base_language,
    language_tag,
    matching_codes,
    matching_pair,
    same_language,
    script_of,
)

SPELLINGS = {
    "zh": ["ZH_cn", "zho", "chi", "cmn", "zho_Hant", "Chinese", "Chinese (Traditional)", "Mandarin", "中文"],
    "de": ["ger", "deu-AT", "German", "german (Germany)", "Swiss High German", "Deutsch"],
    "yo": ["yor", "yor-ZZ", "Yoruba"],
    "ar": ["arb", "Arabic", "العربية"],
    "he": ["iw", "heb"],
    "es": ["es-419", "Español", "espanol", "Latin American Spanish"],
    "sr": ["sr@latin", "Serbian (Cyrillic)"],
    "bzd": ["bzd"],
    "en": ["Englisch", "anglais", "英语"],
    "cs": ["Čeština"],
    "old": ["old", "OLD-2"],
}


@pytest.mark.parametrize("base", SPELLINGS)
def test_codes_and_names_have_one_base(base):
    assert {spelling: base_language(spelling) for spelling in SPELLINGS[base]} == dict.fromkeys(
        SPELLINGS[base], base
    )


def test_the_short_cut_for_two_letters_agrees_with_langcodes():
    for code in map("".join, product(ascii_lowercase, repeat=2)):
        assert base_language(code) == Language.get(code).prefer_macrolanguage().language


def test_a_plain_code_loads_no_language_data():
    check = (
        "import sys; from hcmt.text.formats.languages import *; needs_pieces('de'), base_language('zh-CN');"
        "same_language('de', 'de'); assert not {'babel', 'langcodes'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", check], check=True)


@pytest.mark.parametrize(
    ("wanted", "codes", "found"),
    [
        *((name, "en-US nb-NO", "nb-NO") for name in ("nb", "nob", "no", "nb_NO", "Norwegian")),
        ("no", "nb nn da", "nb nn"),
        ("nb", "nn no", "no"),
        ("zh", "zh-CN zh-TW", "zh-CN zh-TW"),
        ("zh", "zh zh-TW yue", "zh"),
        ("Chinese (Traditional)", "zh zh-CN zh-TW", "zh-TW"),
        ("zh-CN", "zho_Hans zho_Hant", "zho_Hans"),
        ("zh-TW", "zh-Hans", ""),
        ("Brazilian Portuguese", "pt-PT pt_br", "pt_br"),
        ("en-US", "en-GB", ""),
        ("yor", "yor yor-ZZ", "yor"),
        ("old", "new OLD", "OLD"),
    ],
)
def test_a_language_finds_the_codes_that_fit_it_best(wanted, codes, found):
    assert matching_codes(wanted, codes.split()) == found.split()


def test_a_label_may_name_a_language_in_either_language_of_the_pair():
    labels = ["German (de-DE)", "German shepherds bark", "German ID"]
    assert matching_pair("en", "de", ["Englisch", *labels]) == (["Englisch"], ["German (de-DE)"])
    assert matching_pair("en", "de", ["English (UK)", "de (Austria)"]) == (["English (UK)"], ["de (Austria)"])


def test_two_sides_in_one_language_take_different_codes():
    assert matching_pair("en", "en-GB", ["en-GB", "en-US"]) == (["en-US"], ["en-GB"])
    assert matching_pair("yor", "yor-ZZ", ["yor"]) == (["yor"], [])


def test_spellings_are_the_same_only_down_to_region_and_script():
    assert same_language("Chinese", "zho") and same_language("Traditional Chinese", "zh_hant")
    assert not same_language("yor", "yor-ZZ")
    assert list(map(language_tag, ("Brazilian Portuguese", "zho_hant", "target"))) == ["pt-BR", "zh-Hant", ""]
    assert [script_of(code) for code in ("zh-TW", "Russian", "sr-Latn")] == ["Hant", "Cyrl", "Latn"]

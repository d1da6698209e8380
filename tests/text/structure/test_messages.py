import random

import pytest

from hcmt.text.structure import codes
from hcmt.text.structure.messages import FIRST_CODE, split_message

FILES = "You have {n, plural, offset:1 =0 {no files} one {# file} other { # files in {dir} }}."


def translated(line, target, translate=str, source=None):
    message = split_message(line, target, source)
    return message.join([translate(text) for text in message.texts])


def shout(text):
    return text.upper().replace("{DIR}", "{dir}")


def test_texts_are_plain_with_codes_for_syntax():
    whole, one, other = (codes.word(FIRST_CODE + number) for number in range(3))
    expected = [f"You have {whole}.", "no files", f"{one} file", f"{other} files in {{dir}}"]
    assert split_message(FILES, "de").texts == expected


def test_only_the_prose_changes():
    expected = "YOU HAVE {n, plural, offset:1 =0 {NO FILES} one {# FILE} other { # FILES IN {dir} }}."
    assert translated(FILES, "de", shout) == expected


@pytest.mark.parametrize(
    "line",
    [
        "Plain {name}",
        "{n, plural, one {a}}",
        "{n, plural, other {a}",
        "{n, plural, other {a}}}",
        "{n, plural, other {a} other {b}}",
        "{n, select, offset:1 other {a}}",
        "'{n, plural, other {a}}'",
    ],
)
def test_a_plain_or_malformed_line_is_no_message(line):
    assert split_message(line, "en") is None


def test_the_targets_categories_are_added_and_none_is_dropped():
    line = "{n, plural,\n one {a}\n other {b}\n}"
    assert translated(line, "ru", shout) == "{n, plural,\n one {A}\n few {B}\n many {B}\n other {B}\n}"
    assert translated(line, "zh-Hant") == translated(line, "und") == line
    assert translated(line, "fr", source="fra") == line
    assert translated("{n,selectordinal,other{a}}", "en") == "{n,selectordinal,one{a}two{a}few{a}other{a}}"


def test_an_exact_branch_can_cover_a_category():
    line = "{n, plural, =1 {a} other {b}}"
    assert translated(line, "de") == line
    assert "one {b}" in translated(line, "ru")  # 21


def test_a_translations_apostrophes_and_braces_cannot_become_syntax():
    message = split_message("{n, plural, other {it''s '{'#}}", "ja")
    brace, number = codes.word(FIRST_CODE + 1), codes.word(FIRST_CODE + 2)
    assert message.texts == [f"it's {brace}{number}"]
    joined = message.join([f"l'a d'{number} {brace}'s #1 x'"])
    assert joined == "{n, plural, other {l'a d''# '{'''s '#'1 x''}}"


def test_a_branch_whose_translation_lost_an_argument_stays_as_it_was():
    assert (
        translated("{n, plural, other {# cats}}", "ja", lambda text: "neko") == "{n, plural, other {# cats}}"
    )


def test_java_doubles_every_apostrophe_and_a_wiki_none():
    def with_apostrophe(text):
        return f"l'{text}"

    java, wiki = "{0,choice,0#a|1<{1,choice,0#b|1<c}}", "{{PLURAL:$1|a|0=b {{SITENAME}}}}"
    assert translated(java, "fr", with_apostrophe) == "{0,choice,0#l''a|1<{1,choice,0#l''b|1<l''c}}"
    assert translated(wiki, "fr", with_apostrophe) == "{{PLURAL:$1|l'a|0=l'b {{SITENAME}}}}"


def random_message(rng, depth):
    parts = rng.choices(["a", " ", "''", "b's", "#", "{x}", "'{'c", "{d, date, short}", "\n"], k=4)
    if depth:
        kind = rng.choice(["plural", "select"])
        one, other = (random_message(rng, rng.randrange(depth)) for _ in range(2))
        parts.insert(rng.randrange(5), f"{{ n,{kind}, one{{{one}}}  other {{{other}}} }}")
    return "".join(parts)


def test_copying_changes_nothing_and_a_translation_reads_back():
    rng = random.Random(0)
    for _ in range(200):
        line = random_message(rng, 3)
        assert translated(line, "en") == line
        changed = translated(line, "en", lambda text: f"'{text}'")
        assert split_message(changed, "en").texts == [f"'{text}'" for text in split_message(line, "en").texts]


def test_deep_nesting_neither_overflows_nor_explodes():
    line = "{n, plural, other {a " * 2000 + "}}" * 2000
    assert translated(line, "ja") == line
    assert len(line) < len(translated(line, "ar")) < 2 * len(line)

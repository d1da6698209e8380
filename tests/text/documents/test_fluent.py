import pytest
from fluent.syntax import ast, parse

from hcmt.core.errors import HcmtError
from tests.text.documents.keyed import drafted, passages, withholding
from tests.text.documents.keyed_samples import FLUENT
from tests.text.documents.translators import bringing_syntax, run, segments


def select(selector="$n", **variants):
    lines = (f"   {'*' if key == 'other' else ' '}[{key}] {text}\n" for key, text in variants.items())
    return f"a = {{ {selector} ->\n{''.join(lines)}}}\n"


def test_references_are_words_and_what_steers_the_program_is_kept():
    assert segments(FLUENT, "fluent") == [
        *("Hundeschule", "Hallo <1/>, hier ist <2/>", "Datei öffnen"),
        *("Ein müder Mann spielt im Park mit <1/>.", "Noch ein Absatz <1/>."),
        *("keinen Hund", "einen Hund", "<1/> Hunde", "Du hast <1/> hier.", "Sie läuft", "Es läuft"),
    ]


def test_each_variant_is_a_passage():
    text = select(one="{ $n } Hund", other="{ $n } Hunde") + "    .title = Ein { -brand }\n"
    assert passages(text, "fluent") == {
        "a[one]": "{ $n } Hund",
        "a[other]": "{ $n } Hunde",
        "a.title": "Ein { -brand }",
    }


@pytest.mark.parametrize(
    ("selector", "target", "forms"),
    [
        ("$n", "ja", {"other": "B"}),
        ("$n", "pl", {"one": "A", "few": "B", "many": "B", "other": "B"}),
        ('NUMBER($n, type: "ordinal")', "en", {"one": "A", "two": "B", "few": "B", "other": "B"}),
    ],
)
def test_plurals_get_the_targets_forms(selector, target, forms):
    assert run(select(selector, one="a", other="b"), "fluent", target=target) == select(selector, **forms)


def test_other_selectors_keep_their_variants():
    source = select("PLATFORM()", macos="a", other="b")
    assert run(source, "fluent", target="pl") == select("PLATFORM()", macos="A", other="B")


def test_syntax_in_a_translation_stays_text():
    source = "a =\n    ein Hund\n    und Maus\n"
    written = run(source, "fluent", lambda line: "[a] {b}, .c *d")
    assert written == 'a =\n    {"["}a] {"{"}b{"}"},\n    {"."}c *d\n'


@pytest.mark.parametrize("seed", range(10))
def test_what_is_written_parses_into_the_same_entries(seed):
    def shape(text):
        entries = [entry for entry in parse(text).body if not isinstance(entry, ast.BaseComment)]
        return [(entry.id.name, [attribute.id.name for attribute in entry.attributes]) for entry in entries]

    assert shape(run(FLUENT, "fluent", bringing_syntax(seed), target="ar")) == shape(FLUENT)


def test_existing_entries_keep_their_own_selectors_and_attributes(caplog):
    existing = "-brand = Škola\n    .gender = feminine\n" + select(one="pes", few="psi", other="psů")
    source = "-brand = Schule\na = Hunde\n    .title = Maus\n"
    assert drafted(source, "fluent", "cs", existing) == existing + "    .title = MAUS\n"
    assert not caplog.text


def test_a_withheld_message_is_left_out():
    source = select(one="Hund", other="viele") + "b = Maus\n-c = Hund\n"
    assert drafted(source, "fluent", translator=withholding("Hund")) == "b = MAUS\n-c = Hund\n"


@pytest.mark.parametrize(
    "value", ["ein } Hund", "{" * 2000 + "1" + "}" * 2000, "{ $n ->\n *[other] " * 20 + "a" + "\n }" * 20]
)
def test_a_fault_is_told_with_its_line(value):
    with pytest.raises(HcmtError, match="file, line 2: "):
        run(f"a = b\nc = {value}\n", "fluent")

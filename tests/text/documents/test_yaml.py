import pytest
import yaml

from hcmt.core.errors import HcmtError
from hcmt.text.documents import format_of
from tests.text.documents.keyed import AWKWARD, drafted, passages, withholding
from tests.text.documents.keyed_samples import RAILS, SYMFONY
from tests.text.documents.translators import run


def test_rails_gets_its_root_and_plurals_and_keeps_what_is_no_prose():
    written = run(RAILS, "yaml", target="pl")
    base = {"title": "GROSSE HUNDE", "quoted": "WIE GEHT'S, %{name}?", "escaped": "ERSTE ZEILE.\nZWEITE ÖDE"}
    page = {"literal": "OBERE ZEILE.\nZWEITE ZEILE.\n", "folded": "EIN LANGER SATZ.\nNOCH EINER."}
    assert yaml.safe_load(written) == {
        "pl": {
            "base": base,
            "page": base | page | {"again": "GROSSE HUNDE", "sizes": ["KLEIN", "SEHR GROSS"]},
            "dogs": {"one": "EIN HUND"} | dict.fromkeys(("few", "many", "other"), "%{count} HUNDE"),
            "date": yaml.safe_load(RAILS)["de"]["date"] | {"day_names": [None, "MONTAG"]},
            "limit": 3,
            "shown": True,
        }
    }
    assert "title: &title GROSSE HUNDE  # noch einer\n" in written and "folded: >-\n" in written


def test_norwegian_is_no_truth_value():
    assert run("de:\n  a: Hund\n", "yaml", target="no") == '"no":\n  a: HUND\n'


@pytest.mark.parametrize(
    "layout", ["{}", "'{}'", '"{}"', "|-\n    {}", ">2-\n    {}\n", "&x !!str {}", "[{}]", "\n  - {}"]
)
def test_any_translation_reads_back_in_any_style(layout):
    for text in [*AWKWARD, "no", "12", "null", "- a", "a:", "&a", "a\x85b", "2020-01-01", "<<"]:
        source = f"de:\n  a: {layout.format('Hund')}\n  b: 1\n"
        read = yaml.safe_load(run(source, "yaml", lambda line, text=text: text))
        assert read["en"] in ({"a": text, "b": 1}, {"a": [text], "b": 1})


@pytest.mark.parametrize(
    ("target", "forms"), [("ja", ["zero", "other"]), ("ar", ["zero", "one", "two", "few", "many", "other"])]
)
def test_zero_stays_in_any_language(target, forms):
    source = "de:\n  n:\n    zero: kein\n    one: ein\n    other: |\n      viele\n  m: {other: Sonstige}\n"
    [read] = yaml.safe_load(run(source, "yaml", target=target)).values()
    assert list(read["n"]) == forms and read["n"]["zero"] == "KEIN" and read["m"] == {"other": "SONSTIGE"}


def test_symfony_keeps_its_keys_and_intervals_and_gets_the_targets_forms():
    assert yaml.safe_load(run(SYMFONY, "yaml", lambda line: f"x {line}", target="cs")) == {
        "menu.open": "x Datei öffnen",
        "Ein Satz": "x Hallo %name%",
        "answer": {True: "x Yes"},
        "apples": "{0} x Keine Äpfel|]0,Inf[ x Viele Äpfel",
        "dogs": "x ein Hund|x %count% Hunde|x %count% Hunde",
    }


def test_a_translation_that_loses_a_placeholder_is_not_written(caplog):
    assert run("a: Hallo %{name}\n", "yaml", lambda line: "Hello") == "a: Hallo %{name}\n"
    assert "line 1: its translation does not have the placeholders" in caplog.text


def test_keys_are_the_same_in_any_language():
    assert passages("de:\n  a:\n    b: Hund\n    c: {one: ein, other: viele}\n", "yaml") == {
        "a.b": "Hund",
        "a.c[one]": "ein",
        "a.c[other]": "viele",
    }


def test_the_existing_catalogues_formats_and_settings_are_kept_too():
    layout = "{}:\n  a: {}\n  b: {}\n  number:\n    format: {{delimiter: {}, precision: {}}}\n"
    existing = layout.format("fr", "chien", "", "''", 2)
    written = drafted(layout.format("de", "Hund", "Maus", '"."', 3), "yaml", "fr", existing)
    assert written == layout.format("fr", "chien", "MAUS", "''", 2)


def test_either_catalogue_may_have_forms_where_the_other_has_none(caplog):
    source = "de:\n  a: Million\n  b: {one: Tag, other: Tage}\n"
    existing = "fr:\n  a:\n    one: million\n    two:\n    other: millions\n  b: j.\n"
    assert yaml.safe_load(drafted(source, "yaml", "fr", existing))["fr"] == {
        "a": {"one": "million", "other": "millions"},
        "b": {"one": "j.", "many": "j.", "other": "j."},
    }
    assert not caplog.text


def test_a_withheld_message_is_left_out_unless_it_is_shared():
    source = "de:\n  a: Hund\n  b: Maus\n  c: &c\n    d: Hund\n"
    assert drafted(source, "yaml", translator=withholding("Hund")) == "en:\n  b: MAUS\n  c: &c\n    d: Hund\n"


def test_aliases_are_never_expanded():
    bomb = "a0: &a0 Hund\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(60))
    assert run(bomb, "yaml") == bomb.replace("Hund", "HUND")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: b\nc: d: e\n", "line 2: not YAML"),
        ("a: b\nc: \x01\n", "line 2: not YAML"),
        ("a:\n " + "[" * 300, "line 2: nested more than 200"),
        ("de:\n  a: b\nen:\n  a: c\n", "line 4: a second language"),
    ],
)
def test_a_fault_is_told_with_its_line(text, message):
    with pytest.raises(HcmtError, match=message):
        run(text, "yaml")


def test_catalogues_are_told_from_other_yaml():
    assert format_of("de.yml", head=RAILS.encode()) == format_of("a.yaml", head=SYMFONY.encode()) == "yaml"
    for other in "name: Tests\non:\n  push:\njobs:\n  a:\n    uses: b\n", "db:\n  host: a\n  port: 1\n":
        with pytest.raises(HcmtError, match="format=yaml .* format=lines"):
            format_of("a.yml", head=other.encode())

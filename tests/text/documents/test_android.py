import shutil
import subprocess

import pytest

from hcmt.core.errors import HcmtError
from tests.text.documents.keyed import AWKWARD, drafted, passages, withholding
from tests.text.documents.keyed_samples import ANDROID
from tests.text.documents.translators import backwards, bringing_syntax, run, segments, table


def resources(*elements):
    return "<resources>\n" + "".join(f"  {element}\n" for element in elements) + "</resources>\n"


def string(value, name="a"):
    return f'<string name="{name}">{value}</string>'


def plurals(**forms):
    items = "".join(f'\n    <item quantity="{form}">{text}</item>' for form, text in forms.items())
    return f'<plurals name="p">{items}\n  </plurals>'


def test_only_translatable_prose_is_read_and_as_android_shows_it():
    assert segments(ANDROID, "android") == [
        *('Wie geht\'s, "Jürgen"?', "Salz & Öl", "zwei  Lücken", "Ein <1>kleiner</1> Hund für <2/>"),
        *("Zur <i>Karte</i> & zurück", "Hallo %s, <1>mehr hier</1>", "Ein Hund", "%d Hunde", "klein"),
    ]
    assert passages(ANDROID, "android")["long"] == "Ein kleiner Hund für %1$s"


@pytest.mark.parametrize(
    ("old", "translation", "new"),
    [
        ("Hund", '@it\'s "a" \\ & <', r"\@it\'s \"a\" \\ &amp; &lt;"),
        ('" Hund"', "a  b", r"\u0020a \u0020b"),
        (r"Hund \uD83D\uDE00", "dog 😀", "dog 😀"),
        ("<![CDATA[ Hund ]]>", "<b>it's</b> ]]>", r"<![CDATA[ <b>it\'s</b> ]]\u003E ]]>"),
        ("%s mag %d", "%d % for %s", "%2$d %% for %1$s"),
        ("50% sicher", "50% sure", "50% sure"),
        ("%d Hunde", "dogs", "%d Hunde"),
    ],
)
def test_a_translation_is_spelt_as_android_needs(old, translation, new):
    assert run(resources(string(old)), "android", lambda line: translation) == resources(string(new))


def test_arguments_that_change_places_within_markup_are_numbered():
    page = resources(string('<g>%s</g> und <a href="a%20b"><g>%d</g> mehr</a>'))
    assert '<a href="a%20b">mehr <g>%2$d</g></a> und <g>%1$s</g>' in run(page, "android", backwards)


@pytest.mark.parametrize(
    ("target", "forms"),
    [
        ("en", {"one": "EIN HUND", "other": "%d HUNDE"}),
        ("ja", {"other": "%d HUNDE"}),
        ("cs", {"one": "EIN HUND", "few": "%d HUNDE", "many": "%d HUNDE", "other": "%d HUNDE"}),
        ("is", {"one": "%d HUNDE", "other": "%d HUNDE"}),  # 21 is `one`
    ],
)
def test_plurals_get_the_targets_forms(target, forms):
    source = resources(plurals(one="Ein Hund", other="%d Hunde"))
    assert run(source, "android", target=target) == resources(plurals(**forms))


def test_existing_strings_and_forms_are_kept_with_their_namespace():
    source = resources(string("Hund %s"), string("Maus", "b"), plurals(one="%d Tag", other="%d Tage"))
    existing = resources(string("pes <xliff:g>%s</xliff:g>"), plurals(few="%d dny"))
    assert drafted(source, "android", "cs", existing) == resources(
        string("pes <xliff:g>%s</xliff:g>"),
        string("MAUS", "b"),
        plurals(one="%d TAG", few="%d dny", many="%d TAGE", other="%d TAGE"),
    ).replace("<resources", '<resources xmlns:xliff="urn:oasis:names:tc:xliff:document:1.2"')


def test_the_label_of_the_language_follows_the_text():
    source = resources(string("Hund")).replace("<resources", '<resources xmlns:tools="t" tools:locale="de"')
    assert run(source, "android") == source.replace('"de"', '"en"').replace("Hund", "HUND")


def test_a_withheld_string_is_left_out():
    source = resources(string("Hund"), string("Maus", "b"), plurals(one="%d Hund", other="%d Hunde"))
    assert drafted(source, "android", translator=withholding("Hund")) == resources(string("MAUS", "b"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<manifest/>", "line 1: <manifest> is not"),
        (resources(plurals(some="a")), "line 3: an item's quantity"),
        ('<!DOCTYPE r [<!ENTITY a SYSTEM "a.txt">]><resources/>', "line 1: the entity &a;"),
        (resources(string("<b>" * 300 + "</b>" * 300)), "line 2: elements are nested"),
    ],
)
def test_a_fault_is_told_with_its_line(text, message):
    with pytest.raises(HcmtError, match=message):
        run(text, "android")


def test_mozillas_reader_gets_the_translation_back():
    android = pytest.importorskip("moz.l10n.formats.android")
    for text in AWKWARD:
        written = run(resources(string("Hund")), "android", table({"Hund": text}))
        [entry] = android.android_parse(written).all_entries()
        assert "".join(getattr(part, "arg", part) for part in entry.value.pattern) == text


@pytest.mark.skipif(not shutil.which("aapt2"), reason="needs Android's aapt2")
def test_aapt_compiles_what_is_written(tmp_path):
    (folder := tmp_path / "values-ru").mkdir()
    for seed in range(10):
        translator = bringing_syntax(seed)
        (folder / f"{seed}.xml").write_text(run(ANDROID, "android", translator, target="ru"), "utf-8")
    done = subprocess.run(["aapt2", "compile", "-o", tmp_path, *folder.iterdir()], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")

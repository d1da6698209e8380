import re
import shutil
import subprocess

import pytest

from hcmt.core.errors import HcmtError
from tests.text.documents.samples import PO
from tests.text.documents.translators import run, segments, shouting, table

TEMPLATE = """\
#, fuzzy
msgid ""
msgstr ""
"Language: \\n"
"Content-Type: text/plain; charset=CHARSET\\n"
"Plural-Forms: nplurals=INTEGER; plural=EXPRESSION;\\n"

#, c-format
msgid "eine Datei"
msgid_plural "%d Dateien"
msgstr[0] ""
msgstr[1] ""
"""


def entry(source, translation="", flags=""):
    return f'{flags}msgid "{source}"\nmsgstr "{translation}"\n'


def filled(source, translator=shouting, flags=""):
    result = run(entry(source, flags=flags), "po", translator)
    return "".join(re.findall(r'"(.*)"', result.rpartition("msgstr")[2]))


def check(text, folder):
    if not shutil.which("msgfmt"):
        pytest.skip("gettext is not installed")
    command = ["msgfmt", "--check", "--use-fuzzy", "-o", folder / "out.mo", "-"]
    result = subprocess.run(command, input=text, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stderr


def test_only_empty_entries_are_filled_and_they_are_marked():
    expected = PO.replace("#, c-format", "#, fuzzy, c-format").replace(
        'Hunden\\n"\nmsgstr ""', 'Hunden\\n"\nmsgstr "EIN MANN MIT %d \\"GROSSEN\\" HUNDEN\\n"'
    )
    assert run(PO, "po") == expected


@pytest.mark.parametrize(
    ("target", "forms"),
    [
        ("en", ["EINE DATEI", "%d DATEIEN"]),
        ("zh", ["%d DATEIEN"]),
        ("pl", ["EINE DATEI", "%d DATEIEN", "%d DATEIEN"]),
        ("ru", ["%d DATEIEN"] * 3),  # the first is for 21 too, so it must show the number
        ("ar", ["%d DATEIEN", "EINE DATEI", *["%d DATEIEN"] * 4]),
    ],
)
def test_a_template_gets_the_targets_plural_forms(target, forms, tmp_path):
    result = run(TEMPLATE, "po", target=target)
    assert re.findall(r'msgstr\[\d\] "(.*)"', result) == forms
    assert f'"Language: {target}\\n"' in result and "charset=UTF-8" in result
    check(result, tmp_path)


def test_a_catalogue_in_another_language_keeps_its_label_and_says_so(caplog):
    assert '"Language: en\\n"' in run(PO, "po", target="fr")
    assert "labelled en, but the new ones are in fr" in caplog.text


def test_the_charset_is_kept_until_the_translation_outgrows_it():
    text = PO.replace("UTF-8", "ISO-8859-1")
    assert run(text.encode("latin-1"), "po").decode("latin-1") == run(PO, "po").replace("UTF-8", "ISO-8859-1")
    assert run(text.encode("latin-1"), "po", "{} Да".format).decode() == run(PO, "po", "{} Да".format)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (
            r"\nEin Satz, der\nweitergeht.\nNoch einer\tdort\n\n",
            ["Ein Satz, der weitergeht.", "Noch einer", "dort"],
        ),
        (r"  -a, --alle  zeigt alles\n  -b  zeigt nichts", ["zeigt alles", "zeigt nichts"]),
        ("Ein [b]Hund[/b] [Notiz] in [code]a[0][/code]", ["Ein <1>Hund</1> [Notiz] in <2/>"]),
        (r"{n, plural,\n one {Hund}\n other {Hunde}}", ["{n, plural, one {Hund} other {Hunde}}"]),
        (r"Gr\303\274n (a | b)", ["Grün (a | b)"]),
    ],
)
def test_a_messages_segments(source, expected):
    assert segments(entry(source), "po") == expected


def test_line_breaks_and_colours_stay():
    assert filled(r"ein \033[1mhund\033[0m") == r"EIN \033[1mHUND\033[0m"
    assert filled(r"\nEin Satz, der\nweitergeht.\n\tGut\n") == r"\nEIN SATZ, DER\nWEITERGEHT.\n\tGUT\n"


@pytest.mark.parametrize(
    ("source", "segment", "translation", "expected"),
    [
        ("&Datei öffnen", "Datei öffnen", "Add a document", "Add a &document"),
        ("Speichern _Unter", "Speichern Unter", "%s: save as", "%s: _save as"),
        ("&Datei...", "Datei...", "文件...", "文件(&D)..."),
        ("&Laden", "Laden", "Load & go", "&Load && go"),
        ("F&E mit _ready", "F&E mit _ready", "R&D with _ready", "R&D with _ready"),
    ],
)
def test_an_access_key_is_lifted_off_and_put_back(source, segment, translation, expected):
    assert filled(source, table({segment: translation})) == expected


@pytest.mark.parametrize(
    ("kind", "translation", "expected"),
    [
        ("c", "%2$d% of %1$s, 5% off", "%2$d%% of %1$s, 5%% off"),
        ("python", "%2$d of %1$s", "%s of %d"),
    ],
)
def test_a_format_string_stays_usable(kind, translation, expected, tmp_path):
    flags = f"#, {kind}-format\n"
    assert filled("%s hat %d Prozent", lambda _: translation, flags) == expected
    check(run(entry("%s hat %d Prozent", flags=flags), "po", lambda _: translation), tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('msgid "a"\nmsgstr "b\n', "line 2: not valid in a PO file"),
        ('msgid "a"\n\nmsgid "b"\nmsgstr ""\n', "line 3: msgid is out of place"),
        ('\nmsgid "a"\n', "line 2: this msgid has no msgstr"),
    ],
)
def test_a_malformed_catalogue_is_refused_with_the_line(text, message):
    with pytest.raises(HcmtError, match=f"file, {message}"):
        run(text, "po")


def test_a_real_catalogue_passes_gettexts_checks(real_data, tmp_path):
    polib = pytest.importorskip("polib")
    blocks = (real_data / "godot-en-de-raw/editor.de.po").read_text("utf-8").split("\n\n")
    emptied = [re.sub(r'(?m)^(msgstr\S*) ".*(\n".*)*', r'\1 ""', block) for block in blocks[1::8]]
    result = run("\n\n".join([blocks[0], *emptied]), "po", source="en", target="de")
    assert len(polib.pofile(result).fuzzy_entries()) == len(emptied)
    check(result, tmp_path)

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.formats.parallel import read_parallel

PO = r"""# A comment
msgid ""
msgstr ""
"Language: de_DE\n"
"Content-Type: text/plain; charset=CHARSET\n"
"Plural-Forms: nplurals=3; plural=n==0 ? 0 : n==1 ? 1 : 2;\n"

#: menu.c:12
msgctxt "menu"
msgid "Open the "
"\"door\"\nnow"
msgstr "Öffne die „Tür“\njetzt"

#, fuzzy, c-format
msgid "Close"
msgstr "Öffnen"

msgid "Save"
msgstr ""

msgid "%d file"
msgid_plural "%d files"
msgstr[0] "keine Datei"
msgstr[1] "%d Datei"
msgstr[2] "%d Dateien"

#~ msgid "Old"
#~ msgstr "Alt"
"""
PO_PAIRS = [
    ('Open the "door" now', "Öffne die „Tür“ jetzt"),
    ("%d file", "%d Datei"),
    ("%d files", "%d Dateien"),
]

XLIFF_1 = """<?xml version="1.0"?>
<xliff version="1.2" xmlns="urn:oasis:names:tc:xliff:document:1.2">
<file source-language="en-US" target-language="de"><body>
<trans-unit id="1"><source><g id="1">Hello</g> <x id="2" equiv-text="{name}"/></source>
  <target><bpt id="1">&lt;b></bpt>Hallo<ept id="1">&lt;/b></ept><x id="3"/><ph id="2">{name}</ph></target>
  <alt-trans><source>Hi</source><target>Servus</target></alt-trans><note>A greeting</note></trans-unit>
<trans-unit id="2"><source>New</source><alt-trans><target>Neu</target></alt-trans></trans-unit>
<trans-unit id="3"><source>Close</source><target state="needs-review-translation">Auf</target></trans-unit>
<group translate="no"><trans-unit id="4"><source>Acme</source><target>Acme</target></trans-unit></group>
<trans-unit id="5"><source>Go. Stop.</source>
  <seg-source><mrk mtype="seg" mid="1">Go.</mrk> <mrk mtype="seg" mid="2">Stop.</mrk></seg-source>
  <target state="final"><mrk mtype="seg" mid="2">Halt.</mrk> <mrk mtype="seg" mid="1">Los.</mrk></target>
</trans-unit></body></file>
<file source-language="en" target-language="fr"><body>
<trans-unit id="1"><source>Yes</source><target>Oui</target></trans-unit></body></file></xliff>"""
XLIFF_2 = """<xliff version="2.0" xmlns="urn:oasis:names:tc:xliff:document:2.0" srcLang="en" trgLang="de">
<file id="f"><unit id="1"><originalData><data id="d">{name}</data></originalData>
<segment><source><pc id="1">Hello</pc> <ph id="2" dataRef="d"/></source>
  <target><sc id="1"/>Hallo<ec startRef="1"/> <ph id="2" disp="{name}"/></target></segment>
<ignorable><source> </source></ignorable>
<segment state="final"><source>Go.</source><target>Los.</target></segment>
<segment state="initial"><source>Wait.</source><target>Wait.</target></segment></unit>
<unit id="2"><segment><source>Stop.</source><target>Halt.</target></segment></unit></file></xliff>"""
XLIFF_PAIRS = [("Hello {name}", "Hallo {name}"), ("Go.", "Los."), ("Stop.", "Halt.")]


def read(folder, name, content, source="en", target="de", encoding="utf-8"):
    (folder / name).write_bytes(content.encode(encoding))
    text = read_parallel(folder / name, source, target)
    return list(zip(text.source, *text.references, strict=True))


@pytest.mark.parametrize(
    ("name", "content", "pairs"),
    [("a.po", PO, PO_PAIRS), ("a.xlf", XLIFF_1, XLIFF_PAIRS), ("a.xliff", XLIFF_2, XLIFF_PAIRS)],
    ids=["po", "xliff 1.2", "xliff 2"],
)
def test_finished_translations_are_read_under_any_name_and_in_either_direction(
    tmp_path, name, content, pairs
):
    assert read(tmp_path, name, content) == read(tmp_path, "a.txt", content, encoding="utf-16") == pairs
    assert read(tmp_path, name, content, "German", "English") == [pair[::-1] for pair in pairs]
    with pytest.raises(HcmtError, match=f"{name} translates .*de.* not between en and ja"):
        read(tmp_path, name, content, "en", "ja")


@pytest.mark.parametrize("charset", ["windows-1252", "UTF-8"])
def test_a_catalogue_is_read_in_the_encoding_that_it_declares_or_shows(tmp_path, charset):
    assert read(tmp_path, "a.po", PO.replace("CHARSET", charset), encoding="cp1252") == PO_PAIRS


@pytest.mark.parametrize(
    ("name", "frame", "entry"),
    [
        ("a.po", "{}", 'msgid "{}"\nmsgstr "{}"\n\n'),
        ("a.xlf", "<xliff>{}</xliff>", "<trans-unit><source>{}</source><target>{}</target></trans-unit>"),
    ],
)
def test_an_export_that_fills_its_gaps_with_the_source_teaches_no_copying(tmp_path, name, frame, entry):
    def pairs_of(pairs, target="de"):
        return read(
            tmp_path, name, frame.format("".join(entry.format(*pair) for pair in pairs)), "en", target
        )

    done = [(f"Open file {n}", f"Datei {n} öffnen") for n in range(9)]
    left = [(f"Close file {n}",) * 2 for n in range(4)]
    assert pairs_of(done + left) == done
    assert pairs_of([*done, ("OK", "OK")]) == [*done, ("OK", "OK")]
    assert pairs_of(done + left, "en-GB") == done + left


def test_a_faulty_catalogue_is_refused_with_the_line(tmp_path):
    with pytest.raises(HcmtError, match="a.po, line 3: not valid in a PO file"):
        read(tmp_path, "a.po", 'msgid "a\u2028b"\nmsgstr "b"\nstray words\n')
    with pytest.raises(HcmtError, match="a.xlf, line 1: the entity &e;"):
        read(tmp_path, "a.xlf", '<!DOCTYPE xliff [<!ENTITY e SYSTEM "other.txt">]>' + XLIFF_2)

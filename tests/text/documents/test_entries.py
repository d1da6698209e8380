"""Keys, passages, existing translations and drafts, which work alike for all formats."""

import json

import polib
import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.documents.document import Document, DocumentFile
from hcmt.text.documents.drafts import NearestExample, SegmentDraft
from tests.text.documents.keyed import withholding
from tests.text.documents.translators import coded, readable, run

PO = '#: a.c:1\n#, fuzzy, c-format\n#| msgid "alt"\nmsgid "Hund"\nmsgstr ""\n'
UNITS = '<xliff version="1.2"><file><body>{}</body></file></xliff>'


def opened(text, name, target="en", existing=None):
    other = existing and DocumentFile(existing.encode(), f"old-{name}")
    return Document(DocumentFile(text.encode(), name), "de", target, other)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.txt", "Eins. Zwei.\r\n\r\nDrei\r\n", [("Eins. Zwei.", (), 1), ("Drei", (), 3)]),
        ("a.md", "# Eins\n\nEin *roter*\nHund", [("Eins", (), 1), ("Ein roter Hund", (), 3)]),
        ("a.html", "<h1>Eins</h1>\n<p>A &amp; <b>B</b>", [("Eins", (), 1), ("A & B", (), 2)]),
        ("a.srt", "1\n0:01,0 --> 0:02,0\n<i>Ein\nHund</i>\n", [("Ein Hund", (), 3)]),
        (
            "a.json",
            '{"a": {"b": "Für %s\\nDa",\n"c": ["Ja"]}}',
            [("Für %s Da", ("a.b",), 1), ("Ja", ("a.c.0",), 2)],
        ),
        ("a.json", '[{"id": "a", "defaultMessage": "Hund"}]', [("Hund", ("a",), 1)]),
    ],
)
def test_passages_are_plain_and_have_their_keys_and_lines(name, text, expected):
    assert opened(text, name, target="").passages == expected


def test_the_same_text_under_two_keys_is_two_segments():
    document = opened('{"a": "Auf", "b": "Auf"}', "a.json")
    assert [context.key for context in document.contexts] == ["a", "b"]
    assert document.write(["Open", "Up"]) == b'{"a": "Open", "b": "Up"}'


def test_existing_translations_are_kept_and_only_missing_keys_are_drafted(caplog):
    source = {"a": "Hund", "b": "Katze", "c": "OK", "n_one": "Maus", "n_other": "Mäuse"}
    existing = {"a": "pies", "b": "", "c": "OK", "n_few": "myszy", "gone": "x"}
    document = opened(json.dumps(source), "a.json", "pl", json.dumps(existing))
    assert document.segments == ["Katze", "Maus", "Mäuse", "Mäuse"]
    assert document.finished == [("Hund", "pies"), ("Mäuse", "myszy")]
    drafts = {"b": "1a", "n_one": "2a", "n_many": "3a", "n_other": "4a"}
    assert json.loads(document.write(list(drafts.values()))) == existing | drafts
    assert not caplog.text


ANDROID = "<resources>\n  {}\n</resources>"
STRING = '<string name="{}">{}</string>'


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("name", "source", "existing", "expected"),
    [
        (
            "a.json",
            '{"a": {\n "b": "Hund"\n}, "n": 1}',
            '{"x": {"y": ["é"]}, "a": {"c": "cat"}}',
            '{"a": {\n "b": "dog",\n "c": "cat"\n}, "n": 1, "x": {"y": ["é"]}}',
        ),
        (
            "a.yml",
            "de:\n  a:\n    b: Hund # note\n  z: 1",
            "en:\n    x:\n        y: |\n            é\n    a:\n        c: [cat]\n",
            "en:\n  a:\n    b: dog # note\n    c: [cat]\n  z: 1\n  x:\n      y: |\n          é\n",
        ),
        ("a.properties", "b=Hund", "c : é\\\n  s\n", "b=dog\nc : \\u00E9\\\n  s\n"),
        ("a.strings", '"b" = "Hund";\n', "c = cat;", '"b" = "dog";\nc = cat;\n'),
        ("a.ftl", "b = Hund\n", "-b = cat\n    .x = y\n", "b = dog\n-b = cat\n    .x = y\n"),
        (
            "a.xml",
            ANDROID.format(STRING.format("b", "Hund")),
            ANDROID.format(STRING.format("c", "cat") + STRING.format("d", "é")),
            ANDROID.format("\n  ".join(map(STRING.format, "bcd", ["dog", "cat", "é"]))),
        ),
    ],
    ids=["json", "yaml", "properties", "strings", "fluent", "android"],
)
def test_keys_that_only_the_existing_catalogue_has_are_kept(
    name, source, existing, expected, newline, caplog
):
    if "\n" in source:
        source, expected = source.replace("\n", newline), expected.replace("\n", newline)
    assert opened(source, name, existing=existing).write(["dog"]).decode() == expected
    assert not caplog.text


def test_a_template_takes_the_existing_catalogues_own_entries_and_plural_rule():
    plural = 'msgid "Tag"\nmsgid_plural "Tage"\nmsgstr[0] "{}"\nmsgstr[1] "{}"\n\n'
    rule = "nplurals=2; plural=n==1;"
    existing = f'msgid ""\nmsgstr "Plural-Forms: {rule}"\n\n{plural.format("days", "day")}'
    existing += '# why\nmsgid "Maus"\nmsgstr "mouse"\n\nmsgid "Leer"\nmsgstr ""\n'
    result = polib.pofile(opened(plural.format("", ""), "a.po", existing=existing).write([]).decode())
    assert result.metadata["Plural-Forms"] == rule and result[0].msgstr_plural == {0: "days", 1: "day"}
    assert [(entry.tcomment, entry.msgstr) for entry in result[1:]] == [("why", "mouse")]


def test_an_existing_key_that_cannot_be_kept_is_named(caplog):
    document = opened("de:\n  a: Hund\n", "a.yml", existing="en:\n  a: &a dog\n  b: [*a, cat]\n")
    assert document.write([]) == b"en:\n  a: dog\n"
    assert '1 existing keys do not fit and are left out, such as "b.1"' in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "confirmed"),
    [
        (
            "a.po",
            'msgid ""\nmsgstr "Content-Type: text/plain; charset=UTF-8\\nLanguage: en\\n"\n\n'
            '#. hcmt: confidence 0.20\n#, fuzzy\nmsgid "Ein [b]Hund[/b] da"\nmsgstr "A [b]dog[/b] here"\n',
            '\n\nmsgid "Ein [b]Hund[/b] da"\nmsgstr "{} [b]dog[/b] here"\n',
        ),
        (
            "a.xlf",
            UNITS.format(
                '<trans-unit id="a"><source>Ein <g id="1">Hund</g> da</source><target state="needs-review-'
                'translation">A <g id="1">dog</g> here</target><note from="hcmt">x</note></trans-unit>'
            ),
            '<target state="translated">{} <g id="1">dog</g> here</target></trans-unit>',
        ),
    ],
    ids=["po", "xliff"],
)
def test_an_earlier_draft_is_reviewed_and_stays_until_a_person_acts(name, text, confirmed):
    assert not opened(text, name).segments
    document = Document(DocumentFile(text.encode(), name, is_review=True), "de", "en")
    [draft] = [context.present for context in document.contexts]
    assert readable(draft) == "A <1>dog</1> here" and not document.finished
    assert document.write(["another machine's draft"]).decode() == text
    for article in ("A", "One"):
        reviewed = SegmentDraft(draft.replace("A", article), confirmed=True)
        assert confirmed.format(article) in document.write([reviewed]).decode()


def test_a_template_takes_the_finished_translations_of_a_catalogue():
    template = 'msgid "Hund"\nmsgstr ""\n\nmsgid "Maus"\nmsgstr ""\n'
    document = opened(
        template, "a.po", existing='msgid "Hund"\nmsgstr "dog"\n\n#, fuzzy\nmsgid "Maus"\nmsgstr "x"\n'
    )
    entries = polib.pofile(document.write(["mouse"]).decode())
    assert [(entry.msgstr, entry.fuzzy) for entry in entries] == [("dog", False), ("mouse", True)]


def test_a_document_without_keys_refuses_an_existing_one():
    with pytest.raises(HcmtError, match="a.md has no keys"):
        opened("Hund", "a.md", existing="Dog")


def test_finished_translations_have_their_sources_codes():
    unit = (
        '<trans-unit id="a"><source>Von <x id="1"/> zu <x id="2"/></source><target{}>{}</target></trans-unit>'
    )
    swapped = 'To <x id="2"/> from <x id="1"/>'
    units = (
        unit.format("", swapped)
        + unit.format(' state="needs-review-translation"', "x")
        + unit.format("", "y")
    )
    [pair] = opened(UNITS.format(units), "a.xlf").finished
    assert list(map(readable, pair)) == ["Von <1/> zu <2/>", "To <2/> from <1/>"]


def test_a_po_entry_tells_its_doubts_once_and_loses_them_when_confirmed():
    example = NearestExample("Hunde", "dogs", 0.8, "b.po")
    draft = SegmentDraft("dog", 0.256, ["a"], ["b", "b"], ["c\nd"], example, withheld=True)
    once = run(PO, "po", lambda _: draft)
    assert run(once, "po", lambda _: draft) == once
    assert once.endswith(
        "#. hcmt: confidence 0.26; unknown: a; guessed: b; dropped: c d\n"
        f'#. hcmt: 80% like "Hunde" = "dogs" in b.po\n{PO}'
    )
    confirmed = run(once, "po", lambda line: SegmentDraft(line, 0.2, confirmed=True))
    assert confirmed.endswith('\n\n#: a.c:1\n#, c-format\nmsgid "Hund"\nmsgstr "Hund"\n')


def test_an_edit_that_lacks_a_placeholder_is_written_but_stays_fuzzy():
    result = run(PO.replace("Hund", "Hund %s"), "po", lambda _: SegmentDraft("dog", confirmed=True))
    [entry] = polib.pofile(result)
    assert entry.msgstr == "dog" and entry.fuzzy


@pytest.mark.parametrize("withheld", ["a", "b", "c", "ab", "bc", "abc"])
def test_a_withheld_message_is_left_out_of_json(withheld):
    text = json.dumps({"x": {key: key for key in "abc"}, "y": ["a"]}, indent=1)
    result = run(text, "json", lambda line: SegmentDraft(line.upper(), withheld=line in withheld))
    kept = {key: key.upper() for key in "abc" if key not in withheld}
    assert json.loads(result) == {"x": kept, "y": ["a" if "a" in withheld else "A"]}


@pytest.mark.parametrize(
    ("format", "text", "expected"),
    [
        ("yaml", "de:\n  a:\n    b:\n      c: Hund\n    d: Hund\n  e: Maus\n", "en:\n  e: MAUS\n"),
        ("fluent", "a = Hund\n    .accesskey = H\nb = Maus\n", "b = MAUS\n"),
    ],
)
def test_what_held_only_withheld_messages_is_left_out_too(format, text, expected):
    assert run(text, format, withholding("Hund")) == expected


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.po", 'msgid ""\nmsgstr "Language: {}"\n\nmsgid "Hund"\nmsgstr "x"\n'),
        ("a.xlf", '<xliff version="1.2"><file target-language="{}"/></xliff>'),
        ("a.yml", "{}:\n  a: x\n"),
    ],
    ids=["po", "xliff", "yaml"],
)
def test_an_existing_catalogue_of_another_language_is_warned_of(name, text, caplog):
    opened(text.format("en"), name, existing=text.format("en"))
    assert not caplog.text
    opened(text.format("en"), name, existing=text.format("fr"))
    assert f"old-{name} is labelled fr, but is kept as a translation into en" in caplog.text


def test_withheld_prose_keeps_its_source():
    assert run("<p>Hund", "html", lambda _: SegmentDraft("dog", withheld=True)) == "<p>Hund"


@pytest.mark.parametrize(
    ("edit", "expected"),
    [("<2/> a <1>b c</1>", "<img> a <b>b c</b>"), ("<1>a</1> b c", "<b>a</b> b c<img>")],
)
def test_an_edits_tags_stand_where_they_were_typed(edit, expected):
    assert run("x <b>y</b> z <img>", "html", lambda _: SegmentDraft(coded(edit), edited=True)) == expected


def test_a_finished_plural_gives_each_form_its_own_source_and_nothing_to_translate():
    document = opened('msgid "Hund"\nmsgid_plural "Hunde"\nmsgstr[0] "dog"\nmsgstr[1] "dogs"\n', "a.po")
    assert document.finished == [("Hund", "dog"), ("Hunde", "dogs")] and not document.segments

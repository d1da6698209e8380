"""The calls behind the review of a document, and those that show and undo corrections."""

import json

import polib
import pytest

from hcmt.apps.server.review import _respaced
from hcmt.text.structure.codes import closing, opening
from tests.apps.server.harness import dictionary_models, served

CATALOGUE = b"""
msgctxt "noun"
msgid "Haus"
msgstr ""

msgctxt "verb"
msgid "Haus"
msgstr ""

msgid "Der Zilpzalp"
msgstr ""

msgid "Ein Hund"
msgstr "One pup"

msgctxt "again"
msgid "Ein Hund"
msgstr ""
"""


def opened(server, name, content):
    return server.upload(name, content, "/review/open").json


def written(server, name, content, segments):
    return server.upload(name, content, "/review/write", segments=json.dumps(segments))


def test_text_opens_as_sentences_but_a_message_that_is_filled_in_order_stays_whole(server):
    answer = opened(server, "a.txt", b" Ein {name}.  Der Hund\n\n%s Haus. %d Hund\n")
    sentences = [[each["text"] for each in segment["sentences"]] for segment in answer["segments"]]
    assert sentences == [["Ein {name}.", "Der Hund"], ["%s Haus. %d Hund"]]
    assert (answer["gaps"], answer["segments"][0]["gaps"]) == ([" ", "\n\n", "\n"], ["", " ", ""])


@pytest.mark.parametrize(
    ("message", "placeholders", "numbered"),
    [
        ("%s of %d, :name", ["%s", "%d", ":name"], ["%1$s", "%2$d", ":name"]),
        ("%Y-%m-%d", ["%Y", "%m", "%d"], ["%Y", "%m", "%d"]),
        ('<a href="{url}">{name}</a>', ['<a href="{url}">', "{name}", "</a>"], None),
        ("{n, plural, one {File in {place}} other {Files in {place}}}", ["{place}"], None),
    ],
)
def test_a_row_names_what_its_translation_must_have(server, message, placeholders, numbered):
    [sentence] = opened(server, "a.txt", message.encode())["segments"][0]["sentences"]
    assert sentence["placeholders"] == placeholders
    assert sentence.get("numbered", placeholders) == (numbered or placeholders)


def test_a_text_in_the_target_language_gets_a_warning(server):
    texts = b"the dog sleeps, a house sleeps. " * 9, "der Hund schläft, ein Haus schläft. ".encode() * 9
    warnings = [opened(server, "a.txt", text)["warnings"] for text in texts]
    assert warnings == [["this seems to be in English already"], []]


def test_a_sentence_that_is_too_long_for_one_draft_has_several_rows(server):
    [segment] = opened(server, "a.html", b"<p>" + b"Hund " * 900 + b"</p>")["segments"]
    rows = [sentence["text"] for sentence in segment["sentences"]]
    assert len(rows) == len(server.post("/details", q="\n".join(rows)).json["lines"]) == 3


def test_the_space_between_sentences_is_the_target_languages():
    assert _respaced(closing(1) + opening(2), " ") == f"{closing(1)} {opening(2)}"
    assert _respaced(f" {closing(1)} ", "") == closing(1)


def test_each_entry_gets_its_own_edit_and_only_unconfirmed_ones_keep_their_marks(server):
    segments = opened(server, "a.po", CATALOGUE)["segments"]
    assert [segment["finished"] for segment in segments] == [None, None, None, "One pup"]
    assert "noun" in segments[0]["context"]
    edits = [
        {"text": "Haus", "confirmed": True},
        {"text": "to house", "edited": True},
        {"text": "the Zilpzalp", "confidence": 0.5, "unknown": ["Zilpzalp"]},
        {"text": "One pup"},
    ]
    reviewed = [edit | {"source": segment["text"]} for edit, segment in zip(edits, segments, strict=True)]
    entries = polib.pofile(server.download(written(server, "a.po", CATALOGUE, reviewed)).content.decode())
    assert [(entry.msgstr, entry.fuzzy) for entry in entries[:2]] == [("Haus", False), ("to house", True)]
    assert "confidence 0.50; unknown: Zilpzalp" in str(entries[2])


XLIFF_1 = """<xliff version="1.2" xmlns="urn:oasis:names:tc:xliff:document:1.2">
<file source-language="de"><body>
<trans-unit id="1"><source>Haus</source></trans-unit><trans-unit id="2"><source>Hund</source></trans-unit>
</body></file></xliff>"""
XLIFF_2 = """<xliff version="2.0" xmlns="urn:oasis:names:tc:xliff:document:2.0" srcLang="de"><file id="f">
<unit id="1"><segment><source>Haus</source></segment></unit>
<unit id="2"><segment><source>Hund</source></segment></unit>
</file></xliff>"""


@pytest.mark.parametrize(
    ("name", "content", "mark"),
    [
        ("a.po", 'msgid "Haus"\nmsgstr ""\n\nmsgid "Hund"\nmsgstr ""\n', b"fuzzy"),
        ("a.xlf", XLIFF_1, b"needs-review"),
        ("a.xlf", XLIFF_2, b"subState"),
    ],
    ids=["po", "xliff 1", "xliff 2"],
)
def test_entries_that_are_marked_for_review_have_rows_and_change_only_if_they_are_edited(
    server, name, content, mark
):
    drafted = server.download(server.upload(name, content.encode())).content
    assert [each["present"] for each in opened(server, name, drafted)["segments"]] == ["house", "dog"]
    edits = [{"source": "Haus", "text": "home", "confirmed": True}, {"source": "Hund", "text": "cur"}]
    reviewed = server.download(written(server, name, drafted, edits)).content
    assert [each["present"] for each in opened(server, name, reviewed)["segments"]] == ["dog"]
    assert b"home" in reviewed and reviewed.count(mark) == reviewed.count(b"confidence") == 1


def test_a_catalogue_that_is_only_translated_has_notes_and_uses_its_own_translations(server):
    entries = polib.pofile(server.download(server.upload("a.po", CATALOGUE)).content.decode())
    assert "confidence 0.50; unknown: Zilpzalp" in str(entries[2])
    assert entries[4].msgstr == "One pup"


@pytest.mark.parametrize(
    ("segments", "status"),
    [
        ([{"source": "Haus", "text": "house"}], 409),
        ([], 409),
        ([{"source": "Hund"}], 400),
        ([{"source": "Hund", "text": 1}], 400),
        ([{"source": "Hund", "text": "dog", "confidence": "high"}], 400),
        ("Hund", 400),
    ],
)
def test_edits_that_do_not_fit_the_file_are_refused(server, segments, status):
    assert written(server, "a.txt", b"Hund", segments).status == status


def test_a_file_at_the_limit_can_be_written_though_its_edits_come_with_it():
    line = "Hund " * 300 + "Haus"
    with served(dictionary_models(), max_megabytes=1) as server:
        content, segments = f"{line}\n".encode() * 690, [{"source": line, "text": line}] * 690
        assert server.download(written(server, "a.txt", content, segments)).content == content
        assert written(server, "a.txt", content * 2, []).status == 413


def test_corrections_are_listed_newest_first_searched_edited_deleted_and_exported():
    pair = {"source": "de", "target": "en"}
    with served(dictionary_models(), suggestions=True) as server:
        server.post("/suggest", q="eins\nzwei\ndrei", s="one\ntwo\nthree")
        server.models[0].opened.in_rules = {"zwei": "two"}
        second = {"corrections": [{"q": "zwei", "s": "two"}], "total": 3}
        assert server.get("/corrections", offset=1, limit=1, **pair).json == second
        assert server.post("/corrections/edit", q="eins", s="1").json == {"needsTraining": False}
        assert server.post("/corrections", search="eins").json["corrections"] == [{"q": "eins", "s": "1"}]
        assert server.post("/corrections/delete", q=["zwei", "vier"]).json == {
            "deleted": 1,
            "needsTraining": True,
        }
        assert server.get("/corrections/export", **pair).content == b"<tmx>2</tmx>"
        assert server.get("/corrections/delete", q="eins", **pair).status == 405

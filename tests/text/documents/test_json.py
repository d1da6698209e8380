import json

import pytest

from hcmt.core.errors import HcmtError
from tests.text.documents.samples import JSON
from tests.text.documents.translators import run, segments


def test_values_are_translated_and_keys_numbers_paths_and_comments_stay():
    expected = JSON.replace("Datei", "DATEI").replace('" öffnen', '" ÖFFNEN')
    assert run(JSON, "json") == expected.replace("Erste Zeile.\\nZweite Zeile", "ERSTE ZEILE.\\nZWEITE ZEILE")


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        (
            {"a": {"message": "Hallo $WER$", "description": "x", "placeholders": {"wer": {"example": "y"}}}},
            ["Hallo $WER$"],
        ),
        ([{"id": "a", "defaultMessage": "Hund", "description": "x"}], ["Hund"]),
        ({"a": {"message": "Hund", "description": "Katze"}, "b": "Maus"}, ["Hund", "Katze", "Maus"]),
        ({"@@locale": "de", "a": "Hund", "@a": {"description": "x"}, "$schema": "y"}, ["Hund"]),
        ({"a": "{0,choice,0#kein\nHund|1#Hund}"}, ["{0,choice,0#kein Hund|1#Hund}"]),
    ],
)
def test_notes_on_messages_are_not_messages(messages, expected):
    assert segments(json.dumps(messages), "json") == expected


def test_the_locale_and_the_plural_forms_follow_the_target():
    text = json.dumps({"@@locale": "de", "a_one": "ein hund", "a_other": "hunde"}, indent=2)
    expected = {
        "@@locale": "pl",
        "a_one": "EIN HUND",
        "a_few": "HUNDE",
        "a_many": "HUNDE",
        "a_other": "HUNDE",
    }
    assert run(text, "json", target="pl") == json.dumps(expected, indent=2)


def test_a_file_that_escapes_all_but_ascii_still_does():
    assert run(json.dumps(["süß"]), "json") == json.dumps(["SÜSS"])


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"a": "b"\n "c": "d"}', "line 2: not JSON at column 2"), ("[" * 5000, "line 1: nested more than 200")],
    ids=["comma", "depth"],
)
def test_a_malformed_file_is_refused_with_the_line(text, message):
    with pytest.raises(HcmtError, match=f"file, {message}"):
        run(text, "json")

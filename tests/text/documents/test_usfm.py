import re
from collections import Counter

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.documents.document import Document, DocumentFile
from tests.text.documents.keyed import drafted, passages
from tests.text.documents.keyed_samples import USFM
from tests.text.documents.translators import bringing_syntax, forgetful, run, segments, table

START = "\\id PSA\n\\c 1\n\\q1\n"


def test_verses_are_learnt_without_their_notes_and_headings():
    assert Document(DocumentFile(USFM.encode(), "41.SFM"), "de").identity == "MRK"
    assert passages(USFM, "usfm") == {
        "MRK 1:1": "Ein Mann sagt: Hört ihn.",
        "MRK 1:2+MRK 1:3": "Eine Stimme ruft laut, bereitet den Weg vor, macht ihn gerade. Dann ging er.",
        "MRK 1:4": "Kommt her",
    }


def test_all_prose_is_translated_and_no_reference_or_attribute():
    assert segments(USFM, "usfm") == [
        *("Markus", "Ein Vorwort für <1>das Buch</1>.", "Der Anfang", "Oder", "ein Mensch"),
        *("Ein Mann<1.> sagt: <2>Hört <3>ihn</3>.</2>", "Mitten im Vers"),
        "Eine Stimme ruft laut, bereitet den <1>Weg</1> vor, macht ihn gerade.",
        *("Dann ging er.", "Ein Bild", "Kommt her"),
    ]


@pytest.mark.parametrize(
    ("label", "keys"), [("3,5", "3+5"), ("3a", "3+3a"), ("3\u200f-4", "3+4"), ("৩–৪", "3+4"), ("9-2", "9")]
)
def test_a_verses_number_gives_its_keys(label, keys):
    [found] = passages(f"{START}\\v {label} Wort", "usfm")
    assert found.replace("PSA 1:", "") == keys


def test_a_sentence_over_poetry_lines_is_translated_as_one_and_shared_out():
    source = START + "\\v 1 Er führt mich,\n\\q2 weil er will.”\n\\q1 Amen.\n\\q1\n"
    translator = table({"Er führt mich, weil er will.”": "Since he wants to, he leads me.”"})
    written = START + "\\v 1 Since he wants to,\n\\q2 he leads me.”\n\\q1 Amen.\n\\q1\n"
    assert run(source, "usfm", translator) == written


@pytest.mark.parametrize("translator", [forgetful, lambda line: "Wort", *map(bringing_syntax, range(5))])
def test_every_marker_is_kept(translator):
    def markers(text):
        return Counter(re.findall(r"\\(?:[cv] [\d-]+|\+?[\w-]*\*?)|\|[^\\ ]+=", text))

    assert markers(run(USFM, "usfm", translator)) == markers(USFM)


def test_a_word_does_not_run_into_a_marker():
    written = run(START + "\\v 1 Ja.\n\\q2“Nein”\n\\s1“Nein”", "usfm", table({"“Nein”": "no"}))
    assert written == START + "\\v 1 Ja.\n\\q2 no\n\\s1 no"


def test_a_bar_is_a_full_stop_where_no_attribute_follows():
    assert passages(START + "\\v 1 \\wj eins| zwei|\\wj*", "usfm") == {"PSA 1:1": "eins| zwei|"}


def test_existing_verses_are_kept_with_their_notes_and_empty_ones_drafted():
    source = START + "\\v 1 Eins\n\\v 2 Zwei\n\\v 3\n\\v 4 Vier\n"
    existing = START + "\\v 1 One\\f + \\ft note\\f*\n\\v 2\n\\v 3 Three\n"
    assert drafted(source, "usfm", existing=existing) == existing.replace("2", "2 ZWEI") + "\\v 4 VIER\n"


def test_a_finished_chapter_keeps_its_own_headings_and_verse_ranges(caplog):
    source = START + "\\v 1 Eins\n\\s Titel\n\\q1\n\\v 2 Zwei\n\\c 2\n\\q1\n\\v 1 Drei\n"
    existing = START + "\\v 1-2 One, two\n\\s Own title\n\\p\n\\v 3 More\n"
    assert drafted(source, "usfm", existing=existing) == existing + "\\c 2\n\\q1\n\\v 1 DREI\n"
    assert not caplog.text


def test_the_declared_encoding_is_read_and_follows_the_output():
    source = "\\id PSA\n\\ide CP-1251\n\\c 1\n\\v 1 Да\n".encode("cp1251")
    assert run(source, "usfm", table({"Да": "是"})).decode() == "\\id PSA\n\\ide UTF-8\n\\c 1\n\\v 1 是\n"


def test_a_verse_without_a_number_is_told_with_its_line():
    with pytest.raises(HcmtError, match=r"line 4: \\v lacks its number"):
        run(START + "\\v Wort", "usfm")

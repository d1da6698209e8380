"""What holds for every format."""

import random
import subprocess
import sys

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.documents import FORMATS, format_of
from hcmt.text.documents.document import Document, DocumentFile
from hcmt.text.structure.codes import END, OPENING, WORD
from tests.text.documents.keyed_samples import KEYED_SAMPLES
from tests.text.documents.samples import SAMPLES
from tests.text.documents.translators import backwards, copying, forgetful, run, segments, table

ALL_SAMPLES = SAMPLES + KEYED_SAMPLES
each_sample = pytest.mark.parametrize(("format", "text"), ALL_SAMPLES, ids=[name for name, _ in ALL_SAMPLES])
LAYOUTS = [
    ("utf-8", "", "\n"),
    ("utf-8", "\ufeff", "\r\n"),
    ("utf-16-be", "\ufeff", "\r\n"),
    ("utf-8", "", "\r"),
]


def saved(text, codec, mark, newline):
    return (mark + text.replace("\n", newline)).encode(codec)


@pytest.mark.parametrize(
    ("name", "chosen", "format"),
    [
        ("a.b/Film.SRT", "auto", "srt"),
        ("de.pot.gz", "auto", "po"),
        ("a.xlf", "auto", "xliff"),
        ("notes.txt", "auto", "lines"),
        ("html", "auto", "lines"),
        ("a.md", "lines", "lines"),
        ("-", "MD", "markdown"),
    ],
)
def test_a_format_is_known_by_its_extension_or_chosen(name, chosen, format):
    assert format_of(name, chosen) == format in FORMATS


def test_an_unknown_format_is_refused_with_the_known_ones():
    with pytest.raises(HcmtError, match=r"format=pdf .* srt, vtt"):
        format_of("a.pdf", "pdf")


def test_naming_a_format_imports_no_parser():
    code = "import sys, hcmt.text.documents; print({'regex', 'babel', 'markdown_it'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@each_sample
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_copy_changes_nothing_but_a_catalogues_new_entries(format, text, layout):
    content = saved(text, *layout)
    copied = run(content, format, copying)
    assert (copied == content) != (format in ("po", "xliff"))
    assert run(copied, format, copying) == copied


@each_sample
@pytest.mark.parametrize("layout", LAYOUTS[1:])
def test_encoding_mark_and_line_ends_are_kept_and_change_nothing_else(format, text, layout):
    assert run(saved(text, *layout), format) == saved(run(text, format), *layout)


@each_sample
def test_a_document_gives_distinct_lines_and_can_be_written_again(format, text):
    document = Document(DocumentFile(text.encode(), "file", format), "de", "en")
    lines = document.segments
    for translator in (backwards, copying):
        assert document.write(list(map(translator, lines))).decode() == run(text, format, translator)
    assert len(set(lines)) == len(lines)
    assert all(line == line.strip() and "\n" not in line for line in lines)


@each_sample
def test_a_damaged_document_is_translated_or_refused_with_its_line(format, text):
    rng = random.Random(0)
    for _ in range(25):
        start = rng.randrange(len(text))
        damaged = text[:start] + rng.choice(["", *'<>"\\\n&*[{']) + text[start + rng.choice([0, 1, 9, 999]) :]
        try:
            run(damaged, format, backwards)
        except HcmtError as error:
            assert str(error).startswith("file, line ")
        else:
            copied = run(damaged, format, copying, target="target")  # which needs no further plural forms
            assert format in ("po", "xliff") or copied == damaged


def test_lost_codes_are_put_back_with_a_warning(caplog):
    page = "Ein <b>kleiner Hund</b> sieht <img src=a> dort"
    assert run(page, "html", forgetful) == "EIN <b>KLEINER HUND</b> SIEHT <img src=a> DORT"
    assert 'file: check the markup in the translation of "Ein kleiner Hund sieht dort"' in caplog.text


@pytest.mark.parametrize("wrong", ["</1>a b<1> c", "<1>a</1> <1>b</1> c", "a <1>b</1> <7/>c"])
def test_reversed_repeated_and_invented_codes_are_mended(wrong):
    assert run("x <i>y</i> z", "html", table({"x <1>y</1> z": wrong})) == "a <i>b</i> c"


def test_an_empty_translation_loses_no_text():
    assert run("<p>Ein Hund</p>", "html", lambda line: " ") == "<p>Ein Hund</p>"


def test_the_codes_own_characters_in_a_document_stay_text():
    odd = f"{OPENING}1{END}{WORD}\x1a"
    assert run(f"ein {odd} <b>hund</b>", "html") == f"EIN {odd} <b>HUND</b>"


def test_halves_of_pairs_keep_their_order_and_stay_outside_other_pairs():
    page = "<b>Eins.<br>Zwei</b> drei <i>vier</i> fünf <u>sechs.<br>Sieben</u>"
    assert segments(page, "html")[1] == "Zwei<1.> drei <2>vier</2> fünf <3.>sechs."
    swapped = table({"Zwei<1.> drei <2>vier</2> fünf <3.>sechs.": "a <2>b<3.> c</2> d<1.> e"})
    assert run(page, "html", swapped) == "<b>Eins.<br>a <i>b c</i></b> d<u> e<br>Sieben</u>"


def test_a_document_without_prose_says_so(caplog):
    assert run("<pre>a</pre>", "html") == "<pre>a</pre>"
    assert "file: there is nothing in it to translate" in caplog.text


@pytest.mark.parametrize(("target", "tag"), [("pt_br", "pt-BR"), ("English", "en"), ("target", "de")])
def test_a_language_is_written_as_its_tag(target, tag):
    assert run('<p lang="de">a', "html", target=target) == f'<p lang="{tag}">A'

import gzip

import numpy as np
import pytest

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.text.corpus import prepare_corpus
from hcmt.text.formats.parallel import ParallelText
from hcmt.text.segments import MAX_SEGMENT_WORDS
from hcmt.text.settings import TextSettings
from hcmt.text.vocabulary import UNKNOWN

CLEAN = "ice cream\tEis\nice\tGlätte\ncafé\tKaffee, Haus\n"


def codec_of(source, target, *languages, **settings):
    return prepare_corpus(ParallelText(source, [target]), TextSettings(*languages, **settings)).codec


@pytest.fixture(scope="module")
def codec():
    return codec_of(["We like ice cream.", "We like tea."], ["Wir mögen Eis.", "Wir mögen Tee."], "en", "de")


@pytest.fixture
def copied(tmp_path):
    """What a decoder that copies every word would write."""

    def copied(codec, table, line, name="terms.tsv", encoding=None):
        (tmp_path / name).write_bytes(table if isinstance(table, bytes) else table.encode())
        glossary = codec.read_glossary(
            tmp_path / name, codec.settings.source, codec.settings.target, encoding
        )
        segments = codec.segment([line], glossary=glossary)
        positions = np.arange(len(segments.copies)) - segments.words.offsets[segments.words.row_ids()]
        return codec.write(segments, segments.words.with_values(-1 - positions)).lines[0]

    return copied


@pytest.mark.parametrize(
    ("table", "line", "expected"),
    [
        (CLEAN, "No ice, but Ice Cream.", "No Glätte, but Eis."),
        (CLEAN, "a slice of icecream", "a slice of icecream"),
        ("US\tUSA\n", "tell us of the US", "tell us of the USA"),
        (
            "apple\tApfel\nApple\tApple Inc.\n",
            "an apple or APPLE from Apple",
            "an Apfel or Apfel from Apple Inc.",
        ),
        ("fast\tsehr schnell\n", "Fast and fast", "Sehr schnell and sehr schnell"),
        ("C++ (2.0)\t=C  <Plus>!\n", "use C++ (2.0) now", "use =C <Plus>! now"),
        ("Acme Inc.\tAcme AG\n", "Acme Inc. sells", "Acme AG sells"),
    ],
)
def test_the_longest_term_of_whole_words_is_replaced(codec, copied, table, line, expected):
    assert copied(codec, table, line) == expected


def test_a_term_takes_the_place_of_its_words_translation_or_is_copied_if_they_are_unknown(codec, tmp_path):
    (tmp_path / "terms.tsv").write_text("tea\tkalter Tee\nmate\tgrüner Tee\n")
    glossary = codec.read_glossary(tmp_path / "terms.tsv", "en", "de")
    segments = codec.segment(["We like tea mate"], glossary=glossary)
    assert (segments.words.values == UNKNOWN).tolist() == [False, False, False, True]
    we, tea = map(codec.target_vocabulary.ids.get, ("wir", "tee"))
    assert segments.copies[3] == tea  # what the language model sees of the copy
    links = Ragged(np.array([[0, 3], [2, 0], [2, 1]], np.int16), np.array([0, 3]))
    (line,) = codec.write(segments, Ragged.from_rows([[tea, tea, -4, we]]), links).lines
    assert line.lower() == "kalter tee grüner tee wir"


def test_a_long_line_is_not_cut_inside_a_term(codec, copied):
    assert copied(codec, CLEAN, "x " * (MAX_SEGMENT_WORDS - 1) + "ice cream x").endswith("x Eis x")


def test_a_chinese_term_is_found_however_it_is_segmented(copied):
    codec = codec_of(["我 喜欢 茶"], ["I like tea"], "zh", "en", tokenized=True)
    assert (
        copied(codec, "机器翻译\tMT\n", "机器 翻译 和 机器翻译 和 机器 翻译家") == "MT 和 MT 和 机器 翻译家"
    )


def test_a_no_break_space_in_a_term_is_a_space_in_tokenised_text_too(copied):
    codec = codec_of(["ice cream"], ["Eis"], "en", "de", tokenized=True)
    assert copied(codec, "ice\xa0cream\tEis\n", "ice cream or ice\xa0cream") == "Eis or Eis"


def test_a_korean_term_is_found_before_its_particle(copied):
    codec = codec_of(3 * ["학교에 있다.", "공원에서 논다."], 6 * ["It is there."], "ko", "en")
    assert copied(codec, "학교\tschool\n", "대학교 학교에").endswith("대학교 school 에")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("terms.txt", f"Our terms\r\n\r\nTerm\tTranslation\r\n{CLEAN}".encode("utf-16")),
        ("terms.tsv", f"Source term\tTarget term\n{CLEAN}ice\tGlätte\n".encode("windows-1252")),
        (
            "terms.csv.gz",
            gzip.compress('DE,note,EN\nEis,,ice cream\nGlätte,x,ice\n"Kaffee, Haus",,café\n'.encode()),
        ),
    ],
    ids=["utf-16", "windows-1252", "gzipped csv"],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(codec, copied, name, content):
    line = "A term, a source term: ice cream, ice, café"
    assert copied(codec, content, line, name, "windows-1252") == copied(codec, CLEAN, line)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"ice\tEis\n\nice\tGlatteis\n", r"terms.tsv, line 3: 'ice' is 'Glatteis' here but 'Eis' on line 1"),
        (b"ice\tEis\ncaf\xff\tKaffee\n", r"terms.tsv, line 2.* encoding="),
        (b"\n", "terms.tsv has no terms"),
        (b"ice\ncream\n", "terms.tsv has one column"),
    ],
)
def test_a_faulty_table_is_named(codec, copied, content, expected):
    with pytest.raises(HcmtError, match=expected):
        copied(codec, content, "ice")


def test_a_term_with_no_translation_is_skipped_with_a_warning(codec, copied, caplog):
    assert copied(codec, f"{CLEAN}tea\t\n", "no tea") == "no tea"
    assert "line 4" in caplog.text

import io
import logging
import os
import sys

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.formats import lines
from hcmt.text.formats.lines import decode_bytes, read_batches, read_lines
from hcmt.text.formats.parallel import read_parallel

# Model-written: for each language a text, and the encodings that it is saved in.
TEXTS = {
    "zh": ("今天天气很好，我们去公园散步吧。", "gb18030"),
    "Chinese": ("今天天氣很好，我們去公園散步吧。", "big5 gbk"),
    "ja": ("今日は天気がいいので、公園を散歩しましょう。", "shift_jis euc-jp iso2022_jp"),
    "ko": ("오늘은 날씨가 좋아서 공원에 산책하러 갑니다.", "euc-kr"),
    "ru": ("Сегодня хорошая погода, и мы идём гулять в парк.", "cp1251 koi8-r cp866 iso8859-5"),
    "uk": ("Сьогодні гарна погода, і ми їдемо до парку.", "cp1251 koi8-u"),
    "el": ("Σήμερα ο καιρός είναι καλός και πάμε στο πάρκο.", "cp1253"),
    "de": ("Ein Hund läuft über die große Straße.", "cp1252 mac-roman cp850"),
    "fr": ("L'été dernier, ma sœur a payé 5 € à côté.", "cp1252 iso8859-15"),
    "en": ("She said “don’t” at the café.", "cp1252"),
    "pl": ("Dziś są śliczne źrebięta na łące.", "cp1250 iso8859-2"),
    "cs": ("Příští týden půjdeme všichni do města.", "cp1250 iso8859-2"),
    "lt": ("Šiandien gražus oras, todėl einame į parką.", "cp1257"),
    "tr": ("Bugün hava çok güzel, dışarı çıkacağız.", "cp1254"),
    "ar": ("الطقس جميل اليوم وسنذهب إلى الحديقة.", "cp1256 iso8859-6"),
    "he": ("מזג האוויר יפה היום ואנחנו הולכים לפארק.", "cp1255"),
    "th": ("วันนี้อากาศดี เราจะไปเดินเล่นที่สวน", "tis-620"),
}


def read(folder, content, language, encoding=None):
    (folder / "a.txt").write_bytes(content)
    return list(read_lines(folder / "a.txt", encoding, languages=[language]))


@pytest.mark.parametrize("language", TEXTS)
def test_a_languages_usual_encodings_are_recognised(tmp_path, language):
    text, encodings = TEXTS[language]
    for encoding in encodings.split():
        assert read(tmp_path, f"ok\n{text}\n".encode(encoding), language) == ["ok", text], encoding


def test_the_choice_is_logged_and_a_named_encoding_overrules_it(tmp_path, caplog):
    content = TEXTS["ru"][0].encode("koi8-r")
    with caplog.at_level(logging.INFO, "hcmt"):
        assert decode_bytes(content, "a.txt", None, languages=["ru"]) == (TEXTS["ru"][0], "koi8-u")
    assert caplog.text.count("a.txt is not UTF-8: reading it as koi8-u") == 1
    assert read(tmp_path, content, "ru", "cp1251") == [content.decode("cp1251")]


def test_the_evidence_may_lie_far_into_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 7)
    text = ["plain"] * 20 + [TEXTS["zh"][0]]
    assert read(tmp_path, "\n".join(text).encode("gb18030"), "zh") == text


def test_each_side_of_a_corpus_may_be_in_the_other_sides_encoding(tmp_path):
    (tmp_path / "a.en").write_bytes("She said “yes”.\n".encode("gb18030"))
    (tmp_path / "a.zh").write_bytes("她说“好”。\n".encode("gb18030"))
    text = read_parallel(tmp_path / "a", "en", "zh")
    assert (text.source, text.references) == (["She said “yes”."], [["她说“好”。"]])


@pytest.mark.parametrize(
    ("language", "content", "named"),
    [
        ("de", TEXTS["ru"][0].encode("cp1251"), "windows-1252"),
        ("ko", TEXTS["ja"][0].encode("shift_jis"), "cp949"),
        ("en", b"one caf\xe9 only", "windows-1252"),
    ],
    ids=range(3),
)
def test_in_doubt_the_candidates_are_named(tmp_path, language, content, named):
    with pytest.raises(HcmtError, match=f"a.txt, line 1: .*in {named}.*corpus.encoding="):
        read(tmp_path, content, language)


@pytest.mark.parametrize("language", ["zh", "de", "ru", "th"])
@pytest.mark.parametrize("bad_first", [True, False])
def test_a_bad_byte_in_utf8_is_reported_as_that(tmp_path, monkeypatch, language, bad_first):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 16)
    parts = [TEXTS[language][0].encode(), b"b\xe4d"][:: -1 if bad_first else 1]
    with pytest.raises(HcmtError, match=f"line {2 - bad_first}: byte 0xE4 is not valid utf-8: .*whole file"):
        read(tmp_path, b"\n".join(parts), language)


def test_files_joined_from_two_encodings_are_refused(tmp_path):
    line = TEXTS["de"][0] + "\n"
    with pytest.raises(HcmtError, match="line 1: byte 0xE4 is not valid utf-8"):
        read(tmp_path, line.encode("cp1252") * 30 + line.encode(), "de")


@pytest.mark.parametrize("encoding", ["gb18030", "utf-16"])
def test_a_pipe_is_judged_on_the_lines_that_have_arrived(monkeypatch, encoding):
    reading, writing = os.pipe()
    os.set_blocking(reading, False)  # so that waiting for more would end the text
    content = f"ok\n{TEXTS['zh'][0]}\n再见\n".encode(encoding)
    cuts = [len(start.encode(encoding)) for start in ("", "ok\n", f"ok\n{TEXTS['zh'][0]}\n")]
    with open(reading, "rb") as pipe, open(writing, "wb", buffering=0) as sender:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
        batches = read_batches("-", languages=["zh"])
        for start, stop, line in zip(
            [0, *cuts[1:]], [*cuts[1:], None], ["ok", TEXTS["zh"][0], "再见"], strict=True
        ):
            sender.write(content[start:stop])
            assert next(batches) == [line]

import gzip
import io
import os
import re
import sys
import threading

import pytest

from hcmt.core.errors import HcmtError
from hcmt.text.formats import lines
from hcmt.text.formats.lines import read_batches, read_lines

LINES = ["Grüße aus Köln", "", "你好，世界", "last"]
TEXT = "\n".join(LINES) + "\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file.txt").write_bytes(content)
        return tmp_path / "file.txt"

    return save


@pytest.mark.parametrize("block_bytes", [5, 1 << 20])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT[:-1].encode(),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        *(
            ("\ufeff" + TEXT).encode(name)
            for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "gb18030")
        ),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("last", "\ufefflast").encode(),
    ],
    ids=range(12),
)
def test_every_way_of_saving_gives_the_same_lines(saved, monkeypatch, content, pack, block_bytes):
    monkeypatch.setattr(lines, "BLOCK_BYTES", block_bytes)
    assert list(read_lines(saved(pack(content)))) == LINES


def test_gzip_members_are_read_one_after_another(saved):
    assert list(read_lines(saved(gzip.compress(b"a\n") + gzip.compress(b"b\n") + b"\0\0"))) == ["a", "b"]


@pytest.mark.parametrize("inner", ["\r", "\u2028", "\x85", "\f"])
def test_only_a_line_feed_ends_a_line(saved, inner):
    assert list(read_lines(saved(f"a{inner}b{inner}c\nd\n".encode()))) == [f"a{inner}b{inner}c", "d"]


def test_a_named_encoding_is_used_except_for_a_file_that_is_plainly_utf8(saved):
    assert list(read_lines(saved(TEXT.encode("gb18030")), "gb18030")) == LINES
    assert list(read_lines(saved("café €\n".encode("cp1252")), "windows-1252")) == ["café €"]
    assert list(read_lines(saved(TEXT.encode()), "windows-1252")) == LINES


@pytest.mark.parametrize("block_bytes", [5, 1 << 20])
def test_an_invalid_byte_names_file_line_and_setting(saved, monkeypatch, block_bytes):
    monkeypatch.setattr(lines, "BLOCK_BYTES", block_bytes)
    with pytest.raises(HcmtError, match=r"file.txt, line 5: byte 0xE9 .* my.encoding="):
        list(read_lines(saved(TEXT.encode() + b"caf\xe9\nmore\n"), setting="my.encoding"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(TEXT.encode())[:-6], "cut short"),
        (gzip.compress(TEXT.encode())[:-8] + b"12345678", "damaged gzip"),
        (b"PK\x03\x04rest", "zip archive"),
        (b"one line of text\ntwo\0\n", "line 2: a zero byte"),
        ("你".encode()[:2], "line 1: byte"),
    ],
    ids=range(5),
)
def test_a_file_that_is_not_whole_text_is_refused_with_the_cause(saved, content, cause):
    with pytest.raises(HcmtError, match=f"file.txt.*{cause}"):
        list(read_lines(saved(content)))


def test_a_missing_file_a_folder_and_an_unknown_encoding_are_clear_errors(tmp_path, saved):
    with pytest.raises(HcmtError, match="absent does not exist"):
        list(read_lines(tmp_path / "absent"))
    with pytest.raises(HcmtError, match=re.escape(f"{tmp_path} is a folder")):
        list(read_lines(tmp_path))
    with pytest.raises(HcmtError, match="corpus.encoding=base64 names no text encoding"):
        list(read_lines(saved(b"a"), "base64"))


def test_a_line_over_the_limit_is_refused(saved):
    with pytest.raises(HcmtError, match="line 2: over 10,000,000 characters"):
        list(read_lines(saved(b"a\n" + b"b" * (lines.MAX_LINE_CHARACTERS + 1) + b"\n")))


def test_only_a_large_file_that_expands_far_more_than_text_does_is_refused(saved, monkeypatch):
    path = saved(gzip.compress(b"same line\n" * 300_000))
    assert len(list(read_lines(path))) == 300_000
    monkeypatch.setattr(lines, "FREE_EXPANDED_BYTES", 1 << 20)
    with pytest.raises(HcmtError, match="expands to over 200 times"):
        list(read_lines(path))


def test_a_file_comes_in_full_batches(saved, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 7)
    assert list(read_batches(saved(TEXT.encode()), None, 3)) == [LINES[:3], LINES[3:]]


def test_a_pipe_yields_the_lines_that_have_arrived(monkeypatch):
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe, open(writing, "wb", buffering=0) as sender:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
        rescue = threading.Timer(20, sender.close)  # turns a wait for more lines into a failure
        rescue.start()
        batches = read_batches("-", None, 2)
        sender.write(b"a\n")
        assert next(batches) == ["a"]
        sender.write(b"b\nc\nd\nunfini")
        assert [next(batches), next(batches)] == [["b", "c"], ["d"]]
        sender.write(b"shed")
        rescue.cancel()
        sender.close()
        assert list(batches) == [["unfinished"]]

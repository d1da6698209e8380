"""Clients that stall, leave or send far more than it seems, on a server of the test's own."""

import io
import socket
import threading
import zipfile
from contextlib import ExitStack, closing

import docx
import pytest

from hcmt.apps.server import connections, downloads, running, uploads
from hcmt.apps.server.replies import RequestError
from hcmt.text.documents.document import Document, DocumentFile
from tests.apps.server.harness import PATIENCE, dictionary_models, served


def stalled(server, length, sent=b""):
    """A connection whose body the server has begun to read."""
    connection = server.connect()
    connection.request(
        "POST",
        "/translate",
        headers={
            "Content-Length": str(length),
            "Expect": "100-continue",
            "Content-Type": "multipart/form-data",
        },
    )
    assert b" 100 " in connection.sock.recv(100)
    connection.send(sent)
    return closing(connection)


def test_bodies_that_stall_keep_nobody_out():
    with served(dictionary_models(), ["key"]) as server, ExitStack() as stack:
        for _ in range(70):
            stack.enter_context(stalled(server, 1 << 20, b"a"))
        assert server.upload("a.txt", b"Hund " * 1000, api_key="key").status == 200


def test_the_oldest_body_gives_way_when_bodies_fill_their_memory():
    with served(dictionary_models(), max_megabytes=1, max_requests=4) as server, ExitStack() as stack:
        oldest, *_ = (stack.enter_context(stalled(server, 1 << 20, b"a" * 1_000_000)) for _ in range(4))
        assert server.upload("a.txt", b"\n" * 900_000 + b"Hund").status == 200
        oldest.sock.settimeout(connections.STALL_SECONDS / 2)
        assert oldest.getresponse().status == 408


def test_a_body_that_stalls_is_given_up(server, monkeypatch):
    monkeypatch.setattr(connections, "STALL_SECONDS", 0.05)
    with stalled(server, 5000, b"a") as connection:
        assert connection.getresponse().status == 408


def test_idle_connections_are_closed_but_not_one_that_waits_for_its_translation(monkeypatch):
    monkeypatch.setattr(running, "IDLE_SECONDS", 0.2)
    with served(dictionary_models()) as server, closing(server.connect()) as waiting:
        model = server.models[0].opened
        model.free.clear()
        waiting.request("GET", "/translate?q=Hund&langpair=de|en")
        for sent in (b"", b"GET /health HTTP/1.1\r\nHo", b""):
            with socket.create_connection(("127.0.0.1", server.port), PATIENCE) as idle:
                idle.sendall(sent)
                assert idle.recv(100) == b""
        model.free.set()
        assert waiting.getresponse().status == 200


def word_file(paragraphs, picture=b""):
    docx.Document().save(plain := io.BytesIO())
    with (
        zipfile.ZipFile(plain) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        body = "".join(f"<w:p><w:r><w:t>{text}</w:t></w:r></w:p>" for text in paragraphs)
        archive.writestr("[Content_Types].xml", old.read("[Content_Types].xml"))
        archive.writestr(
            "word/document.xml", old.read("word/document.xml").decode().replace("<w:body>", f"<w:body>{body}")
        )
        archive.writestr("word/media/picture.png", picture, zipfile.ZIP_STORED)
    return new.getvalue()


def test_a_file_that_unpacks_to_too_much_is_refused_before_it_is_read(monkeypatch):
    with served(dictionary_models(), max_megabytes=1) as server:
        assert server.upload("a.docx", word_file(["Hund"] * 3000, b"x" * 1_000_000)).status == 200
        monkeypatch.setattr(uploads, "Document", None)
        for content in (word_file(["Hund"] * 20_000), word_file(["Hund"] * 40_000, b"x" * 500_000)):
            assert server.upload("a.docx", content).status == 413


def test_reading_ends_when_its_client_leaves(server, monkeypatch):
    has_begun, has_ended, reasons = threading.Event(), threading.Event(), []

    def endless(file, source, target, checkpoint):
        has_begun.set()
        try:
            for _ in range(PATIENCE * 100):
                checkpoint()
                has_ended.wait(0.01)
        except Exception as reason:
            reasons.append(reason)
            raise
        finally:
            has_ended.set()

    monkeypatch.setattr(uploads, "Document", endless)
    with closing(server.connect()) as leaving:
        leaving.request("POST", "/translate_file", *server.form("a.md", b"Hund"))
        assert has_begun.wait(PATIENCE)
    assert has_ended.wait(2 * PATIENCE) and reasons


def test_a_word_file_can_be_cancelled_while_its_markup_is_parsed():
    def cancel():
        raise InterruptedError

    with pytest.raises(InterruptedError):
        Document(DocumentFile(word_file(["1"]), "a.docx"), "de", "en", checkpoint=cancel)  # it has no segment


def test_a_translated_file_makes_room_only_once_it_has_been_fetched_or_has_expired(monkeypatch):
    kept = downloads.Downloads(10)

    def keep(content):
        return kept.keep("a.txt", content, "").removeprefix("download_file/")

    first, second = keep(b"1111"), keep(b"2222")
    with pytest.raises(RequestError, match="files are waiting"):
        keep(b"3333")
    kept.fetch(second)
    third = keep(b"3333")
    assert [kept.fetch(token).content for token in (first, third)] == [b"1111", b"3333"]
    monkeypatch.setattr(downloads, "KEPT_SECONDS", -1)
    for token in (second, keep(b"")):
        with pytest.raises(RequestError, match="expired"):
            kept.fetch(token)

"""A document's bytes as text, and its translation as bytes of the same kind."""

import codecs
from contextlib import suppress
from typing import NamedTuple

from hcmt.text.documents.job import DocumentJob
from hcmt.text.formats.lines import decode_bytes


class Decoded(NamedTuple):
    text: str
    codec: str
    mark: bytes  # the byte-order mark, if there is one

    def holds(self, text: str) -> bool:
        try:
            text.encode(self.codec)
        except UnicodeEncodeError:
            return False
        return True

    def with_references(self, text: str) -> bytes:
        """For XML and HTML, which can spell any character in any encoding."""
        return self.mark + text.encode(self.codec, "xmlcharrefreplace")

    def encode(self, text: str, job: DocumentJob) -> bytes:
        if self.holds(text):
            return self.mark + text.encode(self.codec)
        job.warn(f"the translation is written in UTF-8, because {self.codec} lacks some of its characters")
        return text.encode()


def decode(content: bytes, job: DocumentJob, declared: str | None = None) -> Decoded:
    """A byte-order mark counts first, then the user's setting, then what the document declares."""
    wanted = job.encoding or _usable(declared, content)
    text, codec = decode_bytes(content, job.name, wanted, languages=[job.source])
    mark = "\ufeff".encode(codec, "ignore")
    return Decoded(text, codec, mark if content.startswith(mark) else b"")


def _usable(declared: str | None, content: bytes) -> str | None:
    with suppress(LookupError, ValueError):
        if declared and "<a".encode(declared) == b"<a":  # a file converted from UTF-16 may still declare it
            name = codecs.lookup(declared).name
            return "gbk" if name == "gb2312" else None if name == "ascii" and not content.isascii() else name
    return None

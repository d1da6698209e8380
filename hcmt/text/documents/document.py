"""An opened document: it gives its segments, and writes itself from their translations."""

from collections.abc import Sequence
from typing import NamedTuple

from hcmt.text.documents import format_of, rewriter
from hcmt.text.documents.job import DocumentJob


class DocumentFile(NamedTuple):
    content: bytes
    name: str  # for its extension and for messages: no file is read or written
    format: str = "auto"
    encoding: str | None = None


class Document:
    """Each of `segments` is a distinct line of prose, with the codes of `structure.codes` for its markup."""

    def __init__(self, file: DocumentFile, source: str, target: str) -> None:
        self.format = format_of(file.name, file.format)
        self._content, self._rewrite = file.content, rewriter(self.format)
        self._job = DocumentJob(file.name, source, target, file.encoding)
        self._rewrite(self._content, self._job)
        self.segments = list(self._job.segments)

    def write(self, translations: Sequence[str]) -> bytes:
        """The document in the target language, given a translation for each segment."""
        self._job.receive(translations)
        return self._rewrite(self._content, self._job)

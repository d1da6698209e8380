"""Translating a file: its lines as they arrive, or a whole document."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hcmt.core.files import text_output, write_bytes
from hcmt.systems.config.schema import Config
from hcmt.systems.opened.stream import Stream
from hcmt.text.documents import LINES, format_of
from hcmt.text.documents.document import Document, DocumentFile
from hcmt.text.formats.lines import read_batches, read_bytes

PIPE_BYTES = 1 << 20


def translate_file(source: str, target: str, format: str, config: Config, stream: Stream) -> None:
    if (format := format_of(source, format)) == LINES:
        with text_output(target) as output:
            stream.pass_through(line_batches(source, config, stream.size), output)
        return
    content = sys.stdin.buffer.read() if source == "-" else b"".join(read_bytes(Path(source)))
    name = "standard input" if source == "-" else source
    document = Document(
        DocumentFile(content, name, format, config.encoding), config.corpus.source, config.corpus.target
    )
    write_bytes(target, document.write(stream.translate_all(document.segments)))


def line_batches(source: str, config: Config, size: int) -> Iterable[list[str]]:
    if source == "-":
        _widen_pipe()
    return read_batches(source, config.encoding, size, languages=[config.corpus.source])


def _widen_pipe() -> None:
    """A batch is what waits in the pipe, which by default holds only a few hundred lines."""
    with suppress(ImportError, AttributeError, OSError, ValueError):
        import fcntl

        fcntl.fcntl(sys.stdin.fileno(), fcntl.F_SETPIPE_SZ, PIPE_BYTES)

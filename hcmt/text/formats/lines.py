"""The one place where users' files become lines of text.

In a file with line feeds nothing else ends a line, and carriage returns just before one are dropped.
Gzip and byte-order marks are recognised by content. Given the text's `languages`, a file that is not UTF-8
and has no named encoding is tried in their usual ones. Everything streams, a block at a time.
"""

import codecs
import logging
import re
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path, PurePath

from hcmt.core.errors import HcmtError

log = logging.getLogger(__name__)

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
BLOCK_BYTES = 1 << 20
# A file's encoding is judged on so many bytes beyond ASCII, if they lie within so many bytes of the first.
EVIDENCE_BYTES, MOST_READ_AHEAD = 1000, 16 << 20
MAX_LINE_CHARACTERS = 10_000_000
# Text shrinks 3 to 20 times under gzip. A file is refused only when it passes both of these.
MAX_EXPANSION = 200
FREE_EXPANDED_BYTES = 256 << 20

STANDARD_INPUT = "-"
_GZIP = b"\x1f\x8b"
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    b"\x84\x31\x95\x33": "gb18030",
}
_WESTERN = ("cp1252", "iso8859-1", "iso8859-15")  # in which even one UTF-8 character reads as nonsense
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Office document: unpack it, or save it as text",
    b"\xd0\xcf\x11\xe0": "an Office document: save it as text",
    b"%PDF-": "a PDF document: save it as text",
    b"\xfd7zXZ\x00": "compressed with xz: unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it, or use gzip",
    b"BZh91AY&SY": "compressed with bzip2: unpack it, or use gzip",
}


def read_lines(
    path: Path,
    encoding: str | None = None,
    setting: str | None = "corpus.encoding",
    languages: Sequence[str] = (),
) -> Iterator[str]:
    """Yield each line without its ending. `setting` is the key that an encoding error tells users to set.

    It is None for a file to which no such key applies.
    """
    return chain.from_iterable(_split(read_text(path, encoding, setting, languages), str(path)))


def read_batches(
    path: Path | str,
    encoding: str | None = None,
    most_lines: int = 1000,
    setting: str = "encoding",
    languages: Sequence[str] = (),
) -> Iterator[list[str]]:
    """Yield lists of lines from a file or "-". A pipe's lines come as they arrive, in short lists."""
    if str(path) == STANDARD_INPUT:
        name, is_file = "standard input", False
        texts = _decode(_unpack(_standard_input(), name), name, encoding, setting, languages, is_file)
    else:
        name, is_file = str(path), Path(path).is_file()
        texts = read_text(Path(path), encoding, setting, languages)
    waiting: list[str] = []
    for lines in _split(texts, name):
        waiting += lines
        ready = len(waiting) - (len(waiting) % most_lines if is_file else 0)
        for start in range(0, ready, most_lines):
            yield waiting[start : start + most_lines]
        waiting = waiting[ready:]
    if waiting:
        yield waiting


def read_text(
    path: Path,
    encoding: str | None = None,
    setting: str | None = "corpus.encoding",
    languages: Sequence[str] = (),
) -> Iterator[str]:
    """Yield a file's text in blocks, with its line endings as they are."""
    return _decode(read_bytes(path), str(path), encoding, setting, languages, Path(path).is_file())


def decode_bytes(
    content: bytes, name: str, encoding: str | None, setting: str = "encoding", languages: Sequence[str] = ()
) -> tuple[str, str]:
    """A whole file's text, without a byte-order mark, and the codec that gave it."""
    codec, _ = _choose_encoding(content, name, _stated_encoding(content, name, encoding, setting), languages)
    chosen = encoding if codec == "utf-8" else codec
    return "".join(_decode(iter([content]), name, chosen, setting, languages, is_file=False)), codec


def read_bytes(path: Path) -> Iterator[bytes]:
    """Yield a file's content in blocks, unpacked if it is gzipped."""
    return _unpack(_file_blocks(path), str(path))


def plain_suffix(path: PurePath) -> str:
    """`.csv` for `a.CSV` and for `a.csv.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _file_blocks(path: Path) -> Iterator[bytes]:
    if Path(path).is_dir():
        raise HcmtError(f"{path} is a folder: name a file in it")
    try:
        with open(path, "rb", buffering=0) as file:
            while block := file.read(BLOCK_BYTES):
                yield block
    except FileNotFoundError as error:
        raise HcmtError(f"{path} does not exist: check the path") from error
    except OSError as error:
        raise HcmtError(
            f"{path} cannot be read ({error.strerror}): check its path and permissions"
        ) from error


def _standard_input() -> Iterator[bytes]:
    if sys.stdin is None:
        raise HcmtError("standard input is closed: name a file to read")
    while block := sys.stdin.buffer.read1(BLOCK_BYTES):  # type: ignore[union-attr]
        yield block


def _head(blocks: Iterator[bytes]) -> bytes:
    """Enough bytes to know a mark by, but no more than a first line, for which a pipe may await an answer."""
    head = b""
    while len(head) < 4 and b"\n" not in head and (block := next(blocks, b"")):
        head += block
    return head


def _unpack(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    head = _head(blocks)
    whole = chain([head], blocks)
    yield from _gunzip(whole, name) if head.startswith(_GZIP) else whole


def _gunzip(blocks: Iterable[bytes], name: str) -> Iterator[bytes]:
    member = zlib.decompressobj(zlib.MAX_WBITS | 16)
    packed = expanded = 0
    for block in blocks:
        packed += len(block)
        while block:
            if member.eof:  # files joined with cat hold several members, and tapes pad with zeros
                if not (block := block.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(zlib.MAX_WBITS | 16)
            try:
                content = member.decompress(block, BLOCK_BYTES)
            except zlib.error as error:
                raise HcmtError(f"{name} is a damaged gzip file ({error}): copy it again") from error
            block = member.unused_data if member.eof else member.unconsumed_tail
            expanded += len(content)
            check_expansion(name, packed - len(block), expanded)
            if content:
                yield content
    if not member.eof:
        raise HcmtError(f"{name} is a gzip file that was cut short: copy or download it again")


def check_expansion(name: str, packed: int, expanded: int) -> None:
    if expanded > max(FREE_EXPANDED_BYTES, MAX_EXPANSION * packed):
        raise HcmtError(
            f"{name} expands to over {MAX_EXPANSION} times its size, which text does not: "
            "if it is what you meant to read, unpack it first"
        )


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes show: by a byte-order mark, zero bytes or escapes."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    sample = head[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    for encoding, high, low, newline in (
        ("utf-16-le", odd, even, b"\n\0"),
        ("utf-16-be", even, odd, b"\0\n"),
    ):
        every_line = 0 < sample.count(b"\n") <= 2 * sample.count(newline)
        if high > low and (high > len(sample) / 4 or every_line and high > 1):
            return encoding
    return "iso2022_jp" if b"\x1b$B" in head and head.isascii() else None


def declared_encoding(path: Path, declaration: re.Pattern[bytes]) -> str | None:
    """What a file says of itself, unless that is Unicode or ASCII, which shows in the bytes if it is true."""
    if declared := declaration.search(next(read_bytes(path), b"")):
        with suppress(LookupError):
            name = codecs.lookup(declared[1].decode()).name
            if not name.startswith(("utf", "ascii")) and "<".encode(name) == b"<":
                return "cp1252" if name == "iso8859-1" else name  # as Windows means it
    return None


def _stated_encoding(head: bytes, name: str, encoding: str | None, setting: str | None) -> str | None:
    for start, what in _NOT_TEXT.items():
        if head.startswith(start):
            raise HcmtError(f"{name} is {what}")
    try:
        "".encode(encoding or "utf-8")
    except LookupError as error:
        raise HcmtError(
            f"{setting}={encoding} names no text encoding: try utf-8, utf-16, gb18030 or windows-1252"
        ) from error
    if not (stated := marked_encoding(head) or encoding):
        return None
    stated = codecs.lookup(stated).name
    return f"{stated}-le" if stated in ("utf-16", "utf-32") else stated


def _utf8_characters(content: bytes) -> int:
    """How many there are beyond ASCII; -1 if this is not the start of UTF-8 text."""
    try:
        text = codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        return -1
    return len(text) - len(text.encode("ascii", "ignore"))


def _evidence(block: bytes, blocks: Iterator[bytes], is_file: bool) -> bytes:
    """Enough to judge an encoding by. From a pipe that is at most the rest of a line."""

    def is_enough() -> bool:
        if is_file:
            return len(block) - len(block.decode("ascii", "ignore")) >= EVIDENCE_BYTES
        return block.endswith(b"\n") or _utf8_characters(block) > 0

    while len(block) < MOST_READ_AHEAD and not is_enough() and (more := next(blocks, b"")):
        block += more
    return block


def _choose_encoding(
    evidence: bytes, name: str, stated: str | None, languages: Sequence[str]
) -> tuple[str, list[str]]:
    """The encoding to read with, and the others to suggest if that fails."""
    characters = _utf8_characters(evidence)
    if stated:  # one setting covers several files, and other encodings are next to never valid UTF-8
        return "utf-8" if characters >= (1 if stated in _WESTERN else 8) else stated, []
    if characters > 0 or evidence.isascii() or not languages:
        return "utf-8", []
    from hcmt.text.formats.encodings import guess_encoding

    guess = guess_encoding(evidence, languages)
    if guess.encoding is None:
        return "utf-8", guess.candidates
    log.info(f"{name} is not UTF-8: reading it as {guess.encoding}, which fits its language")
    return guess.encoding, []


def _decode(
    blocks: Iterator[bytes],
    name: str,
    encoding: str | None,
    setting: str | None,
    languages: Sequence[str],
    is_file: bool,
) -> Iterator[str]:
    head = _head(blocks)
    stated = _stated_encoding(head, name, encoding, setting)
    encoding, candidates, blocks = stated or "utf-8", list[str](), chain([head], blocks)
    decoder = codecs.getincrementaldecoder(encoding)()
    line, started, settled = 1, False, False
    for block in chain(blocks, [b""]):
        if not settled and not (block.isascii() and "\n".encode(encoding) == b"\n"):
            block, settled = _evidence(block, blocks, is_file) if is_file or not stated else block, True
            encoding, candidates = _choose_encoding(block, name, stated, languages)
            decoder = codecs.getincrementaldecoder(encoding)()
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].decode(encoding, "replace").count("\n")
            byte = error.object[error.start]
            raise HcmtError(
                f"{name}, line {line:,}: byte 0x{byte:02X} is not valid {encoding}: "
                + _cure(setting, candidates)
            ) from None
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            cure = f"set {setting}=utf-16-le or {setting}=utf-16-be" if setting else "save it as UTF-8"
            raise HcmtError(
                f"{name}, line {line:,}: a zero byte, which text does not hold: "
                f"remove it or, if the file is UTF-16, {cure}"
            )
        line += text.count("\n")
        if text:
            yield text if started else text.removeprefix("\ufeff")
            started = True


def _cure(setting: str | None, candidates: list[str]) -> str:
    if setting is None:
        return "save the file as UTF-8"
    if candidates:
        return f"mend that line or, if the file is in {' or '.join(candidates)}, say so with {setting}="
    return f"mend that line or, if the whole file is in another encoding, name it, as in {setting}=gb18030"


def _split(texts: Iterable[str], name: str) -> Iterator[list[str]]:
    """Yield the lines that each block completes."""
    rest, done = "", 0
    for text in texts:
        text = rest + text
        lines = text.split("\n")
        if len(lines[0]) > MAX_LINE_CHARACTERS:  # the other lines lie within one block
            raise HcmtError(
                f"{name}, line {done + 1:,}: over {MAX_LINE_CHARACTERS:,} characters long: "
                "put each sentence or paragraph on a line of its own, ended by a line feed"
            )
        rest = lines.pop()
        if "\r" in text or "\ufeff" in text:  # files joined with cat have marks in the middle
            lines = [line.rstrip("\r").removeprefix("\ufeff") for line in lines]
        done += len(lines)
        yield lines
    if not done and rest.count("\r") > 1:  # no line feed at all: saved by classic Mac OS
        yield rest.removesuffix("\r").split("\r")
    elif rest:
        yield [rest.rstrip("\r").removeprefix("\ufeff")]

"""Word documents: the archive, and which of its parts hold prose. All other parts are copied."""

import io
import zipfile
import zlib

from hcmt.core.errors import HcmtError
from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.prose.docx_paragraphs import rewrite_paragraphs
from hcmt.text.documents.xml import read_xml

MAX_UNPACKED_BYTES = 500 << 20
MAX_XML_BYTES = 100 << 20  # of the parts that are read as XML

_TYPES = "[Content_Types].xml"
_PROSE = (".main+xml", ".header+xml", ".footer+xml", ".footnotes+xml", ".endnotes+xml", ".styles+xml")
_CURE = "open it in a word processor, and save it as .docx"


def rewrite_docx(content: bytes, job: DocumentJob) -> bytes:
    members = _unpack(content, job.name)
    parts = {info.filename.lower(): data for info, data in members}
    changed: dict[str, bytes] = {}
    for name in _prose_parts(parts, job):
        with job.within(name):
            document, decoded = read_xml(parts[name], job)
        [root] = document.elements()
        rewrite_paragraphs(root, job)
        if (text := str(document)) != decoded.text:
            changed[name] = decoded.with_references(text)
    if not changed:
        return content
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for info, data in members:
            copy = zipfile.ZipInfo(info.filename, info.date_time)
            copy.external_attr, copy.create_system = info.external_attr, info.create_system
            archive.writestr(copy, changed.get(info.filename.lower(), data), info.compress_type)
    return packed.getvalue()


def _unpack(content: bytes, name: str) -> list[tuple[zipfile.ZipInfo, bytes]]:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise HcmtError(f"{name} is in Word's old format, or has a password: {_CURE} with none")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            infos = archive.infolist()
            _check_size(sum(info.file_size for info in infos), MAX_UNPACKED_BYTES, f"{name} unpacks to")
            if any(info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for info in infos):
                raise zipfile.BadZipFile("it is packed in a way that Word does not use")
            # With a size to read, a member that is larger than it claims is not unpacked any further.
            return [(info, archive.open(info).read(info.file_size + 1)) for info in infos]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError) as fault:
        raise HcmtError(f"{name} is not a whole Word document ({fault}): {_CURE}") from None


def _check_size(size: int, most: int, what: str) -> None:
    if size > most:
        raise HcmtError(f"{what} {size >> 20:,} MB, and the limit is {most >> 20} MB: split the document")


def _prose_parts(parts: dict[str, bytes], job: DocumentJob) -> list[str]:
    types: dict[str, str] = {}
    if listing := parts.get(_TYPES.lower()):
        _check_size(len(listing), MAX_XML_BYTES, f"{job.name} has a list of parts of")
        with job.within(_TYPES):
            entries = read_xml(listing, job)[0].walk()
        types = {entry.get("PartName").lstrip("/").lower(): entry.get("ContentType") for entry in entries}
    types.setdefault("word/document.xml", "word.main+xml")  # some writers give it as the default type
    names = [
        name for name, kind in types.items() if name in parts and "word" in kind and kind.endswith(_PROSE)
    ]
    if not any(types[name].endswith(".main+xml") for name in names):
        raise HcmtError(f"{job.name} is an archive with no Word document in it: {_CURE}")
    _check_size(sum(len(parts[name]) for name in names), MAX_XML_BYTES, f"{job.name} has XML of")
    return names

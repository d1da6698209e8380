"""A user's file, opened within the server's limits. Its reading and writing end when its request does."""

import io
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import PurePosixPath

from hcmt.apps.server.downloads import plain_name
from hcmt.apps.server.models import ServedModel
from hcmt.apps.server.parameters import Parameters
from hcmt.apps.server.replies import RequestError
from hcmt.apps.server.texts import SpacedLines
from hcmt.systems.opened.drafting import finished_drafts
from hcmt.text.documents import FORMAT_OF, LINES, format_of
from hcmt.text.documents.document import Document, DocumentFile
from hcmt.text.documents.drafts import SegmentDraft
from hcmt.text.documents.job import SegmentContext
from hcmt.text.formats.lines import decode_bytes

EXTENSIONS = [".txt", *(f".{extension}" for extension in FORMAT_OF)]
MOST_PACKING = 100  # how many times its size an archive may unpack to. Prose packs to a tenth or so


def uploaded_file(given: Parameters) -> DocumentFile:
    upload = given.upload("file")
    name = plain_name(upload.name)
    if name.suffix.lower() not in EXTENSIONS:
        raise RequestError(f"{name} is not of a supported format: send one of {', '.join(EXTENSIONS)}")
    format = LINES if name.suffix.lower() == ".txt" else "auto"
    return DocumentFile(upload.content, str(name), format, given.encoding("encoding"))


def unpacked_size(file: DocumentFile, most_bytes: int) -> int:
    """By an archive's own list, before anything is unpacked. Pictures do not grow, and so do not count."""
    size = len(file.content)
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            growth = sum(member.file_size for member in archive.infolist()) - size
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        growth = 0  # it is no archive, or its reader says what is wrong with it
    if growth > MOST_PACKING * size:
        raise RequestError(f"{file.name} unpacks to over {MOST_PACKING} times its size: split it", 413)
    if max(size, growth) > most_bytes:
        raise RequestError(f"{file.name} holds more than serve.max_megabytes allows: split it", 413)
    return size + max(growth, 0)


@dataclass(frozen=True)
class OpenedUpload:
    model: ServedModel
    name: str  # of its translation
    size: int  # unpacked, in bytes
    check: Callable[[], None]  # raises once its request has ended, to cancel the work
    segments: list[str]
    write: Callable[[Sequence[SegmentDraft]], bytes]
    contexts: list[SegmentContext]
    gaps: list[str] = field(default_factory=list)  # of plain text: what stands round its segments
    finished: dict[str, SegmentDraft] = field(default_factory=dict)  # a catalogue's own translations
    warnings: list[str] = field(default_factory=list)  # writing adds to them
    is_annotated: bool = False  # it shows its drafts' confidence


def open_upload(file: DocumentFile, model: ServedModel, size: int, check: Callable[[], None]) -> OpenedUpload:
    """Plain text comes back in UTF-8, and its long lines are cut."""
    path = PurePosixPath(file.name)
    name = plain_name(f"{path.stem}.{model.pair[1]}{path.suffix}")
    opened = partial(OpenedUpload, model, str(name), size, check)
    if format_of(file.name, file.format, file.content) == LINES:
        decoded, _ = decode_bytes(file.content, file.name, file.encoding, languages=model.pair[:1])
        text = SpacedLines.of(decoded)
        return opened(
            text.lines,
            lambda drafts: text.fill((draft.text for draft in drafts), model.space).encode(),
            [SegmentContext("", 0, {})] * len(text.lines),
            gaps=text.written_gaps(model.space),
        )
    document = Document(file, *model.pair, checkpoint=check)
    return opened(
        document.segments,
        document.write,
        document.contexts,
        finished=finished_drafts(document, model.opened.trained.config),
        warnings=document.warnings,
        is_annotated=document.is_annotated,
    )

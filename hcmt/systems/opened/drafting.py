"""A document's segments get their drafts: the catalogue's own translations, or else the system's."""

import logging
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from hcmt.systems.config.schema import Config
from hcmt.systems.opened.stream import Stream
from hcmt.text.documents.document import Document, DocumentFile
from hcmt.text.documents.drafts import NearestExample, SegmentDraft
from hcmt.text.formats.lines import read_bytes
from hcmt.translation.inspection.details import Details
from hcmt.translation.memory.corrections import sentence_key
from hcmt.translation.memory.stored import StoredSentences
from hcmt.translation.results import Translations

log = logging.getLogger(__name__)

Batches = Iterable[tuple[list[str], Translations]]


def document_file(source: str, name: str, format: str, config: Config) -> DocumentFile:
    content = sys.stdin.buffer.read() if source == "-" else b"".join(read_bytes(Path(source)))
    return DocumentFile(content, name, format, config.encoding)


def translate_document(
    file: DocumentFile, existing: DocumentFile | None, stream: Stream, checked: Callable[[Batches], Batches]
) -> bytes:
    config = stream.config

    def draft(details: Details) -> SegmentDraft:
        return replace(draft_of(details), withheld=details.line_confidence < config.min_confidence)

    document = Document(file, config.corpus.source, config.corpus.target, existing)
    drafts = finished_drafts(document, config)
    if drafts:
        log.info(f"{file.name}: {len(drafts):,} segments take the catalogue's own translations")
    texts = [text for text in dict.fromkeys(document.segments) if text not in drafts]
    for lines, batch in checked(stream.translated_list(texts, None, document.is_annotated)):
        own = map(draft, batch.details) if batch.details else map(SegmentDraft, batch.lines)
        drafts.update(zip(lines, own, strict=True))
    return document.write([drafts[text] for text in document.segments])


def finished_drafts(document: Document, config: Config) -> dict[str, SegmentDraft]:
    """For those segments that the catalogue has translated elsewhere."""
    finished = StoredSentences.of(document.finished if config.stored else [])
    found = finished.find(list(map(sentence_key, document.segments)))
    return {document.segments[place]: SegmentDraft(text, 1.0) for place, text in found.items()}


def draft_of(details: Details) -> SegmentDraft:
    unknown, guessed, dropped = (
        [details.source_words[place] for place in places]
        for places in (details.unknown, details.guessed, details.dropped)
    )
    example = NearestExample(**details.nearest) if details.nearest else None
    return SegmentDraft(details.translation, details.line_confidence, unknown, guessed, dropped, example)

"""The calls by which the page reviews a document. The page keeps the file and the edits, and sends both."""

import json
import re
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

from starlette.requests import Request

from hcmt.apps.server.downloads import Downloads
from hcmt.apps.server.pairs import language_name
from hcmt.apps.server.parameters import Parameters
from hcmt.apps.server.replies import RequestError
from hcmt.apps.server.service import Service
from hcmt.apps.server.texts import SpacedLines
from hcmt.apps.server.uploads import OpenedUpload, uploaded_file
from hcmt.text.detection import is_rather_in
from hcmt.text.documents.drafts import SegmentDraft
from hcmt.text.structure.codes import OPENING
from hcmt.text.structure.messages import split_message
from hcmt.text.structure.placeholders import find_placeholders, numbered
from hcmt.text.tokenising.protected import VERBATIM, is_tag

MOST_SEGMENTS = 50_000
SHOWN_MARKUP = 40  # characters. What is longer would tell a translator nothing
BATCH_SEGMENTS = 200  # are cut into sentences at once


class ReviewEndpoints:
    def __init__(self, service: Service, downloads: Downloads) -> None:
        self._service, self._downloads = service, downloads

    async def open(self, request: Request, given: Parameters) -> dict[str, Any]:
        upload = await self._open(given)
        source, target = upload.model.pair
        is_misplaced = is_rather_in(upload.segments, *reversed(upload.model.profiles))
        warnings = [f"this seems to be in {language_name(target)} already"] if is_misplaced else []
        return {
            "source": source,
            "target": target,
            "segments": await self._service.aside(upload.size, lambda: list(_described(upload))),
            "gaps": upload.gaps,
            "warnings": warnings,
        }

    async def write(self, request: Request, given: Parameters) -> dict[str, Any]:
        upload, reviewed = await self._open(given), given.optional("segments") or ""
        content = await self._service.aside(upload.size, lambda: upload.write(_drafts(reviewed, upload)))
        name = re.sub(r"\.pot$", ".po", upload.name)  # an editor would ignore a template's translations
        address = self._downloads.keep(name, content, str(request.base_url))
        return {"translatedFileUrl": address, "warnings": upload.warnings}

    async def _open(self, given: Parameters) -> OpenedUpload:
        file = uploaded_file(given)._replace(is_review=True)
        upload = await self._service.open_file(file, given.text("source"), given.text("target"))
        if upload is None:
            raise RequestError("the text is in the target language already: choose other languages")
        if len(upload.segments) > MOST_SEGMENTS:
            raise RequestError(f"a review takes at most {MOST_SEGMENTS:,} segments: split the file", 413)
        return upload


def _described(upload: OpenedUpload) -> Iterator[dict[str, Any]]:
    opened, space, segments = upload.model.opened, upload.model.space, upload.segments
    batches = (segments[start : start + BATCH_SEGMENTS] for start in range(0, len(segments), BATCH_SEGMENTS))
    all_spans = chain.from_iterable(map(opened.sentences, batches))
    for segment, context, spans in zip(segments, upload.contexts, all_spans, strict=True):
        upload.check()
        finished = upload.finished.get(segment)
        is_whole = finished or context.present or len(spans) < 2 or _is_indivisible(segment)
        spaced = _sentences(segment, [(0, len(segment))] if is_whole else spans)
        first, *inner, last = spaced.written_gaps(space)
        yield {
            "text": segment,
            "context": context.key,
            "markup": {code: own for code, own in context.markup.items() if len(own) <= SHOWN_MARKUP},
            "present": context.present,
            "finished": finished and finished.text,
            "sentences": list(map(_sentence, spaced.lines)),
            "gaps": [first, *(_respaced(gap, space) for gap in inner), last],
        }


def _sentences(segment: str, spans: list[tuple[int, int]]) -> SpacedLines:
    """One that is too long to be drafted whole is cut further."""
    lines: list[str] = []
    gaps: list[str | None] = [segment[: spans[0][0]]]
    for (start, stop), (following, _) in pairwise([*spans, (len(segment), 0)]):
        pieces = SpacedLines.of(segment[start:stop]).lines
        lines += pieces
        gaps += [*[None] * (len(pieces) - 1), segment[stop:following]]
    return SpacedLines(lines, gaps)


def _respaced(gap: str, space: str) -> str:
    """Between two sentences, the target language's space stands before any pair of codes that opens."""
    before, opening, after = re.sub(r"\s", "", gap).partition(OPENING)
    return before + space + opening + after


def _sentence(line: str) -> dict[str, Any]:
    """A translation may have other branches than its source, and so any number of their placeholders."""
    if message := split_message(line, ""):
        own = [each for each in dict.fromkeys(_placeholders(" ".join(message.texts))) if each in line]
        return {"text": line, "placeholders": own, "hasBranches": True}
    own = _placeholders(line)
    return {"text": line, "placeholders": own, "numbered": _numbered(own) or own}


def _placeholders(line: str) -> list[str]:
    """With the tags that a message spells out, such as <b>."""
    tags = [found.span() for found in VERBATIM.finditer(line) if is_tag(found[0])] if "<" in line else []
    own, done = [], 0
    for start, stop in sorted([*tags, *find_placeholders(line)]):
        if start >= done:
            own.append(line[start:stop])
            done = stop
    return own


def _numbered(placeholders: list[str]) -> list[str] | None:
    return numbered(placeholders, list(reversed(range(len(placeholders)))))


def _is_indivisible(message: str) -> bool:
    """Placeholders that are filled in their order are numbered in the whole message. A bar parts plurals."""
    own = _placeholders(message)
    return _numbered(own) != own or "|" in message


def _drafts(reviewed: str, upload: OpenedUpload) -> list[SegmentDraft]:
    try:
        segments = json.loads(reviewed)
        sources, drafts = [segment["source"] for segment in segments], list(map(_draft, segments))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise RequestError(
            "segments must be a JSON list, with a source and a text for each segment"
        ) from None
    if sources != upload.segments:
        raise RequestError("these are not the file's segments: open it again", 409)
    return drafts


def _draft(segment: dict[str, Any]) -> SegmentDraft:
    return SegmentDraft(
        segment["text"].encode(errors="replace").decode(),
        confidence=float(segment["confidence"]) if "confidence" in segment else None,
        unknown=list(map(str, segment.get("unknown", ()))),
        guessed=list(map(str, segment.get("guessed", ()))),
        dropped=list(map(str, segment.get("dropped", ()))),
        edited=segment.get("edited") is True,
        confirmed=segment.get("confirmed") is True,
    )

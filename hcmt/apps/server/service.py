"""What the server can do with a model, whichever interface asks for it.

The event loop only passes work on: lines go to the shared batches, and reading and writing to two threads.
"""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from starlette.requests import ClientDisconnect

from hcmt.apps.server.batching import SharedBatches
from hcmt.apps.server.models import ServedModel
from hcmt.apps.server.pairs import AUTO, Pairs, Routing
from hcmt.apps.server.texts import LONGEST_LINE, SpacedLines
from hcmt.apps.server.uploads import OpenedUpload, open_upload, unpacked_size
from hcmt.systems.config.serving import ServeSettings
from hcmt.systems.opened.drafting import draft_of
from hcmt.text.detection import SAMPLE_CHARACTERS
from hcmt.text.documents.document import DocumentFile
from hcmt.text.documents.drafts import SegmentDraft
from hcmt.translation.results import Wanted

Result = TypeVar("Result")

SMALL, LARGE = 2000, 30_000  # characters or bytes. What is small takes less time than a change of threads
DESCRIBED = Wanted(candidates=5, details=100)


@dataclass(frozen=True)
class _Ranking:
    """Gives each line's best translations. Requests that ask for equal ones share a batch."""

    model: ServedModel
    count: int

    def __call__(self, lines: list[str]) -> list[list[str]]:
        if self.count == 1:
            return [[line] for line in self.model.opened.translate(lines).lines]
        found = self.model.opened.translate(lines, Wanted(candidates=self.count))
        return [[candidate.text for candidate in row] for row in found.candidates]


@dataclass(frozen=True)
class _Describing:
    """Gives each line's details and alternatives, from one search."""

    model: ServedModel

    def __call__(self, lines: list[str]) -> list[dict[str, Any]]:
        found = self.model.opened.translate(lines, DESCRIBED)
        return [
            vars(details) | {"alternatives": [each.text for each in row if each.text != details.translation]}
            for details, row in zip(found.details, found.candidates, strict=True)
        ]


@dataclass(frozen=True)
class _Annotating:
    """Gives each line's translation with the doubts that a catalogue notes."""

    model: ServedModel

    def __call__(self, lines: list[str]) -> list[SegmentDraft]:
        return list(
            map(draft_of, self.model.opened.translate(lines, Wanted(details=DESCRIBED.details)).details)
        )


class Service:
    def __init__(self, models: Sequence[ServedModel], settings: ServeSettings, threads: int) -> None:
        self.pairs, self.settings = Pairs(models), settings
        self._batches = SharedBatches(threads)
        # Each thread that runs Python slows the others, so large documents are read one at a time.
        self._reader = ThreadPoolExecutor(1, "reading")
        self._large_reader = ThreadPoolExecutor(1, "reading-large")

    def close(self) -> None:
        self._batches.close()
        for pool in (self._reader, self._large_reader):
            pool.shutdown(wait=False, cancel_futures=True)

    async def routes(self, source: str, target: str, texts: list[str]) -> list[Routing]:
        if source.lower() != AUTO:
            return [self.pairs.route(source, target)] * len(texts)
        size = sum(map(len, texts))
        return await self.aside(size, lambda: [self.pairs.route(source, target, text) for text in texts])

    async def translate(self, model: ServedModel, texts: list[str], alternatives: int = 0) -> list[list[str]]:
        """For each text its translation, and then up to so many others. Line breaks are kept."""
        size = sum(map(len, texts))
        spaced = await self.aside(size, lambda: list(map(SpacedLines.of, texts)))
        lines = [line for text in spaced for line in text.lines]
        found = iter(await self._batches.run(_Ranking(model, alternatives + 1), lines))

        def versions(text: SpacedLines) -> list[str]:
            return [text.fill(row, model.space) for row in _by_rank(list(islice(found, len(text.lines))))]

        return await self.aside(size, lambda: list(map(versions, spaced)))

    async def describe(self, model: ServedModel, text: str) -> dict[str, Any]:
        spaced = SpacedLines.of(text)
        lines = await self._batches.run(_Describing(model), spaced.lines)
        return {"lines": lines, "gaps": spaced.written_gaps(model.space)}

    async def open(self, model: ServedModel, files: list[DocumentFile]) -> list[OpenedUpload]:
        request, most = asyncio.current_task(), self.settings.max_megabytes << 20

        def check() -> None:
            if request and request.done():
                raise ClientDisconnect

        def read() -> list[OpenedUpload]:
            return [open_upload(file, model, size, check) for file, size in zip(files, sizes, strict=True)]

        packed = sum(len(file.content) for file in files)
        sizes = await self.aside(packed, lambda: [unpacked_size(file, most) for file in files])
        return await self.aside(SMALL + sum(sizes), read)

    async def open_file(self, file: DocumentFile, source: str, target: str) -> OpenedUpload | None:
        """None if it is in the target language already."""
        upload, sample = None, ""
        if source.lower() == AUTO and (readers := self.pairs.reaching(target)):
            [upload] = await self.open(readers[0], [file])
            sample = " ".join(upload.segments[:SAMPLE_CHARACTERS])
        if (model := self.pairs.route(source, target, sample).model) is None:
            return None
        return upload if upload and upload.model is model else (await self.open(model, [file]))[0]

    async def translate_pages(
        self, model: ServedModel, pages: list[str], alternatives: int
    ) -> list[list[str]]:
        """As `translate`, for HTML. A segment that several pages have is translated once."""
        uploads = await self.open(
            model, [DocumentFile(page.encode(), "q", "html", "utf-8") for page in pages]
        )
        segments = list(dict.fromkeys(line for upload in uploads for line in upload.segments))
        found = dict(zip(segments, await self.translate(model, segments, alternatives), strict=True))

        def versions(upload: OpenedUpload) -> list[str]:
            ranks = _by_rank([found[line] for line in upload.segments])
            return list(dict.fromkeys(upload.write(list(map(SegmentDraft, row))).decode() for row in ranks))

        size = SMALL + sum(map(len, pages)) * (alternatives + 1)
        return await self.aside(size, lambda: list(map(versions, uploads)))

    async def translate_upload(self, upload: OpenedUpload) -> bytes:
        drafts = dict(upload.finished)
        if upload.is_annotated:
            lines = [
                line
                for line in dict.fromkeys(upload.segments)
                if line not in drafts and len(line) <= LONGEST_LINE
            ]
            drafts |= zip(lines, await self._batches.run(_Annotating(upload.model), lines), strict=True)
        lines = [line for line in dict.fromkeys(upload.segments) if line not in drafts]
        for line, [text] in zip(lines, await self.translate(upload.model, lines), strict=True):
            drafts[line] = SegmentDraft(text)
        return await self.aside(
            SMALL + upload.size, lambda: upload.write([drafts[line] for line in upload.segments])
        )

    async def aside(self, size: int, function: Callable[[], Result]) -> Result:
        """Work on much text must leave the event loop free."""
        if size <= SMALL:
            return function()
        pool = self._large_reader if size > LARGE else self._reader
        return await asyncio.get_running_loop().run_in_executor(pool, function)


def _by_rank(rows: list[list[str]]) -> list[list[str]]:
    """Each line's best, then each line's second best, and so on. A line that has no more gives its best."""
    ranks = range(max(map(len, rows), default=1))
    return [[row[rank] if rank < len(row) else row[0] for row in rows] for rank in ranks]

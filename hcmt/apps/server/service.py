"""What the server can do with a model, whichever interface asks for it.

The event loop only passes work on: lines go to the shared batches, and reading and writing to two threads.
"""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from hcmt.apps.server.batching import SharedBatches
from hcmt.apps.server.models import ServedModel
from hcmt.apps.server.pairs import AUTO, Pairs, Routing
from hcmt.apps.server.replies import RequestError
from hcmt.apps.server.texts import LONGEST_LINE, SpacedLines
from hcmt.systems.config.serving import ServeSettings
from hcmt.text.documents import LINES
from hcmt.text.documents.document import Document, DocumentFile
from hcmt.text.formats.lines import decode_bytes
from hcmt.translation.results import Wanted

Result = TypeVar("Result")

SMALL, LARGE = 2000, 30_000  # characters or bytes. What is small takes less time than a change of threads
DESCRIBED = Wanted(candidates=5, details=100)


class OpenedUpload(NamedTuple):
    segments: list[str]
    write: Callable[[Sequence[str]], bytes]  # given a translation for each segment
    cost: int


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
        return await self._aside(size, lambda: [self.pairs.route(source, target, text) for text in texts])

    async def translate(self, model: ServedModel, texts: list[str], alternatives: int = 0) -> list[list[str]]:
        """For each text its translation, and then up to so many others. Line breaks are kept."""
        size = sum(map(len, texts))
        spaced = await self._aside(size, lambda: list(map(SpacedLines.of, texts)))
        lines = [line for text in spaced for line in text.lines]
        found = iter(await self._batches.run(_Ranking(model, alternatives + 1), lines))

        def versions(text: SpacedLines) -> list[str]:
            return [text.fill(row, model.space) for row in _by_rank(list(islice(found, len(text.lines))))]

        return await self._aside(size, lambda: list(map(versions, spaced)))

    async def describe(self, model: ServedModel, text: str) -> dict[str, Any]:
        spaced = SpacedLines.of(text)
        lines = await self._batches.run(_Describing(model), spaced.lines)
        return {"lines": lines, "gaps": spaced.written_gaps(model.space)}

    async def teach(self, model: ServedModel, source: str, target: str) -> None:
        spaced, targets = SpacedLines.of(source), SpacedLines.of(target).lines
        if None in spaced.gaps:
            raise RequestError(f"q has a line of over {LONGEST_LINE:,} characters: correct it by sentences")
        if len(spaced.lines) == 1 and targets:
            targets = [model.space.join(targets)]
        if not spaced.lines or len(spaced.lines) != len(targets):
            raise RequestError(
                f"q has {len(spaced.lines):,} lines of text and s has {len(targets):,}: "
                "give each line its translation"
            )
        await asyncio.to_thread(model.opened.add, spaced.lines, targets)

    async def open(self, model: ServedModel, files: list[DocumentFile]) -> list[OpenedUpload]:
        uploads = await self._aside(sum(map(_cost, files)), lambda: [_open(file, model) for file in files])
        if sum(len(line) for each in uploads for line in each.segments) > self.settings.max_megabytes << 20:
            raise RequestError("the file unpacks to more text than serve.max_megabytes allows: split it", 413)
        return uploads

    async def translate_documents(
        self, model: ServedModel, uploads: list[OpenedUpload], alternatives: int = 0
    ) -> list[list[bytes]]:
        """As `translate`. A segment that several documents have is translated once."""
        segments = list(dict.fromkeys(line for upload in uploads for line in upload.segments))
        found = dict(zip(segments, await self.translate(model, segments, alternatives), strict=True))

        def versions(upload: OpenedUpload) -> list[bytes]:
            written = map(upload.write, _by_rank([found[line] for line in upload.segments]))
            return list(dict.fromkeys(written))

        cost = sum(upload.cost for upload in uploads) * (alternatives + 1)
        return await self._aside(cost, lambda: list(map(versions, uploads)))

    async def _aside(self, size: int, function: Callable[[], Result]) -> Result:
        """Work on much text must leave the event loop free."""
        if size <= SMALL:
            return function()
        pool = self._large_reader if size > LARGE else self._reader
        return await asyncio.get_running_loop().run_in_executor(pool, function)


def _open(file: DocumentFile, model: ServedModel) -> OpenedUpload:
    if file.format != LINES:
        document = Document(file, *model.pair)
        return OpenedUpload(document.segments, document.write, _cost(file))
    text = SpacedLines.of(decode_bytes(file.content, file.name, file.encoding, languages=model.pair[:1])[0])
    return OpenedUpload(text.lines, lambda lines: text.fill(lines, model.space).encode(), _cost(file))


def _cost(file: DocumentFile) -> int:
    """As a number of characters. No document counts as small, and any archive may be large."""
    return SMALL + (LARGE if file.format == "docx" else len(file.content))


def _by_rank(rows: list[list[str]]) -> list[list[str]]:
    """Each line's best, then each line's second best, and so on. A line that has no more gives its best."""
    ranks = range(max(map(len, rows), default=1))
    return [[row[rank] if rank < len(row) else row[0] for row in rows] for rank in ranks]

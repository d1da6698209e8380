"""What the server can do with a model, whichever interface asks for it."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from hcmt.apps.server.batching import Batcher
from hcmt.apps.server.models import ServedModel
from hcmt.apps.server.pairs import AUTO, Pairs, Route
from hcmt.apps.server.replies import RequestError
from hcmt.apps.server.texts import LONGEST_LINE, Layout
from hcmt.systems.config.serving import ServeSettings
from hcmt.text.documents import LINES, translate_document
from hcmt.text.formats.lines import decode_bytes

Result = TypeVar("Result")

SMALL, LARGE = 2000, 30_000  # characters or bytes. What is small takes less time than a change of threads
SHOWN_ALTERNATIVES = 4


class Document(NamedTuple):
    content: bytes
    format: str
    name: str  # for messages
    encoding: str | None = None


@dataclass(frozen=True)
class _Search:
    """Work for the batcher. It asks for the translator only when it runs, and so gets the newest."""

    model: ServedModel
    count: int  # of translations for each line, the best first
    described: bool = False  # each line's details, in place of those

    def __call__(self, lines: list[str]) -> Sequence[Any]:
        translator = self.model.translator
        if self.described:
            return translator.details(lines)
        if self.count == 1:
            return [[line] for line in translator.translate(lines)]
        return [[candidate.text for candidate in row] for row in translator.k_best(lines, self.count)]


class _Collected(Exception):
    """Ends the reading of a document, once its segments are known."""


class Service:
    def __init__(self, models: Sequence[ServedModel], settings: ServeSettings, threads: int) -> None:
        self.pairs, self.settings = Pairs(models), settings
        self._batcher = Batcher(threads)
        # Each thread that runs Python slows the others, so large documents are read one at a time.
        self._readers = ThreadPoolExecutor(1, "reading"), ThreadPoolExecutor(1, "reading-large")

    def close(self) -> None:
        self._batcher.close()
        for pool in self._readers:
            pool.shutdown(wait=False, cancel_futures=True)

    async def routes(self, source: str, target: str, texts: list[str]) -> list[Route]:
        if source.lower() != AUTO:
            return [self.pairs.route(source, target)] * len(texts)
        return await self._aside(texts, lambda: [self.pairs.route(source, target, text) for text in texts])

    async def translate(self, model: ServedModel, texts: list[str], alternatives: int = 0) -> list[list[str]]:
        """For each text its translation, and then up to so many others. Line breaks are kept."""
        layouts = await self._aside(texts, lambda: list(map(Layout.of, texts)))
        lines = [line for layout in layouts for line in layout.lines]
        found = iter(await self._batcher.run(_Search(model, alternatives + 1), lines))

        def versions(layout: Layout) -> list[str]:
            rows = list(islice(found, len(layout.lines)))
            return [
                layout.fill((row[rank] if rank < len(row) else row[0] for row in rows), model.space)
                for rank in range(max(map(len, rows), default=1))
            ]

        return await self._aside(texts, lambda: list(map(versions, layouts)))

    async def describe(self, model: ServedModel, text: str) -> dict[str, Any]:
        layout = Layout.of(text)
        described = await self._batcher.run(_Search(model, 1, described=True), layout.lines)
        ranked = await self._batcher.run(_Search(model, SHOWN_ALTERNATIVES + 1), layout.lines)
        lines = [
            vars(details) | {"alternatives": [other for other in row if other != details.translation]}
            for details, row in zip(described, ranked, strict=True)
        ]
        return {"lines": lines, "gaps": layout.written_gaps(model.space)}

    async def teach(self, model: ServedModel, source: str, target: str) -> None:
        sides = Layout.of(source), Layout.of(target)
        sources, targets = sides[0].lines, sides[1].lines
        if None in sides[0].gaps:
            raise RequestError(f"q has a line of over {LONGEST_LINE:,} characters: correct it by sentences")
        if len(sources) == 1 and targets:
            targets = [model.space.join(targets)]
        if not sources or len(sources) != len(targets):
            raise RequestError(
                f"q has {len(sources):,} lines of text and s has {len(targets):,}: "
                "give each line its translation"
            )
        await asyncio.to_thread(model.translator.add, sources, targets)

    async def segments(self, model: ServedModel, documents: list[Document]) -> list[str]:
        """The distinct stretches of prose in the documents."""
        found: dict[str, None] = {}

        def collect(segments: list[str]) -> list[str]:
            found.update(dict.fromkeys(segments))
            raise _Collected

        def read() -> None:
            for document in documents:
                with suppress(_Collected):
                    _rewrite(model, document, collect)

        await self._read(documents, read)
        if sum(map(len, found)) > self.settings.max_megabytes << 20:
            raise RequestError("the file unpacks to more text than serve.max_megabytes allows: split it", 413)
        return list(found)

    async def translate_documents(
        self, model: ServedModel, documents: list[Document], alternatives: int = 0
    ) -> list[list[bytes]]:
        """As `translate`. Each is read again to be written, so that no thread waits for its translation."""
        segments = await self.segments(model, documents)
        found = dict(zip(segments, await self.translate(model, segments, alternatives), strict=True))

        def version(document: Document, rank: int) -> bytes:
            return _rewrite(
                model, document, lambda lines: [(found[line][rank:] or found[line])[0] for line in lines]
            )

        ranks = range(max(map(len, found.values()), default=1))
        return await self._read(
            documents * len(ranks),
            lambda: [list(dict.fromkeys(version(each, rank) for rank in ranks)) for each in documents],
        )

    async def _read(self, documents: list[Document], function: Callable[[], Result]) -> Result:
        is_packed = any(document.format == "docx" for document in documents)
        is_large = is_packed or sum(len(document.content) for document in documents) > LARGE
        return await asyncio.get_running_loop().run_in_executor(self._readers[is_large], function)

    async def _aside(self, texts: list[str], function: Callable[[], Result]) -> Result:
        """Work on much text must leave the event loop free."""
        size = sum(map(len, texts))
        if size <= SMALL:
            return function()
        return await asyncio.get_running_loop().run_in_executor(self._readers[size > LARGE], function)


def _rewrite(model: ServedModel, document: Document, translate: Callable[[list[str]], list[str]]) -> bytes:
    content, format, name, encoding = document
    if format != LINES:
        return translate_document(content, format, translate, *model.pair, name=name, encoding=encoding)
    layout = Layout.of(decode_bytes(content, name, encoding, languages=model.pair[:1])[0])
    return layout.fill(translate(layout.lines), model.space).encode()

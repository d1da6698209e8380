"""A trained system as Python programs use it."""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from os import PathLike

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.files import absolute
from hcmt.systems.config.parsing import parse
from hcmt.systems.families.ebmt.provenance import trace
from hcmt.systems.families.ebmt.system import ExampleSystem
from hcmt.systems.opened.model import OpenedModel
from hcmt.systems.opened.stream import Stream
from hcmt.translation.aligning import align_lines
from hcmt.translation.engine import Engine, batch_lines
from hcmt.translation.inspection.details import Details
from hcmt.translation.kbest import Candidate
from hcmt.translation.results import PLAIN, Chunk, Fragment, Wanted, limited

TRACED_LINES = 100  # at once, as they share one lattice


class Translator:
    """A trained system, from `hcmt.load` or `hcmt.train`. Each method gives one result for each line."""

    def __init__(self, model: OpenedModel) -> None:
        self._model = model

    @property
    def _engine(self) -> Engine:
        return self._model.memory.engine

    def translate(self, lines: Iterable[str]) -> list[str]:
        return [line for batch in self._batches(lines) for line in self._model.translate(batch).lines]

    def translate_file(
        self,
        source: str | PathLike[str],
        target: str | PathLike[str],
        format: str = "auto",
        *,
        existing: str | PathLike[str] | None = None,
        min_confidence: float | None = None,
    ) -> None:
        """Translate a document, a file of lines or a folder, as `decode.py input= output=` does."""
        paths = {"input": source, "output": target, "existing": existing}
        chosen: dict[str, object] = {
            key: str(absolute(path)) for key, path in paths.items() if path is not None
        }
        chosen |= {"format": format} | ({} if min_confidence is None else {"min_confidence": min_confidence})
        trained = self._model.trained
        stream = Stream(self._model.translate, parse(trained.config, chosen), machine=trained.machine)
        self._model.translate_file(stream)
        stream.report_doubts()

    def k_best(self, lines: Iterable[str], k: int) -> list[list[Candidate]]:
        """Up to k distinct translations of each line, the best first."""
        wanted = Wanted(candidates=limited(k))
        return [
            row
            for batch in self._batches(lines, wanted)
            for row in self._model.translate(batch, wanted).candidates
        ]

    def details(self, lines: Iterable[str], k: int = 100) -> list[Details]:
        """Each line's translation with its word links, derivation, and confidences from the k best."""
        wanted = Wanted(details=limited(k))
        return [
            row
            for batch in self._batches(lines, wanted)
            for row in self._model.translate(batch, wanted).details
        ]

    def align(self, sources: Iterable[str], targets: Iterable[str]) -> list[list[tuple[int, int]]]:
        """Each pair's links, as positions of a source and a target token, counted from 0."""
        sides = list(_each(sources)), list(_each(targets))
        links = align_lines(
            self._model.memory.aligner, self._engine.codec, *sides, self._model.trained.machine.threads
        )
        return [list(map(tuple, row)) for row in links.tolist()]

    def chunk(self, lines: Iterable[str]) -> list[list[Chunk]]:
        """Source text as the system chunks it. The model must be one that uses chunks, such as `loose`."""
        return [chunks for batch in self._batches(lines) for chunks in self._chunk(batch)]

    def add(self, sources: Iterable[str], targets: Iterable[str]) -> None:
        """Learn from corrected translations. They are on disk, in the model folder, when this returns."""
        self._model.add(list(_each(sources)), list(_each(targets)))

    def corrections(self, containing: str = "") -> list[tuple[str, str]]:
        """Each added source with its latest translation, the oldest first; or those that hold some text."""
        return self._model.corrections(containing)

    def remove(self, sources: Iterable[str]) -> int:
        """Forget the corrections of these sentences. Returns how many of them had one."""
        return self._model.remove(_each(sources))

    def export_corrections(self, path: str | PathLike[str]) -> None:
        """Write `corrections()` as a TMX file."""
        self._model.export_corrections(absolute(path))

    def fragments(self, lines: Iterable[str]) -> list[list[Fragment]]:
        """The pieces of each line's translation by an example-based model, and the pairs they came from."""
        system, remaining = self._engine.system, _each(lines)
        if not isinstance(system, ExampleSystem):
            name = self._model.trained.config.model.name
            raise HcmtError(f"model={name} keeps no examples: train model=ebmt or model=chunk_ebmt")
        batches = iter(lambda: list(islice(remaining, TRACED_LINES)), [])
        return [fragments for batch in batches for fragments in trace(self._model.memory, system, batch)]

    def _chunk(self, lines: list[str]) -> list[list[Chunk]]:
        segments = self._engine.codec.segment(lines)
        chunks = self._engine.source(segments).chunks
        if chunks is None:
            raise HcmtError(
                f"model={self._model.trained.config.model.name} has no chunker: train model=loose"
            )
        words = segments.written()
        starts = np.flatnonzero(chunks.starts)
        found = [
            Chunk(chunks.type_names[chunks.types.values[start]], tuple(filter(None, words[start:stop])))
            for start, stop in pairwise([*starts.tolist(), len(words)])
        ]
        bounds = np.searchsorted(starts, segments.words.offsets[segments.line_offsets])
        return [
            [chunk for chunk in found[start:stop] if chunk.words] for start, stop in pairwise(bounds.tolist())
        ]

    def _batches(self, lines: Iterable[str], wanted: Wanted = PLAIN) -> Iterator[list[str]]:
        remaining = _each(lines)
        while batch := list(islice(remaining, batch_lines(wanted, self._model.trained.machine))):
            yield batch


def _each(lines: Iterable[str]) -> Iterator[str]:
    if isinstance(lines, str):
        raise TypeError("give a list of lines, not one string")
    return iter(lines)

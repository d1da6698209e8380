"""The Python API, which `hcmt` exports. Settings have the keys and values of the command line."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, pairwise
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.pipeline.config import WRITTEN_KEYS
from hcmt.pipeline.engine import batch_lines
from hcmt.pipeline.kbest import Candidate
from hcmt.pipeline.provenance import Example as Example
from hcmt.pipeline.provenance import Fragment, trace
from hcmt.pipeline.schema import flatten
from hcmt.pipeline.trained import Trained, find_trained

if TYPE_CHECKING:
    from hcmt.pipeline.memory import ExampleEngine

TRACED_LINES = 100  # at once, as they share one lattice
COMMAND_LINE_KEYS = (
    "task",
    "task.name",
    "model_dir",
    "input",
    "baseline",
    "results",
    "experiment",
    *WRITTEN_KEYS,
)


@dataclass(frozen=True)
class Chunk:
    type: str  # such as NP
    words: tuple[str, ...]


class Translator:
    """A trained system, from `hcmt.load` or `hcmt.train`. Each method gives one result for each line."""

    def __init__(self, trained: Trained) -> None:
        self._trained, self._engine = trained, trained.open()

    def translate(self, lines: Iterable[str]) -> list[str]:
        return [line for batch in _batches(lines) for line in self._engine.translate(batch).lines]

    def k_best(self, lines: Iterable[str], k: int) -> list[list[Candidate]]:
        """Up to k distinct translations of each line, the best first."""
        if k < 1:
            raise HcmtError(f"k is {k}: it must be 1 or more")
        results = (self._engine.translate(batch, k) for batch in _batches(lines, k))
        return [candidates for result in results for candidates in result.candidates or []]

    def align(self, sources: Iterable[str], targets: Iterable[str]) -> list[list[tuple[int, int]]]:
        """Each pair's links, as positions of a source and a target token, counted from 0."""
        from hcmt.pipeline.recipes.alignment import align_lines

        sides = list(_each(sources)), list(_each(targets))
        links = align_lines(self._trained.parts, *sides, self._trained.machine.threads)
        return [list(map(tuple, row)) for row in links.tolist()]

    def chunk(self, lines: Iterable[str]) -> list[list[Chunk]]:
        """Source text as the system chunks it. The model must be one that uses chunks, such as `loose`."""
        return [chunks for batch in _batches(lines) for chunks in self._chunk(batch)]

    def add(self, sources: Iterable[str], targets: Iterable[str]) -> None:
        """Teach an example-based model more sentence pairs, at once, and keep them in its folder."""
        from hcmt.pipeline.memory import save_pairs

        engine = self._example_engine()
        save_pairs(self._trained.folder, list(_each(sources)), list(_each(targets)))
        self._engine = engine.recall(self._trained.folder)

    def fragments(self, lines: Iterable[str]) -> list[list[Fragment]]:
        """The pieces of each line's translation by an example-based model, and the pairs they came from."""
        engine, remaining = self._example_engine(), _each(lines)
        batches = iter(lambda: list(islice(remaining, TRACED_LINES)), [])
        return [fragments for batch in batches for fragments in trace(engine, batch)]

    def _example_engine(self) -> "ExampleEngine":
        from hcmt.pipeline.memory import ExampleEngine

        if not isinstance(self._engine, ExampleEngine):
            name = self._trained.config.model.name
            raise HcmtError(f"model={name} keeps no examples: train model=ebmt or model=chunk_ebmt")
        return self._engine

    def _chunk(self, lines: list[str]) -> list[list[Chunk]]:
        segments = self._engine.codec.segment(lines)
        chunks = self._engine.source(segments).chunks
        if chunks is None:
            raise HcmtError(f"model={self._trained.config.model.name} has no chunker: train model=loose")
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


def train(
    model_dir: str | PathLike[str], model: str | None = None, settings: Mapping[str, Any] | None = None
) -> Translator:
    """Build the stages that are not up to date, and open the system. Progress goes to the `hcmt` logger.

    `settings` is such as `{"corpus": "files", "corpus.source": "de", "lm.order": 4}`.
    """
    from hcmt.pipeline import tasks

    choices = _choices(model_dir, model, settings)
    tasks.train(choices)
    return Translator(find_trained(choices))


def load(
    model_dir: str | PathLike[str], model: str | None = None, settings: Mapping[str, Any] | None = None
) -> Translator:
    """Open a system as it was trained. `settings` may choose its `pbc` and `seed`, and how it runs."""
    return Translator(find_trained(_choices(model_dir, model, settings)))


def _choices(
    model_dir: str | PathLike[str], model: str | None, settings: Mapping[str, Any] | None
) -> dict[str, Any]:
    choices = flatten(settings or {})
    for key in COMMAND_LINE_KEYS:
        if key in choices:
            raise HcmtError(f"{key} is a setting of the command line only: leave it out")
    return choices | {"model_dir": fspath(model_dir)} | ({"model": model} if model else {})


def _each(lines: Iterable[str]) -> Iterator[str]:
    if isinstance(lines, str):
        raise TypeError("give a list of lines, not one string")
    return iter(lines)


def _batches(lines: Iterable[str], k: int | None = None) -> Iterator[list[str]]:
    remaining = _each(lines)
    while batch := list(islice(remaining, batch_lines(k))):
        yield batch

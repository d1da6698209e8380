"""What systems know of source sentences beyond their words: tags, chunks, phrase boundaries and trees."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from hcmt.components.parsing.trees import Trees
from hcmt.core.machine import Machine
from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_array
from hcmt.search.source import Source


class SourceAnalyzer:
    """An annotator that runs whichever of the tagger, a chunker and the classifier are among the parts."""

    def __init__(self, parts: Mapping[str, Path], machine: Machine, tags: bool = False) -> None:
        """Sources get their `tags` on request, and for an order model."""
        self._machine, self._keeps_tags = machine, tags or "order" in parts
        self._tagger = self._chunker = self._induced_chunker = self._classifier = None
        self._classes = load_array(parts["classes"], "classes") if "classes" in parts else None
        if "tagger" in parts:
            from hcmt.components.chunking.tagger import Tagger

            self._tagger = Tagger.load(parts["tagger"])
        if "chunker" in parts:
            from hcmt.components.chunking.chunker import Chunker

            self._chunker = Chunker.load(parts["chunker"])
        if "induced_chunker" in parts:
            from hcmt.components.chunking.boundaries.induced import InducedChunker

            self._induced_chunker = InducedChunker.load(parts["induced_chunker"])
        if "pbc" in parts:
            from hcmt.components.chunking.boundaries.pbc import PhraseBoundaryClassifier

            self._classifier = PhraseBoundaryClassifier.load(parts["pbc"])

    def __call__(self, tokens: list[list[str]], source: Source) -> Source:
        if self._induced_chunker:
            source = replace(source, chunks=self._induced_chunker.chunk(source.words))
        if self._chunker is None and self._classifier is None and not self._keeps_tags:
            return source
        tags = self._tags(tokens, source.words)
        if self._keeps_tags:
            source = replace(source, tags=tags.values)
        if self._chunker:
            chunks = self._chunker.chunk(
                tokens, tags, device=self._machine.device, threads=self._machine.threads
            )
            source = replace(source, chunks=chunks)
        if self._classifier:
            source = replace(source, boundary_tags=self._classifier.log_probabilities(source.words, tags))
        return source

    def _tags(self, tokens: list[list[str]], words: Ragged) -> Ragged:
        if self._tagger:
            return self._tagger.tag(tokens, device=self._machine.device, threads=self._machine.threads)
        assert self._classes is not None
        return words.with_values(self._classes[words.values])


def load_parser(parts: Mapping[str, Path], machine: Machine) -> Callable[[list[list[str]]], Trees]:
    from hcmt.components.chunking.tagger import Tagger
    from hcmt.components.parsing.parser import Parser

    parser, tagger = Parser.load(parts["parser"]), Tagger.load(parts["tagger"])
    return lambda sentences: parser.parse(sentences, tagger, device=machine.device, threads=machine.threads)

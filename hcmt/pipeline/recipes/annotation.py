"""What systems know about source sentences beyond their words: tags, chunks and phrase boundaries."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from hcmt.pipeline.engine import Annotator
from hcmt.pipeline.machine import Machine
from hcmt.pipeline.recipes.text import corpus_stage, load_corpus
from hcmt.pipeline.recipes.treebank import chunker_stage, tagger_stage
from hcmt.pipeline.run import Run, once
from hcmt.pipeline.stages import Stage, folders
from hcmt.search.source import Source


def chunking_parts(run: Run) -> dict[str, Stage]:
    return {"tagger": tagger_stage(run), "chunker": chunker_stage(run)}


def boundary_parts(run: Run) -> dict[str, Stage]:
    return {}


@once
def corpus_chunks_stage(run: Run) -> Stage:
    """The chunks of the training text's source side."""
    parts = chunking_parts(run)

    def build(folder: Path) -> None:
        corpus = load_corpus(run)
        annotate = annotator(folders(parts), run.machine)
        chunks = annotate(corpus.source_tokens(), Source(corpus.source, corpus.source.values)).chunks
        assert chunks is not None
        chunks.save(folder)

    return run.store.stage("chunks", build, inputs=[corpus_stage(run), *parts.values()])


def annotator(parts: Mapping[str, Path], machine: Machine) -> Annotator:
    if "chunker" not in parts:
        return lambda tokens, source: source
    from hcmt.chunking.chunker import Chunker
    from hcmt.chunking.tagger import Tagger

    tagger, chunker = Tagger.load(parts["tagger"]), Chunker.load(parts["chunker"])

    def annotate(tokens: list[list[str]], source: Source) -> Source:
        tags = tagger.tag(tokens, device=machine.device, threads=machine.threads)
        return replace(
            source, chunks=chunker.chunk(tokens, tags, device=machine.device, threads=machine.threads)
        )

    return annotate

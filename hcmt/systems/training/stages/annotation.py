"""The source's chunker, from a treebank or from the word links, and the training text's chunks."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.core.model_folder.stages import Stage, folders
from hcmt.search.source import Source
from hcmt.systems.analysis import SourceAnalyzer
from hcmt.systems.training.run import Run, once
from hcmt.systems.training.stages.boundaries import induced_chunker_stage
from hcmt.systems.training.stages.text import corpus_stage, load_corpus
from hcmt.systems.training.stages.treebank import chunker_stage, has_treebank, tagger_stage


def chunking_parts(run: Run) -> dict[str, Stage]:
    if has_treebank(run):
        return {"tagger": tagger_stage(run), "chunker": chunker_stage(run)}
    return {"induced_chunker": induced_chunker_stage(run)}


@once
def corpus_chunks_stage(run: Run) -> Stage:
    """The chunks of the training text's source side."""
    return source_chunks_stage(run, chunking_parts(run))


def source_chunks_stage(run: Run, parts: Mapping[str, Stage]) -> Stage:
    def build(folder: Path) -> None:
        corpus = load_corpus(run)
        source = Source(corpus.source, copies=corpus.source.values)  # only decoders read the copies
        chunks = SourceAnalyzer(folders(parts), run.machine)(corpus.source_tokens(), source).chunks
        assert chunks is not None
        chunks.save(folder)

    return run.store.stage("chunks", build, inputs=[corpus_stage(run), *parts.values()])

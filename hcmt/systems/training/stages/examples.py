"""What the example-based systems are made of: an index of the training pairs, and their aligned chunks."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hcmt.components.alignment.chunks import align_chunks
from hcmt.components.alignment.lexicon import estimate_lexicon
from hcmt.components.alignment.links import load_links
from hcmt.components.chunking.chunks import Chunks
from hcmt.components.ebmt.chunk_pairs import ChunkPairs
from hcmt.components.ebmt.dictionary import Dictionary
from hcmt.components.ebmt.examples import Examples
from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.stages import Figures, Stage, folders
from hcmt.search.source import Source
from hcmt.systems.analysis import SourceAnalyzer
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.alignment import aligned_text, alignment_stage
from hcmt.systems.training.stages.annotation import chunking_parts, corpus_chunks_stage, source_chunks_stage
from hcmt.systems.training.stages.boundaries import induced_chunker_stage
from hcmt.systems.training.stages.text import corpus_stage, load_corpus
from hcmt.systems.training.stages.treebank import has_treebank


def examples_stage(run: Run) -> Stage:
    def build(folder: Path) -> None:
        text = aligned_text(run)
        dictionary = Dictionary.of(estimate_lexicon(*text), len(load_corpus(run).codec.source_vocabulary))
        dictionary.save(folder)
        Examples.of(*text, dictionary).save(folder)

    return run.store.stage("examples", build, inputs=[corpus_stage(run), alignment_stage(run)])


def chunk_pair_parts(run: Run) -> dict[str, Stage]:
    """The source's chunker, and the chunk alignment."""
    settings = run.config.ebmt
    if settings.target_treebank:
        parts = chunking_parts(run)
        sides = corpus_chunks_stage(run), _treebank_target_chunks(_with_target_treebank(run))
    elif settings.treebank_side == "source":
        parts = chunking_parts(run)
        sides = corpus_chunks_stage(run), _induced_target_chunks(run)
    else:
        parts = {"induced_chunker": induced_chunker_stage(run)}
        sides = source_chunks_stage(run, parts), _treebank_target_chunks(run)

    def build(folder: Path) -> Figures:
        source, target, links = aligned_text(run)
        starts = Chunks.load(sides[0].folder).starts, Chunks.load(sides[1].folder).starts
        chunk_links = align_chunks(
            source, target, starts, estimate_lexicon(source, target, links), settings.power
        )
        ChunkPairs.of(source, target, starts, chunk_links).save(folder)
        counts = {"source_chunks": int(starts[0].sum()), "target_chunks": int(starts[1].sum())}
        return counts | {"chunk_links": len(chunk_links.values)}

    inputs = [corpus_stage(run), alignment_stage(run), *sides]
    recipe = {"ebmt.power": settings.power, "ebmt.treebank_side": settings.treebank_side}
    return parts | {"chunk_pairs": run.store.stage("chunk_pairs", build, inputs=inputs, settings=recipe)}


def _induced_target_chunks(run: Run) -> Stage:
    settings = run.config.induced

    def build(folder: Path) -> None:
        from hcmt.components.chunking.boundaries.induced import train_induced_chunker

        target, links = load_corpus(run).target, load_links(alignment_stage(run).folder)
        order = np.lexsort((links.values[:, 0], links.values[:, 1], links.row_ids()))
        swapped = links.with_values(np.ascontiguousarray(links.values[order, ::-1]))
        train_induced_chunker(
            target, swapped, load_corpus(run).codec.target_vocabulary.words, None, settings, run.machine
        ).chunk(target).save(folder)

    inputs = [corpus_stage(run), alignment_stage(run)]
    return run.store.stage("target_chunks", build, inputs=inputs, settings={"induced": settings})


def _with_target_treebank(run: Run) -> Run:
    config = run.config
    if config.ebmt.treebank_side == "target":
        raise HcmtError(
            "ebmt.target_treebank and ebmt.treebank_side=target exclude each other: leave out one"
        )
    treebank = replace(config.treebank, name="files", train=config.ebmt.target_treebank)
    return replace(run, config=replace(config, treebank=treebank), remembered={})


def _treebank_target_chunks(run: Run) -> Stage:
    if not has_treebank(run):
        raise HcmtError("ebmt.treebank_side=target needs a treebank of the target language: set treebank=")
    parts = chunking_parts(run)

    def build(folder: Path) -> None:
        corpus = load_corpus(run)
        tokens, text = (
            corpus.codec.usual_tokens(corpus.target),
            Source(corpus.target, copies=corpus.target.values),
        )
        chunks = SourceAnalyzer(folders(parts), run.machine)(tokens.tolist(), text).chunks
        assert chunks is not None
        chunks.save(folder)

    return run.store.stage("target_chunks", build, inputs=[corpus_stage(run), *parts.values()])

"""What word alignments teach about the source: the two boundary classifiers, and chunks with no treebank."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from hcmt.components.alignment.links import load_links
from hcmt.components.chunking.boundaries.settings import PhraseBoundarySettings
from hcmt.core.model_folder.stages import Figures, Stage
from hcmt.core.ragged import Ragged
from hcmt.core.settings import SHARED_SEED, narrow
from hcmt.core.storage import load_array, save_array
from hcmt.systems.training.run import Run, once
from hcmt.systems.training.stages.alignment import alignment_stage
from hcmt.systems.training.stages.text import corpus_stage, load_corpus
from hcmt.systems.training.stages.treebank import has_treebank, tagger_stage


@once
def classes_stage(run: Run) -> Stage:
    """Classes of source words, which stand in for parts of speech."""
    count = run.config.source_classes

    def build(folder: Path) -> None:
        from hcmt.text.classes import induce_classes

        corpus = load_corpus(run)
        words = len(corpus.codec.source_vocabulary)
        save_array(folder, "classes", induce_classes(corpus.source, words, count, seed=SHARED_SEED))

    return run.store.stage("classes", build, inputs=[corpus_stage(run)], settings={"source_classes": count})


def load_classes(folder: Path) -> np.ndarray:
    return load_array(folder, "classes")


def phrase_boundary_parts(run: Run) -> dict[str, Stage]:
    """The classifier, and what gives it each word's tag."""
    settings, machine = narrow(run.config.pbc, PhraseBoundarySettings), run.machine
    tagging = {"tagger": tagger_stage(run)} if has_treebank(run) else {"classes": classes_stage(run)}

    def build(folder: Path) -> Figures:
        from hcmt.components.chunking.boundaries.pbc import train_phrase_boundary_classifier
        from hcmt.components.chunking.tagger import Tagger

        source, links = _aligned(run)
        if has_treebank(run):
            tagger = Tagger.load(tagging["tagger"].folder)
            tags = tagger.tag(
                load_corpus(run).source_tokens(), device=machine.device, threads=machine.threads
            )
        else:
            tags = source.with_values(load_classes(tagging["classes"].folder)[source.values])
        classifier, report = train_phrase_boundary_classifier(source, links, tags, settings, run.machine)
        classifier.save(folder)
        return {"pbc": asdict(report)}

    inputs = [corpus_stage(run), alignment_stage(run), *tagging.values()]
    return tagging | {"pbc": run.store.stage("pbc", build, inputs=inputs, settings={"pbc": settings})}


@once
def chunk_boundary_stage(run: Run) -> Stage:
    settings = run.config.boundary
    classing = [classes_stage(run)] if settings.class_features else []

    def build(folder: Path) -> Figures:
        from hcmt.components.chunking.boundaries.scorer import train_chunk_boundary_scorer

        classes = load_classes(classing[0].folder) if classing else None
        scorer, report = train_chunk_boundary_scorer(*_aligned(run), classes, settings, run.machine)
        scorer.save(folder)
        return {"boundary": asdict(report)}

    inputs = [corpus_stage(run), alignment_stage(run), *classing]
    return run.store.stage("boundary", build, inputs=inputs, settings={"boundary": settings})


@once
def induced_chunker_stage(run: Run) -> Stage:
    settings = run.config.induced

    def build(folder: Path) -> None:
        from hcmt.components.chunking.boundaries.induced import train_induced_chunker

        spellings = load_corpus(run).codec.source_vocabulary.words
        train_induced_chunker(
            *_aligned(run), spellings, load_classes(classes_stage(run).folder), settings, run.machine
        ).save(folder)

    inputs = [corpus_stage(run), alignment_stage(run), classes_stage(run)]
    recipe = {"induced": settings, "treebank.name": run.config.treebank.name}
    return run.store.stage("induced_chunker", build, inputs=inputs, settings=recipe)


def _aligned(run: Run) -> tuple[Ragged, Ragged]:
    return load_corpus(run).source, load_links(alignment_stage(run).folder)

"""The order model, and the choice that `order=auto` comes to."""

import logging
from pathlib import Path

from hcmt.components.alignment.links import load_links
from hcmt.components.chunking.boundaries.examples import sample_sentences
from hcmt.core.model_folder.stages import Stage, folders
from hcmt.core.settings import SHARED_SEED
from hcmt.search.source import Source
from hcmt.systems.analysis import SourceAnalyzer
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.alignment import alignment_stage
from hcmt.systems.training.stages.boundaries import classes_stage, induced_chunker_stage
from hcmt.systems.training.stages.text import corpus_stage, load_corpus
from hcmt.systems.training.stages.treebank import chunker_stage, has_treebank, tagger_stage

log = logging.getLogger(__name__)

SURVEYED_WORDS, SURVEYED_REACH = 200_000, 10
# From these shares of swapped pairs on, dev sets gained. Tiny corpora have links too noisy to tell.
NEAR, FAR = 0.06, 0.13
LEAST_WORDS = 50_000


def choose_order(run: Run) -> str:
    """The option that `order=auto` comes to. It builds the word links."""
    from hcmt.components.ordering.training import swapped_share

    source, links = load_corpus(run).source, load_links(alignment_stage(run).folder)
    if len(source.values) < LEAST_WORDS:
        return "none"
    rows = sample_sentences(source, links, SURVEYED_WORDS, SHARED_SEED)
    share = swapped_share(source.take(rows), links.take(rows), SURVEYED_REACH)
    option = "far" if share >= FAR and run.config.model.family == "chart" else "near"
    if share < NEAR and run.config.preset.name != "best":  # it gains a little even then, but costs time
        option = "none"
    log.info(f"Using order={option}, as {share:.0%} of the pairs of nearby words change places")
    return option


def order_parts(run: Run, use_treebank: bool = True) -> dict[str, Stage]:
    """`use_treebank` is false where the treebank is of the target language."""
    settings = run.config.order
    if settings.model in ("none", "auto"):
        return {}
    with_chunks = settings.model == "chunks"
    if use_treebank and has_treebank(run):
        parts = {"tagger": tagger_stage(run)} | ({"chunker": chunker_stage(run)} if with_chunks else {})
    else:
        parts = {"classes": classes_stage(run)}
        parts |= {"induced_chunker": induced_chunker_stage(run)} if with_chunks else {}

    def build(folder: Path) -> None:
        from hcmt.components.ordering.training import train_order_model

        corpus, links = load_corpus(run), load_links(alignment_stage(run).folder)
        rows = sample_sentences(corpus.source, links, settings.max_words, SHARED_SEED)
        words, tokens = corpus.source.take(rows), corpus.source_tokens()
        analyzer = SourceAnalyzer(folders(parts), run.machine, tags=True)
        source = analyzer([tokens[row] for row in rows], Source(words, copies=words.values))
        assert source.tags is not None
        train_order_model(words, source.tags, source.chunks, links.take(rows), settings, SHARED_SEED).save(
            folder
        )

    inputs = [corpus_stage(run), alignment_stage(run), *parts.values()]
    return parts | {"order": run.store.stage("order", build, inputs=inputs, settings={"order": settings})}

"""Word links: learnt, or the user's own."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hcmt.alignment.settings import AlignmentSettings
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.storage import load_ragged, save_ragged
from hcmt.pipeline.config import Config
from hcmt.pipeline.files import text_output
from hcmt.pipeline.recipes.text import corpus_stage, load_corpus
from hcmt.pipeline.run import Run, once
from hcmt.pipeline.schema import narrow
from hcmt.pipeline.stages import Figures, Stage
from hcmt.text.codec import TextCodec
from hcmt.text.parallel import read_parallel
from hcmt.text.parts import links_of_parts, links_of_wholes, part_origins

log = logging.getLogger(__name__)

ALIGNER = "aligner"  # the subfolder of the model; the user's own links have none


@once
def alignment_stage(run: Run) -> Stage:
    config, machine = run.config.alignment, run.machine
    settings = narrow(config, AlignmentSettings)

    def learn(folder: Path) -> Figures:
        from hcmt.alignment.aligner import train_aligner

        corpus = load_corpus(run)
        vocabularies = corpus.codec.source_vocabulary, corpus.codec.target_vocabulary
        with run.scratch(folder) as scratch:
            aligner = train_aligner(
                corpus.source, corpus.target, *vocabularies, settings,
                threads=machine.threads, memory=machine.memory, scratch=scratch,
            )  # fmt: skip
            aligner.save(folder / ALIGNER)
            return _save_links(aligner.align(corpus.source, corpus.target, threads=machine.threads), folder)

    def read(folder: Path) -> Figures:
        from hcmt.alignment.pharaoh import read_links

        corpus = load_corpus(run)
        sizes = corpus.part_counts
        links = read_links(own[0], (corpus.source if sizes is None else sizes).lengths, corpus.target.lengths)
        return _save_links(links if sizes is None else links_of_parts(links, sizes), folder)

    own = [] if config.links is None else [Path(config.links)]
    if own:
        return run.store.stage("alignment", read, inputs=[corpus_stage(run)], files=own)
    return run.store.stage("alignment", learn, inputs=[corpus_stage(run)], settings={"alignment": settings})


def load_links(folder: Path) -> Ragged:
    """Between the model's words, among which are the parts of compounds."""
    return load_ragged(folder, "links")


def training_links(run: Run) -> Ragged:
    """Between the training text's own tokens."""
    links, sizes = load_links(alignment_stage(run).folder), load_corpus(run).part_counts
    return links if sizes is None else links_of_wholes(links, part_origins(sizes))


def align_lines(
    parts: Mapping[str, Path], sources: Sequence[str], targets: Sequence[str], threads: int
) -> Ragged:
    """Link any sentence pairs with a trained aligner. A pair too long to train on gets no links."""
    from hcmt.alignment.aligner import Aligner

    if "alignment" not in parts or not (parts["alignment"] / ALIGNER).is_dir():
        raise HcmtError(
            "this system has no aligner, as its links or rules came from elsewhere: train task=align"
        )
    if len(sources) != len(targets):
        raise HcmtError(f"{len(sources):,} sentences cannot be paired with {len(targets):,} translations")
    codec = TextCodec.load(parts["corpus"])
    segments = codec.segment(sources, split=False)
    source = Ragged(segments.words.values, segments.words.offsets[segments.line_offsets])
    target = codec.target_vocabulary.encode(codec.target_tokens(targets))
    too_long = np.maximum(segments.whole.words.lengths, target.lengths) > codec.settings.max_length
    if too_long.any():
        log.warning("%d pairs are over corpus.max_length words, and get no links", too_long.sum())
    kept = ~too_long & (np.minimum(source.lengths, target.lengths) > 0)
    source, target = (
        Ragged(side.values[np.repeat(kept, side.lengths)], offsets_of(side.lengths * kept))
        for side in (source, target)
    )
    links = Aligner.load(parts["alignment"] / ALIGNER).align(source, target, threads=threads)
    return links if segments.uncut is None else links_of_wholes(links, segments.origins)


def write_links(parts: Mapping[str, Path], config: Config, pairs: str, threads: int) -> Figures:
    """Align a parallel text, and write its links to `output`."""
    if pairs == "-":
        raise HcmtError(
            "task=align reads pairs from files: set input= to a prefix, or a TSV, CSV or TMX file"
        )
    corpus = config.corpus
    text = read_parallel(Path(pairs), corpus.source, corpus.target, config.encoding or corpus.encoding)
    return print_links(align_lines(parts, text.source, text.references[0], threads), config.output or "-")


def print_links(links: Ragged, output: str) -> Figures:
    from hcmt.alignment.pharaoh import format_links

    with text_output(output) as file:
        file.writelines(f"{line}\n" for line in format_links(links))
    return {"sentences": len(links), "links": len(links.values)}


def _save_links(links: Ragged, folder: Path) -> Figures:
    save_ragged(folder, "links", links)
    return {"links": len(links.values)}

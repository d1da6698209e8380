"""Word links: learnt, or the user's own."""

from pathlib import Path

from hcmt.components.alignment.links import AlignedText, load_links, save_links
from hcmt.components.alignment.settings import AlignmentSettings
from hcmt.core.model_folder.stages import Figures, Stage
from hcmt.core.ragged import Ragged
from hcmt.core.settings import narrow
from hcmt.systems.parts import ALIGNER, NEGATION
from hcmt.systems.training.run import Run, once
from hcmt.systems.training.stages.text import corpus_stage, load_corpus
from hcmt.text.parts import links_of_parts, links_of_wholes, part_origins
from hcmt.translation.meaning.negation import Negation
from hcmt.translation.meaning.usage import sampled


@once
def alignment_stage(run: Run) -> Stage:
    config, machine = run.config.alignment, run.machine
    settings = narrow(config, AlignmentSettings)

    def learn(folder: Path) -> Figures:
        from hcmt.components.alignment.aligner import train_aligner

        corpus = load_corpus(run)
        vocabularies = corpus.codec.source_vocabulary, corpus.codec.target_vocabulary
        with run.scratch(folder) as scratch:
            aligner = train_aligner(corpus.source, corpus.target, vocabularies, settings, machine, scratch)
            aligner.save(folder / ALIGNER)
            links = aligner.align(corpus.source, corpus.target, threads=machine.threads)
        text = AlignedText(corpus.source, corpus.target, links)
        negation = Negation.learn(sampled(text), corpus.codec)
        negation.save(folder / ALIGNER / NEGATION)
        return _save_links(negation.mended_links(text), folder)

    def read(folder: Path) -> Figures:
        from hcmt.text.formats.pharaoh import read_links

        corpus = load_corpus(run)
        sizes = corpus.part_counts
        links = read_links(own[0], (corpus.source if sizes is None else sizes).lengths, corpus.target.lengths)
        return _save_links(links if sizes is None else links_of_parts(links, sizes), folder)

    own = [] if config.links is None else [Path(config.links)]
    if own:
        return run.store.stage("alignment", read, inputs=[corpus_stage(run)], files=own)
    return run.store.stage(
        "alignment", learn, inputs=[corpus_stage(run)], settings={"alignment": settings}, revision=4
    )


def aligned_text(run: Run) -> AlignedText:
    """In the model's words, among which are the parts of compounds."""
    corpus = load_corpus(run)
    return AlignedText(corpus.source, corpus.target, load_links(alignment_stage(run).folder))


def training_links(run: Run) -> Ragged:
    """Between the training text's own tokens."""
    corpus, links = load_corpus(run), load_links(alignment_stage(run).folder)
    links, sizes = corpus.codec.target_words.whole_links(links, corpus.target), corpus.part_counts
    return links if sizes is None else links_of_wholes(links, part_origins(sizes))


def _save_links(links: Ragged, folder: Path) -> Figures:
    save_links(folder, links)
    return {"links": len(links.values)}

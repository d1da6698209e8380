"""The model that writes names in the target's script."""

import logging
from pathlib import Path

import numpy as np

from hcmt.components.alignment.links import load_links
from hcmt.components.chunking.boundaries.examples import sample_sentences
from hcmt.components.transliteration.candidates import find_candidates, script_of
from hcmt.components.transliteration.mining import Unit, mine
from hcmt.components.transliteration.model import Transliterator
from hcmt.core.model_folder.stages import Figures, Stage
from hcmt.core.ragged import Ragged
from hcmt.core.settings import SHARED_SEED
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.alignment import alignment_stage
from hcmt.systems.training.stages.text import corpus_stage, load_corpus
from hcmt.text.corpus import Corpus
from hcmt.text.restoring.casing import Casing
from hcmt.text.restoring.marks import main_script

log = logging.getLogger(__name__)

MOST_WORDS = 2_000_000
LEAST_NAMES = 100


def transliteration_stage(run: Run) -> Stage | None:
    """Its folder is empty unless the corpus has two scripts, and mostly transliterates its names."""
    if run.config.corpus.tokenized:
        return None

    def build(folder: Path) -> Figures:
        names = mine_names(load_corpus(run), load_links(alignment_stage(run).folder))
        if names:
            log.info(f"found {len(names):,} transliterated names")
            with run.scratch(folder) as scratch:
                Transliterator.estimate(names, scratch).save(folder)
        return {"transliterated_names": len(names)}

    return run.store.stage("transliteration", build, inputs=[corpus_stage(run), alignment_stage(run)])


def mine_names(corpus: Corpus, links: Ragged) -> list[list[Unit]]:
    codec = corpus.codec
    spellings = codec.source_vocabulary.words, codec.target_vocabulary.words
    source, target = (main_script(words, script_of) for words in spellings)
    if source == target:
        return []
    habits = codec.conventions
    may_be_name = (
        _not_lower(spellings[0], habits.source.casing),
        _not_lower(spellings[1], habits.target.casing),
    )
    rows = sample_sentences(corpus.source, links, MOST_WORDS, SHARED_SEED)
    sides = corpus.source.take(rows), corpus.target.take(rows)
    pairs, copied = find_candidates(sides, links.take(rows), spellings, (source, target), may_be_name)
    names = mine(pairs) if len(pairs) >= LEAST_NAMES else []
    return names if len(names) >= max(LEAST_NAMES, copied) else []


def _not_lower(words: list[str], casing: Casing) -> np.ndarray:
    """(word,) bool: it usually has a capital, or its script has none."""
    return np.array([not word.islower() for word in casing.usual(np.array(words, object))])

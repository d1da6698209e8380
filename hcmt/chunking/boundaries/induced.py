"""Chunks for any language, with no treebank: short runs of words that translation leaves together.

A chunk's type is the pair of coarse classes of its first and last word.
"""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from hcmt.chunking.boundaries.examples import sample_sentences
from hcmt.chunking.boundaries.gaps import loose_gaps
from hcmt.chunking.boundaries.scorer import ChunkBoundaryScorer, classes_of, fit_scorer
from hcmt.chunking.boundaries.settings import ChunkBoundarySettings, InducedChunkerSettings
from hcmt.chunking.chunks import Chunks
from hcmt.core.compiled import tight_kernel
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_array, load_json, save_array, save_json
from hcmt.core.threads import blocks
from hcmt.text.classes import FIRST_CLASS, induce_classes
from hcmt.text.vocabulary import RESERVED

SENTENCES_PER_BLOCK = 4096


@dataclass(frozen=True, eq=False)
class InducedChunker:
    settings: InducedChunkerSettings
    scorer: ChunkBoundaryScorer  # of `loose_gaps`
    edge_classes: np.ndarray  # (vocabulary,) int32, from 0 (rare words) to `settings.edge_classes`

    @property
    def type_names(self) -> tuple[str, ...]:
        classes = range(self.settings.edge_classes + 1)
        return tuple(f"C{first}_{last}" for first in classes for last in classes)

    def chunk(self, words: Ragged) -> Chunks:
        starts = np.empty(len(words.values), bool)
        for first, stop in blocks(len(words), SENTENCES_PER_BLOCK):
            holds = 1 - self.scorer.probabilities(words.slice(first, stop))
            own = starts[words.offsets[first] : words.offsets[stop]]
            cut_runs(holds, float(self.settings.threshold), self.settings.max_length, own)
        classes = classes_of(words.values, self.edge_classes)
        types = classes[starts] * (self.settings.edge_classes + 1) + classes[np.roll(starts, -1)]
        return Chunks(words.with_values(types[np.cumsum(starts) - 1]), starts, self.type_names)

    def save(self, folder: Path) -> None:
        save_json(folder, "induced_chunker", asdict(self.settings))
        self.scorer.save(folder)
        save_array(folder, "edge_classes", self.edge_classes)

    @classmethod
    def load(cls, folder: Path) -> "InducedChunker":
        settings = InducedChunkerSettings(**load_json(folder, "induced_chunker"))
        return cls(settings, ChunkBoundaryScorer.load(folder), load_array(folder, "edge_classes"))


def train_induced_chunker(
    source: Ragged,
    links: Ragged,
    classes: np.ndarray | None,
    settings: InducedChunkerSettings,
    *,
    device: str,
    threads: int,
    seed: int,
) -> InducedChunker:
    """`classes`, (vocabulary,), are features of the scorer; the few that name chunks are induced here."""
    if not 0 <= settings.threshold <= 1 or settings.max_length < 1:
        raise HcmtError(
            f"induced chunks have threshold {settings.threshold} and max_length {settings.max_length}: "
            "give a probability and at least 1 word"
        )
    scoring = ChunkBoundarySettings()
    rows = sample_sentences(source, links, scoring.max_words, seed)
    if not len(rows):
        raise HcmtError("no sentence pair has a link to induce chunks from: give more text, or a treebank")
    words = source.take(rows)
    labels = words.with_values(loose_gaps(words, links.take(rows)))
    scorer = fit_scorer(words, labels, classes, scoring, device=device, threads=threads)
    size = max(int(source.values.max()) + 1, len(RESERVED))
    coarse = induce_classes(source, size, settings.edge_classes, seed=seed)
    return InducedChunker(settings, scorer, np.maximum(coarse - FIRST_CLASS + 1, 0).astype(np.int32))


@tight_kernel
def cut_runs(holds: np.ndarray, threshold: float, max_length: int, starts: np.ndarray) -> None:
    """Mark the words that open a chunk, given the probability that each holds on to the next."""
    opened = 0
    for word in range(len(holds)):
        starts[word] = False
        if word == 0 or holds[word - 1] <= threshold:
            opened = word
        elif word - opened == max_length:
            weakest = opened
            for gap in range(opened, word):
                if holds[gap] <= holds[weakest]:
                    weakest = gap
            opened = weakest + 1
        starts[opened] = True

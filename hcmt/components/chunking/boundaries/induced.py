"""Chunks for any language, with no treebank: short phrases that translation leaves together.

A chunk's type is the pair of coarse classes of its first and last word.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from hcmt.components.chunking.boundaries.examples import sample_sentences
from hcmt.components.chunking.boundaries.gaps import loose_gaps
from hcmt.components.chunking.boundaries.joints import JointScorer, fit_joints
from hcmt.components.chunking.boundaries.scorer import ChunkBoundaryScorer, classes_of, fit_scorer
from hcmt.components.chunking.boundaries.settings import ChunkBoundarySettings, InducedChunkerSettings
from hcmt.components.chunking.chunks import Chunks
from hcmt.core.compiled import tight_kernel
from hcmt.core.errors import HcmtError
from hcmt.core.machine import Machine
from hcmt.core.ragged import Ragged
from hcmt.core.settings import SHARED_SEED
from hcmt.core.storage import load_array, load_json, save_array, save_json
from hcmt.core.threads import blocks
from hcmt.text.classes import FIRST_CLASS, induce_classes

SENTENCES_PER_BLOCK = 4096
CLASSES = 50  # for a side that has none


@dataclass(frozen=True, eq=False)
class InducedChunker:
    settings: InducedChunkerSettings
    scorer: JointScorer | ChunkBoundaryScorer  # with a threshold the latter, of `loose_gaps`
    edge_classes: np.ndarray  # (vocabulary,) int32, from 0 (rare words) to `settings.edge_classes`

    @property
    def type_names(self) -> tuple[str, ...]:
        classes = range(self.settings.edge_classes + 1)
        return tuple(f"C{first}_{last}" for first in classes for last in classes)

    def chunk(self, words: Ragged) -> Chunks:
        starts = np.empty(len(words.values), bool)
        threshold = 0.5 if self.settings.threshold is None else float(self.settings.threshold)
        for first, stop in blocks(len(words), SENTENCES_PER_BLOCK):
            holds = 1 - self.scorer.probabilities(words.slice(first, stop))
            own = starts[words.offsets[first] : words.offsets[stop]]
            cut_runs(holds, threshold, self.settings.max_length, own)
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
        scorer = JointScorer.load(folder) if settings.threshold is None else ChunkBoundaryScorer.load(folder)
        return cls(settings, scorer, load_array(folder, "edge_classes"))


def train_induced_chunker(
    source: Ragged,
    links: Ragged,
    spellings: Sequence[str],
    classes: np.ndarray | None,
    settings: InducedChunkerSettings,
    machine: Machine,
) -> InducedChunker:
    """`classes`, (vocabulary,), are features of the scorer; the few that name chunks are induced here."""
    scoring = ChunkBoundarySettings()
    rows = sample_sentences(source, links, scoring.max_words, SHARED_SEED)
    if not len(rows):
        raise HcmtError("no sentence pair has a link to induce chunks from: give more text, or a treebank")
    words, links = source.take(rows), links.take(rows)
    scorer: JointScorer | ChunkBoundaryScorer
    if settings.threshold is None:
        classes = (
            induce_classes(source, len(spellings), CLASSES, seed=SHARED_SEED) if classes is None else classes
        )
        scorer = fit_joints(words, links, spellings, classes, settings.mean_length)
    else:
        labels = words.with_values(loose_gaps(words, links))
        scorer = fit_scorer(words, labels, classes, scoring, machine)
    coarse = induce_classes(source, len(spellings), settings.edge_classes, seed=SHARED_SEED)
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

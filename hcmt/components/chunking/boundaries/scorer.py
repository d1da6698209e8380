"""The chunking scorer of the dynamic-chunking paper: the probability of a chunk boundary after each word."""

import logging
from dataclasses import dataclass

import numpy as np

from hcmt.components.chunking.boundaries.examples import require_sentences, sample_sentences
from hcmt.components.chunking.boundaries.gap_counts import GapCounts
from hcmt.components.chunking.boundaries.gaps import chunk_boundaries, sentence_ends
from hcmt.components.chunking.boundaries.settings import ChunkBoundarySettings
from hcmt.components.classifiers.features import FeatureIndex, parse_templates
from hcmt.components.classifiers.fitting import Fitting
from hcmt.components.classifiers.maxent import MaxEnt
from hcmt.core.errors import HcmtError
from hcmt.core.machine import Machine
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged
from hcmt.core.settings import SHARED_SEED
from hcmt.core.storage import Saved
from hcmt.text.vocabulary import UNKNOWN

log = logging.getLogger(__name__)

WEIGHTS_SHARE = 1 / 3  # of the sentences fit the weights; the others give the counts
MIN_FEATURE_COUNT = 3
CLASS_PATTERNS = (
    *(f"class[{offset}]" for offset in range(-2, 4)),
    *(f"class[{offset}] class[{offset + 1}]" for offset in range(-1, 2)),
)


@dataclass(frozen=True)
class ChunkBoundaryReport:
    """Figures from 0 to 1, over the gaps inside sentences, each judged by a scorer that had not seen it."""

    accuracy: float
    majority_accuracy: float
    boundary_share: float
    gaps: int


@dataclass(frozen=True, eq=False)
class ChunkBoundaryScorer(Saved):
    counts: GapCounts
    classes: np.ndarray  # (vocabulary,) int32; empty without class features
    features: FeatureIndex
    model: MaxEnt

    def probabilities(self, words: Ragged) -> np.ndarray:
        """(word,) float32: of a boundary after each word, which is 1 at the end of a sentence."""
        features = self.features.extract(_class_table(words, self.classes))
        probabilities = np.exp(self.model.log_probabilities(features, self.counts.features(words))[:, 1])
        probabilities[sentence_ends(words)] = 1
        return probabilities


def train_chunk_boundary_scorer(
    source: Ragged,
    links: Ragged,
    classes: np.ndarray | None,
    settings: ChunkBoundarySettings,
    machine: Machine,
) -> tuple[ChunkBoundaryScorer, ChunkBoundaryReport]:
    """A scorer trained on all sentences, and the accuracy that cross-validation finds for such a scorer."""
    if settings.folds < 2:
        raise HcmtError(f"cross-validation cannot use {settings.folds} folds: ask for at least 2")
    rows = sample_sentences(source, links, settings.max_words, SHARED_SEED)
    require_sentences(len(rows), 2, "chunk boundary scorer")
    words = source.take(rows)
    labels = words.with_values(chunk_boundaries(words, links.take(rows)))

    def fit(rows: np.ndarray) -> ChunkBoundaryScorer:
        return fit_scorer(words.take(rows), labels.take(rows), classes, settings, machine)

    everything = np.arange(len(words))
    folds = np.array_split(everything, min(settings.folds, len(words)))
    predicted = []
    with Progress("cross-validating chunk boundaries", len(folds), "folds") as progress:
        for fold in folds:
            predicted.append(fit(np.delete(everything, fold)).probabilities(words.take(fold)) > 0.5)
            progress.advance()
    inner = ~sentence_ends(words)
    report = score_boundaries(np.concatenate(predicted)[inner], labels.values[inner])
    log.info("chunk boundaries: accuracy %.3f, majority %.3f", report.accuracy, report.majority_accuracy)
    return fit(everything), report


def fit_scorer(
    words: Ragged,
    labels: Ragged,
    classes: np.ndarray | None,
    settings: ChunkBoundarySettings,
    machine: Machine,
) -> ChunkBoundaryScorer:
    """Learn the bool `labels` of shuffled sentences: counts from one part, weights from the other."""
    from hcmt.components.classifiers.maxent_training import train_maxent  # imports torch

    cut, stop = int(len(words) * (1 - WEIGHTS_SHARE)), len(words)
    counts = GapCounts.collect(words.slice(0, cut), labels.slice(0, cut).values)
    words, labels = words.slice(cut, stop), labels.slice(cut, stop)
    if classes is None or not settings.class_features:
        classes = np.zeros(0, np.int32)
    table = _class_table(words, classes)
    templates = parse_templates(["class"], CLASS_PATTERNS if len(classes) else [""])
    index = FeatureIndex.fit(templates, table, MIN_FEATURE_COUNT)
    examples = ~sentence_ends(words)
    if not examples.any():  # sentences of one word, as in a dictionary: every word ends a chunk
        examples = ~examples
    model = train_maxent(
        index.extract(table)[examples],
        counts.features(words)[examples],
        labels.values[examples].astype(np.int8),
        (index.size, 2),
        Fitting(settings.l2, settings.iterations, "training chunk boundaries"),
        machine,
    )
    return ChunkBoundaryScorer(counts, classes, index, model)


def score_boundaries(predicted: np.ndarray, gold: np.ndarray) -> ChunkBoundaryReport:
    gaps = max(len(gold), 1)
    share = float(gold.sum() / gaps)
    return ChunkBoundaryReport(
        1 - float((predicted != gold).sum() / gaps), max(share, 1 - share), share, len(gold)
    )


def classes_of(words: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """The class of each word id; ids beyond the table are unknown words."""
    return classes[np.where(words < len(classes), words, UNKNOWN)]


def _class_table(words: Ragged, classes: np.ndarray) -> Ragged:
    column = classes_of(words.values, classes) if len(classes) else np.zeros(len(words.values), np.int32)
    return words.with_values(column[:, None])

"""The phrase boundary classifier (He, Meng and Yu, 2010): a word's b/m/e/s tag from the words around it."""

import logging
from dataclasses import dataclass

import numpy as np

from hcmt.components.chunking.boundaries.examples import require_sentences, sample_sentences
from hcmt.components.chunking.boundaries.settings import PhraseBoundarySettings
from hcmt.components.chunking.boundaries.spans import TAG_NAMES, translation_span_tags
from hcmt.components.classifiers.features import FeatureIndex, parse_templates
from hcmt.components.classifiers.fitting import Fitting
from hcmt.components.classifiers.maxent import MaxEnt
from hcmt.core.errors import HcmtError
from hcmt.core.machine import Machine
from hcmt.core.ragged import Ragged
from hcmt.core.settings import SHARED_SEED
from hcmt.core.storage import Saved

log = logging.getLogger(__name__)

HELD_OUT_SHARE = 0.1
MIN_FEATURE_COUNT = 3


@dataclass(frozen=True)
class PhraseBoundaryReport:
    """Figures from 0 to 1, on sentences that were held out of training."""

    accuracy: float
    majority_accuracy: float  # of always giving the tag that is commonest in those sentences
    f1: dict[str, float]  # by tag
    words: int


@dataclass(frozen=True, eq=False)
class PhraseBoundaryClassifier(Saved):
    features: FeatureIndex
    model: MaxEnt

    def log_probabilities(self, words: Ragged, tags: Ragged) -> np.ndarray:
        """(word, 4) float32 natural logs, in the order B, M, E, S."""
        return self.model.log_probabilities(self.features.extract(_columns(words, tags)))


def train_phrase_boundary_classifier(
    source: Ragged, links: Ragged, tags: Ragged, settings: PhraseBoundarySettings, machine: Machine
) -> tuple[PhraseBoundaryClassifier, PhraseBoundaryReport]:
    """`tags` holds each word's part of speech or class. A tenth of the sentences is held out."""
    from hcmt.components.classifiers.maxent_training import train_maxent  # imports torch

    rows = sample_sentences(source, links, settings.max_words, SHARED_SEED)
    require_sentences(len(rows), 2, "phrase boundary classifier")
    held_out, training = np.split(rows, [max(1, int(HELD_OUT_SHARE * len(rows)))])
    table = _columns(source.take(training), tags.take(training))
    templates = parse_templates(["word", "tag"], feature_patterns(settings))
    features = FeatureIndex.fit(templates, table, MIN_FEATURE_COUNT)
    model = train_maxent(
        features.extract(table),
        None,
        translation_span_tags(table, links.take(training)),
        (features.size, len(TAG_NAMES)),
        Fitting(settings.l2, settings.iterations, "training phrase boundaries"),
        machine,
    )
    classifier = PhraseBoundaryClassifier(features, model)
    words = source.take(held_out)
    predicted = classifier.log_probabilities(words, tags.take(held_out)).argmax(axis=1)
    report = score_tags(predicted, translation_span_tags(words, links.take(held_out)))
    log.info("phrase boundaries: accuracy %.3f, majority %.3f", report.accuracy, report.majority_accuracy)
    return classifier, report


def feature_patterns(settings: PhraseBoundarySettings) -> list[str]:
    window = settings.window
    if window < 0:
        raise HcmtError(f"the phrase boundary classifier's window is {window}: give 0 or more words")
    patterns = [f"{column}[{offset}]" for column in ("word", "tag") for offset in range(-window, window + 1)]
    if settings.pair_features and window:
        near = min(window, 2)
        patterns += [f"tag[{offset}] tag[{offset + 1}]" for offset in range(-near, near)]
        patterns += ["word[-1] word[0]", "word[0] word[1]", "tag[-1] word[0]", "word[0] tag[1]"]
    return patterns


def score_tags(predicted: np.ndarray, gold: np.ndarray) -> PhraseBoundaryReport:
    right, given, wanted = (
        np.bincount(tags, minlength=len(TAG_NAMES)) for tags in (gold[predicted == gold], predicted, gold)
    )
    f1 = 2 * right / np.maximum(given + wanted, 1)
    return PhraseBoundaryReport(
        accuracy=float(right.sum() / len(gold)),
        majority_accuracy=float(wanted.max() / len(gold)),
        f1=dict(zip(TAG_NAMES, f1.tolist(), strict=True)),
        words=len(gold),
    )


def _columns(words: Ragged, tags: Ragged) -> Ragged:
    return words.with_values(np.column_stack([words.values, tags.values]))

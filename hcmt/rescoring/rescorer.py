"""The second pass: more features for each sentence's k best translations, and a new order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged
from hcmt.core.threads import blocks, thread_map
from hcmt.rescoring.consensus import consensus, posteriors
from hcmt.rescoring.events import Translations
from hcmt.search.batching import LISTED_WORDS
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source
from hcmt.search.system import System

JOINT_FEATURES = ("joint_words", "joint_places", "joint_fertilities", "rare_words")
CONSENSUS = "consensus"
NETWORK_SENTENCES = 16  # at once


class Scorer(Protocol):
    def score(self, translations: Translations) -> np.ndarray:
        """(translation, feature): the JOINT_FEATURES."""


def k_best_lists(system: System, source: Source, k: int) -> Iterator[tuple[Source, Hypotheses, Ragged]]:
    """Some sentences at a time, in order, with their translations and those translations' word links."""
    part_of = source.words.offsets[:-1] * k // LISTED_WORDS
    with Progress("rescoring", len(source), "sentences") as progress:
        for rows in np.split(np.arange(len(source)), np.flatnonzero(np.diff(part_of)) + 1):
            part = source.take(rows)
            hypotheses = system.decode(part, k, derivations=True)
            yield part, hypotheses, system.word_links(hypotheses)
            progress.advance(len(rows))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Joint models, whose features are averaged. There may be none."""

    models: Sequence[Scorer] = ()
    threads: int = 1  # each takes its own sentences, as torch's threads would mostly wait on such small steps

    @property
    def names(self) -> tuple[str, ...]:
        return JOINT_FEATURES if self.models else ()

    def extend(self, source: Source, hypotheses: Hypotheses, links: Ragged) -> Hypotheses:
        """Add the features. The scores stay those of the first pass."""
        if not self.models:
            return hypotheses
        sentences, words = hypotheses.sentence_ids(), hypotheses.words
        ids, copied = words.values.copy(), np.flatnonzero(words.values < 0)
        owners = sentences[np.searchsorted(words.offsets, copied, "right") - 1]
        ids[copied] = source.copies[source.words.offsets[owners] - 1 - ids[copied]]

        lists, words = Ragged(np.arange(len(words)), hypotheses.offsets), words.with_values(ids)
        added = np.empty((len(words), len(JOINT_FEATURES)))

        def score(block: np.ndarray) -> None:
            rows = lists.take(block)
            translations = Translations(
                source.words.take(block), rows.row_ids(), words.take(rows.values), links.take(rows.values)
            )
            added[rows.values] = np.mean([model.score(translations) for model in self.models], axis=0)

        order = np.argsort(-source.words.lengths, kind="stable")  # a block is padded to its longest
        jobs = [order[start:stop] for start, stop in blocks(len(source), NETWORK_SENTENCES)]
        for _ in thread_map(score, jobs, min(self.threads, len(jobs))):
            pass
        return replace(hypotheses, features=np.concatenate([hypotheses.features, added], axis=1))


def with_consensus(hypotheses: Hypotheses, scores: np.ndarray) -> Hypotheses:
    """`scores` are the logarithms of each hypothesis' share of the evidence, but for a constant."""
    values = consensus(hypotheses.offsets, hypotheses.words, posteriors(hypotheses.offsets, scores))
    return replace(hypotheses, features=np.column_stack([hypotheses.features, values]))


def ranked(hypotheses: Hypotheses, weights: np.ndarray, k: int) -> Hypotheses:
    scores, sentences = (hypotheses.features * weights).sum(axis=1), hypotheses.sentence_ids()
    order = np.lexsort((-scores, sentences))
    kept = np.arange(len(order)) - hypotheses.offsets[sentences] < k
    offsets = np.searchsorted(sentences[kept], np.arange(len(hypotheses) + 1))
    return replace(hypotheses, scores=scores).select(order[kept], offsets)


@dataclass(frozen=True, eq=False)
class Rescorer:
    ensemble: Ensemble
    depth: int  # how many translations of a sentence it wants from the first pass
    names: tuple[str, ...]  # of the first pass' features, the joint models', and CONSENSUS if it is used
    weights: np.ndarray  # (feature,) float64
    sharpness: float  # turns the score of the other features into CONSENSUS' log posterior

    def decode(self, system: System, source: Source, k: int) -> Hypotheses:
        """At most `depth` of each sentence, with their derivations."""
        return Hypotheses.concatenate([self(*part, k) for part in k_best_lists(system, source, self.depth)])

    def __call__(self, source: Source, hypotheses: Hypotheses, links: Ragged, k: int) -> Hypotheses:
        hypotheses = self.ensemble.extend(source, hypotheses, links)
        if self.names[-1] == CONSENSUS:
            scores = (hypotheses.features * self.weights[:-1]).sum(axis=1)
            hypotheses = with_consensus(hypotheses, self.sharpness * scores)
        return ranked(hypotheses, self.weights, k)

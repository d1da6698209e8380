"""The second pass: more features for each sentence's k best translations, and a new order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from hcmt.core.machine import Machine
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import best_of_groups, places
from hcmt.core.storage import load_json, save_json
from hcmt.core.threads import thread_map
from hcmt.ranking.rescoring.consensus import consensus, posteriors
from hcmt.ranking.rescoring.events import LinkedTranslations
from hcmt.ranking.rescoring.settings import RescoringSettings
from hcmt.search.batching import LISTED_WORDS, runs_by_length
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source
from hcmt.search.system import System

CONSENSUS = "consensus"
NETWORK_WORDS = 400  # of the source, at once
# Words times k in the lists that a CPU's thread has at a time. Longer arrays would each be new memory.
LISTED_A_THREAD = 240_000


class TranslationScorer(Protocol):
    @property
    def features(self) -> tuple[str, ...]: ...

    def score(self, translations: LinkedTranslations) -> np.ndarray:
        """(translation, feature)."""


def map_k_best_lists(
    finish: Callable[[Source, Hypotheses, Ragged], Hypotheses],
    system: System,
    source: Source,
    k: int,
    listed: int,
) -> Hypotheses:
    """`finish` gets some sentences of like length, their translations, and those translations' word links."""
    found, parts = [], runs_by_length(source, listed // k)
    with Progress("rescoring", len(source), "sentences") as progress:
        for rows in parts:
            part = source.take(rows)
            hypotheses = system.decode(part, k, derivations=True)
            found.append(finish(part, hypotheses, system.word_links(hypotheses)))
            progress.advance(len(rows))
    return Hypotheses.concatenate(found).take(np.argsort(np.concatenate(parts)))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Any number of models with the same features. Its own are their means."""

    models: Sequence[TranslationScorer] = ()
    threads: int = 1  # each takes its own sentences, as torch's threads would mostly wait on such small steps
    kept: int | None = None  # of the features, as an older rescorer has no weights for the last
    listed: int = LISTED_WORDS  # words times k in the lists of one step

    @classmethod
    def load(cls, folders: Sequence[Path], machine: Machine) -> "Ensemble":
        if not folders:
            return cls()
        from hcmt.ranking.rescoring.joint import JointModel  # imports torch

        device = machine.torch_device(threads=1)
        models = [JointModel.load(folder, device) for folder in folders]
        if device != "cpu":
            return cls(models, machine.threads)
        return cls(models, machine.threads, listed=LISTED_A_THREAD * machine.threads)

    @property
    def names(self) -> tuple[str, ...]:
        return self.models[0].features[: self.kept] if self.models else ()

    def extend(self, source: Source, hypotheses: Hypotheses, links: Ragged) -> Hypotheses:
        """Add the features. The scores stay those of the first pass."""
        if not self.models:
            return hypotheses
        added = self.features(source, hypotheses, links)
        return replace(hypotheses, features=np.concatenate([hypotheses.features, added], axis=1))

    def features(self, source: Source, hypotheses: Hypotheses, links: Ragged) -> np.ndarray:
        """(hypothesis, feature)."""
        sentences, words = hypotheses.sentence_ids(), hypotheses.words
        ids, copied = words.values.copy(), np.flatnonzero(words.values < 0)
        owners = sentences[np.searchsorted(words.offsets, copied, "right") - 1]
        ids[copied] = source.copies[source.words.offsets[owners] - 1 - ids[copied]]

        lists, words = Ragged(np.arange(len(words)), hypotheses.offsets), words.with_values(ids)
        added = np.zeros((len(words), len(self.names)))

        def score(block: np.ndarray) -> None:
            rows = lists.take(block)
            translations = LinkedTranslations(
                source.words.take(block), rows.row_ids(), words.take(rows.values), links.take(rows.values)
            )
            scores = [model.score(translations)[:, : self.kept] for model in self.models]
            added[rows.values] = np.mean(scores, axis=0)

        jobs = runs_by_length(source, NETWORK_WORDS)  # a block is padded to its longest
        for _ in thread_map(score, jobs, min(self.threads, len(jobs))):
            pass
        return added


def with_consensus(hypotheses: Hypotheses, scores: np.ndarray) -> Hypotheses:
    """`scores` are the logarithms of each hypothesis' share of the evidence, but for a constant."""
    values = consensus(hypotheses.offsets, hypotheses.words, posteriors(hypotheses.offsets, scores))
    return replace(hypotheses, features=np.column_stack([hypotheses.features, values]))


def _scores(hypotheses: Hypotheses, weights: np.ndarray) -> np.ndarray:
    """By the features that they have so far."""
    return (hypotheses.features * weights[: hypotheses.features.shape[1]]).sum(axis=1)


def _best(hypotheses: Hypotheses, scores: np.ndarray, k: int) -> Hypotheses:
    """A score of -inf leaves a hypothesis out."""
    sentences = hypotheses.sentence_ids()
    rows = best_of_groups(sentences, scores, k)
    rows = rows[scores[rows] > -np.inf]
    offsets = np.searchsorted(sentences[rows], np.arange(len(hypotheses) + 1))
    return replace(hypotheses, scores=scores).select(rows, offsets)


@dataclass(frozen=True, eq=False)
class Rescorer:
    ensemble: Ensemble
    settings: RescoringSettings
    names: tuple[str, ...]  # of the first pass' features, the joint models', and CONSENSUS if it is used
    weights: np.ndarray  # (feature,) float64
    sharpness: float  # turns the score of the other features into CONSENSUS' log posterior

    @property
    def depth(self) -> int:
        return self.settings.k_best

    def save(self, folder: Path) -> None:
        weights = dict(zip(self.names, self.weights.tolist(), strict=True))
        save_json(folder, "rescoring", {"weights": weights, "sharpness": self.sharpness})

    @classmethod
    def load(cls, folder: Path, ensemble: Ensemble, settings: RescoringSettings) -> "Rescorer":
        saved = load_json(folder, "rescoring")
        weights = saved["weights"]
        ensemble = replace(ensemble, kept=sum(name in weights for name in ensemble.names))
        return cls(ensemble, settings, tuple(weights), np.array(list(weights.values())), saved["sharpness"])

    def decode(self, system: System, source: Source, k: int) -> Hypotheses:
        """At most `depth` of each sentence, with their derivations."""
        return map_k_best_lists(partial(self, k=k), system, source, self.depth, self.ensemble.listed)

    def __call__(self, source: Source, hypotheses: Hypotheses, links: Ragged, k: int) -> Hypotheses:
        """However long a list is asked for, the shortlist alone decides what opens it."""
        shortlist = self.depth
        if self.settings.shortlist and len(self.ensemble.models) > 1:
            shortlist = self.settings.shortlist
            lists = self._cascade(source, replace(hypotheses, links=links), max(shortlist, k))
        else:
            lists = self.ensemble.extend(source, hypotheses, links)
        is_late = places(Ragged(lists.scores, lists.offsets)) >= shortlist
        if self.names[-1] == CONSENSUS:
            evidence = self.sharpness * _scores(lists, self.weights)
            lists = with_consensus(lists, np.where(is_late, -np.inf, evidence))
        scores = _scores(lists, self.weights)
        bests = np.maximum.reduceat(np.where(is_late, -np.inf, scores), lists.offsets[:-1])
        return _best(lists, np.where(scores > bests[lists.sentence_ids()], -np.inf, scores), k)

    def _cascade(self, source: Source, hypotheses: Hypotheses, k: int) -> Hypotheses:
        """The k best by the first model alone, in that order, with the features of all."""
        own, models = hypotheses.features.shape[1], self.ensemble.models
        assert hypotheses.links is not None
        lists = replace(self.ensemble, models=models[:1]).extend(source, hypotheses, hypotheses.links)
        lists = _best(lists, _scores(lists, self.weights), k)
        assert lists.links is not None
        others = replace(self.ensemble, models=models[1:]).features(source, lists, lists.links)
        lists.features[:, own:] += (others - lists.features[:, own:]) * (1 - 1 / len(models))
        return lists

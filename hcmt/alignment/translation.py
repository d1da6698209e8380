"""Word translation probabilities in both directions, from one table of link counts.

p(e | f) mixes the count of (f, e) with the counts of their stems, a bonus for equal spelling, and a
sparse prior. The rarer f is, the more the mixture leans on the last three.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hcmt.alignment.pair_counts import (
    PAIR,
    SQUARES,
    SUM,
    UNIT,
    PairCounter,
    PairTable,
    build_pair_table,
    count_of,
    pack,
    pair_of,
    unpack,
)
from hcmt.alignment.spelling import Spellings
from hcmt.core.compiled import tight_kernel

P = dict(loo=0.9, least=0.02, alpha=3.0, beta=5.0, gamma=0.5, copy=0.3, null=0.15, loo2=0.9)
BYTES_PER_ENTRY = 128


class Language(NamedTuple):
    """One side's share of the model. All but the first two fields are float32."""

    keys: np.ndarray  # (view, vocabulary), as in Spellings
    forms: np.ndarray  # (vocabulary,), as in Spellings
    # For the word that is given:
    weights: np.ndarray  # (view, vocabulary): the probability that one count is worth
    prior_weights: np.ndarray  # (vocabulary,): the probability left to the prior
    copy_weights: np.ndarray  # (vocabulary,): the probability of being copied
    # For the word that is generated:
    shares: np.ndarray  # (view, vocabulary): p(word | its key)
    prior: np.ndarray  # (vocabulary,)
    null: np.ndarray  # (vocabulary,): p(no link) * p(word | no link)


class TranslationModel(NamedTuple):
    table: PairTable
    source: Language
    target: Language


@tight_kernel
def fill_emissions(
    model: TranslationModel,
    source: np.ndarray,
    target: np.ndarray,
    of_source: np.ndarray,
    of_target: np.ndarray,
) -> None:
    """Set `of_source[i, j]` to p(source word i | target word j), and `of_target[j, i]` to the reverse."""
    left, right = model.source, model.target
    for i in range(len(source)):
        f = source[i]
        for j in range(len(target)):
            e = target[j]
            same = np.float32(left.forms[f] == right.forms[e])
            of_source[i, j] = right.prior_weights[e] * left.prior[f] + same * right.copy_weights[e]
            of_target[j, i] = left.prior_weights[f] * right.prior[e] + same * left.copy_weights[f]
        for view in range(len(left.keys)):
            key, weight, share = left.keys[view, f], left.weights[view, f], left.shares[view, f]
            for j in range(len(target)):
                e = target[j]
                count = count_of(model.table, pair_of(key, right.keys[view, e]))
                if count:
                    of_source[i, j] += count * right.weights[view, e] * share
                    of_target[j, i] += count * weight * right.shares[view, e]


def estimate_translations(
    tallies: Iterable[np.ndarray],
    spellings: tuple[Spellings, Spellings],
    frequencies: tuple[np.ndarray, np.ndarray],
    memory: int,
    scratch: Path,
) -> TranslationModel:
    """The M step. `tallies` are the totals for pairs of words; `frequencies` count each side's words."""
    source, target = spellings
    stems = PairCounter(memory // 2, scratch)
    kept = _HeaviestPairs(memory // 2 // BYTES_PER_ENTRY)
    linked = [np.zeros(len(side)) for side in frequencies]
    for part in tallies:
        kept.add(part)
        words = unpack(part[:, PAIR])
        for side in range(2):
            linked[side] += np.bincount(words[side], part[:, SUM] / UNIT, len(linked[side]))
        for view in range(1, len(source.keys)):
            part[:, PAIR] = pack(source.keys[view][words[0]], target.keys[view][words[1]])
            stems.add(part)
    for part in stems.drain():
        kept.add(part, "loo2")
    languages = (
        _estimate_language(spellings[side], frequencies[side], linked[side], keys, kept.counts)
        for side, keys in enumerate(unpack(kept.pairs))
    )
    return TranslationModel(build_pair_table(kept.pairs, kept.counts), *languages)


class _HeaviestPairs:
    """Discounted counts, with a floor that rises until at most `limit` pairs are above it."""

    def __init__(self, limit: int) -> None:
        self._limit, self._floor = limit, P["least"]
        self.pairs, self.counts = np.zeros(0, np.int64), np.zeros(0, np.float32)

    def add(self, tallies: np.ndarray, k="loo") -> None:
        sums = tallies[:, SUM]
        counts = (np.rint(sums - P[k] * tallies[:, SQUARES] / sums) / UNIT).astype(np.float32)
        heavy = counts >= self._floor
        self.pairs = np.concatenate([self.pairs, tallies[heavy, PAIR]])
        self.counts = np.concatenate([self.counts, counts[heavy]])
        while len(self.pairs) > self._limit:
            self._floor *= 1.25
            heavy = self.counts >= self._floor
            self.pairs, self.counts = self.pairs[heavy], self.counts[heavy]


def _estimate_language(
    spellings: Spellings, frequency: np.ndarray, linked: np.ndarray, keys: np.ndarray, counts: np.ndarray
) -> Language:
    views = spellings.keys
    totals = np.bincount(keys, counts, views.max() + 1)[views]  # (view, vocabulary)
    frequency = np.maximum(frequency, 1)
    key_frequency = np.bincount(views.ravel(), np.tile(frequency, len(views)))[views]
    backoff = P["alpha"] / (totals[0] + P["alpha"])
    stems = len(views) - 1
    weights = backoff / max(stems, 1) / (totals + P["beta"])
    weights[0] = 1 / (totals[0] + P["alpha"])
    prior = frequency ** P["gamma"]
    unlinked = np.maximum(frequency - linked, 0) + P.get("ns", 0.1)
    unlinked = unlinked ** P.get("np", 1)
    fields = (
        weights,
        P["beta"] * weights[1:].sum(axis=0) if stems else backoff,
        P["copy"] * backoff,
        frequency / key_frequency,
        prior / prior.sum(),
        P["null"] * unlinked / unlinked.sum(),
    )
    return Language(views, spellings.forms, *(field.astype(np.float32) for field in fields))

"""Word translation probabilities in both directions, from one table of link counts.

p(e | f) mixes the count of (f, e) with the counts of the two words' affixes, a bonus for equal spelling
and a sparse prior. The rarer f is, the more the mixture leans on the last three.

Left to itself, EM lets a rare word explain whatever stands in its own sentence. So each count leaves
one occurrence out: posteriors q that sum to c count as c - sum(q * q) / c, which is 0 for a lone one.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.pair_counts import PAIR, SQUARES, SUM, UNIT, PairCounter, pack, unpack
from hcmt.components.alignment.pair_table import PairTable, build_pair_table, find_slot, prefetch_slots
from hcmt.components.alignment.spelling import Spellings
from hcmt.core.compiled import tight_kernel
from hcmt.core.prefetching import prefetch

WORD_PRIOR = 30.0  # the counts that a word's own evidence competes with, over the whole vocabulary
AFFIX_PRIOR = 5.0  # the same for an affix
COPY_BONUS = 0.3  # for equal spelling, as a share of what a word's own counts leave open
PRIOR_EXPONENT = 0.5  # on frequency; below 1, rare words prefer each other
NULL_WEIGHT = 0.25  # the odds of having no link
NULL_EXPONENT = 1.5  # on a word's unlinked count; above 1, it is mostly function words that go unlinked
SMALLEST_COUNT = 0.05
BYTES_PER_PAIR = 192  # in the table, in the one it replaces, and on its way there


class LanguageTables(NamedTuple):
    """One side's share of the model. All but the first two fields are float32."""

    keys: np.ndarray  # (view, vocabulary), as in Spellings
    forms: np.ndarray  # (vocabulary,), as in Spellings
    # For the word that is given:
    weights: np.ndarray  # (view, vocabulary): the probability that one count is worth
    prior_weights: np.ndarray  # (vocabulary,): the probability left to the prior
    copy_weights: np.ndarray  # (vocabulary,): the bonus of a word that is spelt alike
    # For the word that is generated:
    shares: np.ndarray  # (view, vocabulary): p(word | its key)
    prior: np.ndarray  # (vocabulary,)
    null: np.ndarray  # (vocabulary,): NULL_WEIGHT * p(word | no link)


class TranslationModel(NamedTuple):
    table: PairTable  # of source key and target key
    source: LanguageTables
    target: LanguageTables


@tight_kernel
def fill_emissions(
    model: TranslationModel,
    source: np.ndarray,
    target: np.ndarray,
    of_source: np.ndarray,
    of_target: np.ndarray,
) -> None:
    """Set `of_source[i, j]` to p(source word i | target word j), and `of_target[j, i]` to the reverse."""
    table, left, right = model
    for i in range(len(source)):
        for view in range(len(left.keys)):
            prefetch(table.offsets, left.keys[view, np.uint32(source[i])])
    for i in range(len(source)):
        f = np.uint32(source[i])  # unsigned, so that no look-up checks for a negative index
        form, weight, share, bonus = left.forms[f], left.prior_weights[f], left.prior[f], left.copy_weights[f]
        for j in range(len(target)):
            e = np.uint32(target[j])
            of_source[i, j], of_target[j, i] = right.prior_weights[e] * share, weight * right.prior[e]
            if right.forms[e] == form:
                of_source[i, j] += right.copy_weights[e]
                of_target[j, i] += bonus
        for view in range(len(left.keys)):
            key, weight, share = left.keys[view, f], left.weights[view, f], left.shares[view, f]
            row = table.slots[table.offsets[key] : table.offsets[key + 1]]
            keys, weights, shares = right.keys[view], right.weights[view], right.shares[view]
            key = left.keys[view, np.uint32(source[min(i + 1, len(source) - 1)])]
            next_row = table.slots[table.offsets[key] : table.offsets[key + 1]]
            for j in range(len(target)):  # the table is far larger than any cache
                prefetch_slots(next_row, keys[np.uint32(target[j])])
            for j in range(len(target) if len(row) > 1 else 0):
                e = np.uint32(target[j])
                count = row[find_slot(row, keys[e])]["count"]
                of_source[i, j] += count * weights[e] * share
                of_target[j, i] += count * weight * shares[e]


def estimate_translations(
    tallies: Iterable[np.ndarray],
    spellings: tuple[Spellings, Spellings],
    frequencies: tuple[np.ndarray, np.ndarray],
    memory: int,
    scratch: Path,
) -> TranslationModel:
    """The M step. `tallies` are the totals for pairs of words; `frequencies` count each side's words."""
    source, target = spellings
    affixes = PairCounter(memory // 3, scratch)
    heaviest = _HeaviestPairs(memory * 2 // 3 // BYTES_PER_PAIR)
    linked = [np.zeros(len(side)) for side in frequencies]
    for part in tallies:
        heaviest.add(part)
        words = unpack(part[:, PAIR])
        for side in range(2):
            linked[side] += np.bincount(words[side], part[:, SUM] / UNIT, len(linked[side]))
        for view in range(1, len(source.keys)):
            part[:, PAIR] = pack(source.keys[view][words[0]], target.keys[view][words[1]])
            affixes.add(part)
    for part in affixes.drain():
        heaviest.add(part)
    order = np.argsort(-heaviest.counts)
    keys, counts = unpack(heaviest.pairs[order]), heaviest.counts[order]
    languages = (
        _estimate_language(spellings[side], frequencies[side], linked[side], keys[side], counts)
        for side in range(2)
    )
    return TranslationModel(build_pair_table(*keys, counts, source.keys.max() + 1), *languages)


class _HeaviestPairs:
    """Leave-one-out counts above a floor, which rises until at most `limit` pairs are left."""

    def __init__(self, limit: int) -> None:
        self._limit, self._floor = limit, SMALLEST_COUNT
        self.pairs, self.counts = np.zeros(0, np.int64), np.zeros(0, np.float32)

    def add(self, tallies: np.ndarray) -> None:
        sums = tallies[:, SUM]
        counts = (np.rint(sums - tallies[:, SQUARES] / sums) / UNIT).astype(np.float32)
        heavy = np.flatnonzero(counts >= self._floor)
        self.pairs = np.concatenate([self.pairs, tallies[heavy, PAIR]])
        self.counts = np.concatenate([self.counts, counts[heavy]])
        while len(self.pairs) > self._limit:
            self._floor *= 1.25
            heavy = np.flatnonzero(self.counts >= self._floor)
            self.pairs, self.counts = self.pairs[heavy], self.counts[heavy]


def _estimate_language(
    spellings: Spellings, frequency: np.ndarray, linked: np.ndarray, keys: np.ndarray, counts: np.ndarray
) -> LanguageTables:
    views = spellings.keys
    totals = np.bincount(keys, counts, views.max() + 1)[views]  # (view, vocabulary)
    frequency = np.maximum(frequency, 1)
    key_frequency = np.bincount(views.ravel(), np.tile(frequency, len(views)))[views]
    left_open = WORD_PRIOR / (totals[0] + WORD_PRIOR)
    affix_weights = left_open / max(len(views) - 1, 1) / (totals[1:] + AFFIX_PRIOR)
    prior = frequency**PRIOR_EXPONENT
    unlinked = (np.maximum(frequency - linked, 0) + 0.1) ** NULL_EXPONENT
    fields = (
        np.vstack([left_open / WORD_PRIOR, affix_weights]),
        AFFIX_PRIOR * affix_weights.sum(axis=0) if len(affix_weights) else left_open,
        COPY_BONUS * left_open,
        frequency / key_frequency,
        prior / prior.sum(),
        NULL_WEIGHT * unlinked / unlinked.sum(),
    )
    return LanguageTables(views, spellings.forms, *(field.astype(np.float32) for field in fields))

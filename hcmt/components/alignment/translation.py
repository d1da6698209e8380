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
from hcmt.components.alignment.pair_table import PairTable, build_pair_table, find_slot
from hcmt.components.alignment.spelling import Spellings
from hcmt.core.compiled import tight_kernel
from hcmt.core.prefetching import prefetch
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.sorting import sort_order

WORD_PRIOR = 30.0  # the counts that a word's own evidence competes with, over the whole vocabulary
AFFIX_PRIOR = 5.0  # the same for an affix
COPY_BONUS = 0.3  # for equal spelling, as a share of what a word's own counts leave open
PRIOR_EXPONENT = 0.5  # on frequency; below 1, rare words prefer each other
NULL_WEIGHT = 0.25  # the odds of having no link
NULL_EXPONENT = 1.5  # on a word's unlinked count; above 1, it is mostly function words that go unlinked
SMALLEST_COUNT = 0.05
ROWS_AHEAD, LINE_CELLS = 4, 16  # for prefetching; a cache line holds so many cells
SLOTS_PER_LOOK_UP = 8  # so many are copied in the time that one is found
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


def emissions(model: TranslationModel, source: Ragged, target: Ragged) -> np.ndarray:
    """(2, cell) float32: p(source word | target word), and the reverse.

    Cells run by pair, then source word, then target word.
    """
    pairs, (table, left, right), f, e = source.row_ids(), model, source.values, target.values
    cells = offsets_of(target.lengths[pairs])
    rows = np.stack([cells[:-1], target.offsets[pairs], np.diff(cells)], axis=1).astype(np.uint32)
    values = np.empty((2, cells[-1]), np.float32)
    _fill_priors(_priors_of(left, f), _priors_of(right, e), rows, values[0], values[1])
    spread = np.zeros(int(right.keys[-1].max()) + 2, np.float32)
    for view in range(len(left.keys)):
        order = sort_order([left.keys[view][f]])
        sides = _view_of(left, view, f[order]), _view_of(right, view, e)
        _add_counts(table, *sides, rows.take(order, axis=0), spread, values[0], values[1])
    return values


def _priors_of(side: LanguageTables, words: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(
        field.take(words) for field in (side.forms, side.prior_weights, side.prior, side.copy_weights)
    )


def _view_of(side: LanguageTables, view: int, words: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(field[view].take(words) for field in (side.keys, side.weights, side.shares))


# In both kernels a source word has a row: its first cell, its first target word, and their number.
# They are unsigned, so that no look-up checks for a negative index.
CELL, WORD, SIZE = range(3)


@tight_kernel
def _fill_priors(
    source: tuple, target: tuple, rows: np.ndarray, of_source: np.ndarray, of_target: np.ndarray
) -> None:
    forms, weights, priors, bonuses = target
    for i in range(len(rows)):
        form, weight, prior, bonus = source[0][i], source[1][i], source[2][i], source[3][i]
        first_cell, first_word = rows[i, CELL], rows[i, WORD]
        for step in range(rows[i, SIZE]):
            cell, j = np.uint64(first_cell + step), np.uint64(first_word + step)
            of_source[cell], of_target[cell] = weights[j] * prior, weight * priors[j]
            if forms[j] == form:
                of_source[cell] += bonuses[j]
                of_target[cell] += bonus


@tight_kernel
def _add_counts(
    table: PairTable,
    source: tuple,
    target: tuple,
    rows: np.ndarray,
    spread: np.ndarray,
    of_source: np.ndarray,
    of_target: np.ndarray,
) -> None:
    """The source words are sorted by key. A much used key's counts are first spread out by target key."""
    (source_keys, source_weights, source_shares), (keys, weights, shares) = source, target
    start = 0
    while start < len(rows):
        key, stop, look_ups = source_keys[start], start, 0
        while stop < len(rows) and source_keys[stop] == key:
            stop, look_ups = stop + 1, look_ups + rows[stop, SIZE]
        slots = table.slots[table.offsets[key] : table.offsets[key + 1]]
        is_spread = len(slots) <= SLOTS_PER_LOOK_UP * look_ups
        for slot in range(len(slots) * is_spread):
            spread[slots[slot]["key"]] = slots[slot]["count"]
        for i in range(start, stop):
            later = rows[min(i + ROWS_AHEAD, len(rows) - 1)]
            for step in range(0, later[SIZE] + LINE_CELLS - 1, LINE_CELLS):
                prefetch(of_source, later[CELL] + step)
                prefetch(of_target, later[CELL] + step)
            weight, share = source_weights[i], source_shares[i]
            first_cell, first_word = rows[i, CELL], rows[i, WORD]
            for step in range(rows[i, SIZE]):
                cell, j = np.uint64(first_cell + step), np.uint64(first_word + step)
                if is_spread:
                    count = spread[np.uint32(keys[j] + 1)]
                else:
                    count = slots[find_slot(slots, keys[j])]["count"]
                of_source[cell] += count * weights[j] * share
                of_target[cell] += count * weight * shares[j]
        for slot in range(len(slots) * is_spread):
            spread[slots[slot]["key"]] = 0
        start = stop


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
    keys, counts = unpack(heaviest.pairs), heaviest.counts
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

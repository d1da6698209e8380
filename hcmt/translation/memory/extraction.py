"""The phrase pairs that the added examples give for a batch's spans, with the evidence for each."""

from typing import NamedTuple

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.ranges import best_of_groups, cut, fingerprints, places, ranges
from hcmt.search.offers import NO_SIDE, Offers
from hcmt.text.vocabulary import UNKNOWN
from hcmt.translation.memory.aligning import OnlineAligner
from hcmt.translation.memory.examples import (
    FIRST_LINK,
    LAST_LINK,
    LONGEST_SOURCE,
    LONGEST_TARGET,
    NO_LAST_LINK,
    PAIR,
    WORD,
    Examples,
    Occurrences,
)
from hcmt.translation.memory.words import BARRED, TRAINED, UNSEEN, Words

DECAY = 0.97  # of an occurrence's weight, with each later one of its phrase
MOST_OFFERS = 10  # for one phrase
UNLINKED = -3.0  # the lexical log probability of a word without a link
# An offer's gain, in nats of the language model, is the sum of these.
NEW_WORD = 2.0  # for each target word that training never saw
FREQUENT_WORD = 2.0  # for any other, times the log ratio of its added uses to what training predicts
LOOSE_SOURCE = -2.0  # for each source word without a link; also for one beside a phrase that was seen once
GUESSED = 10.0  # for each source word that would otherwise be copied or guessed from its parts
PRIOR_USES = 10.0  # added to both sides of that ratio
MOST_FOR_A_WORD = 3.0  # of FREQUENT_WORD's gain


class _Cuts(NamedTuple):
    """Phrase pairs as spans of the examples' two texts."""

    starts: np.ndarray
    widths: np.ndarray
    target_starts: np.ndarray
    target_widths: np.ndarray

    def take(self, rows: np.ndarray) -> "_Cuts":
        return _Cuts(*(column[rows] for column in self))


def extract(
    examples: Examples, aligner: OnlineAligner, words: tuple[Words, Words], shares: np.ndarray, text: Ragged
) -> tuple[np.ndarray, Offers] | None:
    """`text` has source word numbers. Returns (word, width - 1) each span's side, and the offers.

    Their targets are still word numbers. A phrase's offers do not depend on the rest of the batch.
    """
    numbers = examples.source.number(text)
    cells = np.flatnonzero(numbers)
    phrases, firsts, of_cell = np.unique(numbers.ravel()[cells], return_index=True, return_inverse=True)
    widths = cells[firsts] % LONGEST_SOURCE + 1
    found = examples.occurrences(phrases, widths)
    rows, cuts = _consistent(examples, words[1], found, widths)
    if not len(rows):
        return None
    ages, owners = DECAY**found.ages, found.phrases[rows]
    targets = cut(examples.target.words[:, WORD], cuts.target_starts, cuts.target_widths)
    keys = fingerprints(targets) + owners.astype(np.uint64)
    _, latest, of_row = np.unique(keys, return_index=True, return_inverse=True)
    counts = np.bincount(of_row, ages[rows])
    kept = best_of_groups(owners[latest], counts, MOST_OFFERS)
    by_offer = Ragged(np.argsort(of_row, kind="stable"), offsets_of(np.bincount(of_row))).take(kept)
    pairs = by_offer.with_values(examples.source.words[cuts.starts[by_offer.values], PAIR])
    positions = ranges(cuts.starts, cuts.widths)
    is_linked = examples.source.words[positions.values, LAST_LINK] != NO_LAST_LINK
    doubts = np.bincount(positions.row_ids(), is_linked * np.log(examples.certainty[positions.values] + 1e-6))
    doubts = np.log(np.bincount(of_row, ages[rows] * np.exp(doubts))[kept] / counts[kept])
    owners, targets, cuts = owners[latest[kept]], targets.take(latest[kept]), cuts.take(latest[kept])
    links, lexical, unlinked = _links(examples, aligner, cuts)

    sizes, sides = np.bincount(owners, minlength=len(phrases)), np.full(numbers.shape, NO_SIDE, np.int32)
    sides.ravel()[cells] = np.where(sizes[of_cell] > 0, of_cell, NO_SIDE)
    seen = examples.target.phrases.counts[examples.target.number(targets)]  # (target word, width - 1)
    whole = seen[targets.offsets[:-1], np.minimum(cuts.target_widths, seen.shape[1]) - 1]
    tried = np.bincount(found.phrases, minlength=len(phrases))[owners]
    joint = pairs.lengths * examples.source.phrases.counts[phrases[owners]] / tried
    trained = words[1].table[targets.values, TRAINED]
    expected = shares.take(trained, mode="clip") * examples.target.offsets[examples.count]
    excess = np.log((seen[:, 0] + PRIOR_USES) / (expected + PRIOR_USES))
    by_word = np.where(trained == UNKNOWN, NEW_WORD, (FREQUENT_WORD * excess).clip(0, MOST_FOR_A_WORD))
    gains = doubts + np.bincount(targets.row_ids(), by_word)
    gains += LOOSE_SOURCE * (unlinked + (pairs.lengths == 1) * _unlinked_neighbours(examples, cuts))
    positions = ranges(cuts.starts, cuts.widths)
    parts, rows = examples.guesses[positions.values], positions.row_ids()
    gains += GUESSED * np.bincount(rows, (parts > 0) & (places(positions) + parts <= cuts.widths[rows]))
    return sides, Offers(
        offsets=offsets_of(sizes),
        targets=targets,
        links=links,
        widths=cuts.widths,
        counts=counts[kept],
        source_counts=np.bincount(found.phrases, ages, len(phrases))[owners],
        backward=np.log(joint / np.maximum(whole, joint)),
        lexical=lexical,
        gains=gains,
        pairs=pairs,
    )


def _consistent(
    examples: Examples, words: Words, found: Occurrences, widths: np.ndarray
) -> tuple[np.ndarray, _Cuts]:
    """The occurrences whose target span has no link that leaves them, and those spans."""
    starts, widths = found.starts.astype(np.int64), widths[found.phrases]
    low, high = _reach(examples.source.words, ranges(starts, widths))
    rows = np.flatnonzero((high != NO_LAST_LINK) & (high - low < LONGEST_TARGET))
    cuts = _Cuts(starts, widths, low, high + 1 - low).take(rows)
    positions = ranges(cuts.target_starts, cuts.target_widths)
    low, high = _reach(examples.target.words, positions)
    barred = words.table[examples.target.words[positions.values, WORD], BARRED]
    is_free = np.bincount(positions.row_ids(), barred, len(rows)) == 0
    kept = np.flatnonzero(is_free & (low >= cuts.starts) & (high < cuts.starts + cuts.widths))
    return rows[kept], cuts.take(kept)


def _unlinked_neighbours(examples: Examples, cuts: _Cuts) -> np.ndarray:
    """(cut,) 0 to 2. Such a source word is often part of what a compound in the cut translates."""
    text = examples.source.words
    around = text[np.stack([cuts.starts - 1, cuts.starts + cuts.widths])]
    is_inside = (around[..., PAIR] == text[cuts.starts, PAIR]) & (around[..., WORD] != UNSEEN)
    return (is_inside & (around[..., LAST_LINK] == NO_LAST_LINK)).sum(axis=0)


def _reach(words: np.ndarray, positions: Ragged) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last word of the other side that each row is linked to."""
    rows, firsts = words.take(positions.values, axis=0), positions.offsets[:-1]
    low, high = (
        np.minimum.reduceat(rows[:, FIRST_LINK], firsts),
        np.maximum.reduceat(rows[:, LAST_LINK], firsts),
    )
    return low.astype(np.int64), high.astype(np.int64)


def _links(examples: Examples, aligner: OnlineAligner, cuts: _Cuts) -> tuple[Ragged, np.ndarray, np.ndarray]:
    """Each cut's links; (cut, 2) its lexical weights, the target's first; and its unlinked source words."""
    texts = examples.source.words, examples.target.words
    spans = ranges(cuts.starts, cuts.widths), ranges(cuts.target_starts, cuts.target_widths)
    lexical, keys, unlinked = np.zeros((len(cuts.starts), 2)), [], []
    for side, span in enumerate(spans):
        rows = span.row_ids()
        linked = np.flatnonzero(texts[side][span.values, LAST_LINK] != NO_LAST_LINK)
        best = np.zeros(len(linked))
        for column in (FIRST_LINK, LAST_LINK):
            ends = [span.values[linked], texts[side][span.values[linked], column]][:: 1 - 2 * side]
            both = aligner.probabilities(texts[0][ends[0], WORD], texts[1][ends[1], WORD])
            best = np.maximum(best, both[:, 1 - side])
            owners = rows[linked]
            keys.append(
                owners << 16 | ends[0] - cuts.starts[owners] << 8 | ends[1] - cuts.target_starts[owners]
            )
        unlinked.append(span.lengths - np.bincount(rows[linked], minlength=len(span)))
        lexical[:, 1 - side] = np.bincount(rows[linked], np.log(best), len(span)) + UNLINKED * unlinked[side]
    distinct = np.unique(np.concatenate(keys))
    links = np.stack([distinct >> 8 & 0xFF, distinct & 0xFF], axis=1).astype(np.int16)
    return Ragged(links, offsets_of(np.bincount(distinct >> 16))), lexical, unlinked[0]

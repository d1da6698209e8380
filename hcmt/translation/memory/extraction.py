"""The phrase pairs that the added examples give for a batch's spans, with the evidence for each.

A span's latest occurrences are looked up. Each whose links are consistent gives a target phrase, and the
commonest of those are offered, with their counts, their lexical weights and a gain.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.ranges import best_of_groups, cut, fingerprints, places, ranges
from hcmt.search.offers import NO_SIDE, Offers
from hcmt.text.vocabulary import UNKNOWN
from hcmt.translation.memory.aligning import OnlineAligner
from hcmt.translation.memory.examples import (
    LONGEST_SOURCE,
    LONGEST_TARGET,
    NO_LAST_LINK,
    PAIR,
    TARGET_COUNTED,
    WORD,
    AddedPairs,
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


class _PhrasePairs(NamedTuple):
    """As spans of the examples' two texts. Each field is (phrase pair,)."""

    starts: np.ndarray
    widths: np.ndarray
    target_starts: np.ndarray
    target_widths: np.ndarray

    def take(self, rows: np.ndarray) -> "_PhrasePairs":
        return _PhrasePairs(*(column[rows] for column in self))

    def source_positions(self) -> Ragged:
        return ranges(self.starts, self.widths)

    def target_positions(self) -> Ragged:
        return ranges(self.target_starts, self.target_widths)


class _Commonest(NamedTuple):
    """The distinct phrase pairs that are offered, by source phrase and the commonest first."""

    phrases: np.ndarray  # (offer,) as in Occurrences
    latest: _PhrasePairs  # its latest occurrence
    targets: Ragged  # (offer, word) word numbers
    counts: np.ndarray  # (offer,) of its occurrences, each weighed by its age
    pairs: Ragged  # (offer, occurrence) the added pairs that have it
    certainty: np.ndarray  # (offer,) the log of the mean probability of its links


def extract(
    examples: AddedPairs, aligner: OnlineAligner, target_words: Words, shares: np.ndarray, text: Ragged
) -> tuple[np.ndarray, Offers] | None:
    """`text` has source word numbers. Returns (word, width - 1) each span's side, and the offers.

    Their targets are still word numbers. A phrase's offers do not depend on the rest of the batch.
    """
    numbers = examples.source.number(text)  # (word, width - 1), and 0 for a phrase that no example has
    spans = np.flatnonzero(numbers)
    phrases, first_spans, of_span = np.unique(numbers.ravel()[spans], return_index=True, return_inverse=True)
    found = examples.occurrences(phrases, spans[first_spans] % LONGEST_SOURCE + 1)
    consistent, cuts = _consistent(examples, target_words, found)
    if not len(consistent):
        return None
    weights = DECAY**found.ages
    offered = _commonest(examples, cuts, found.phrases[consistent], weights[consistent])
    links = _links(examples, offered.latest)
    lexical = _lexical_weights(examples, aligner, offered.latest)

    target_counts = examples.target.phrases.counts[
        examples.target.number(offered.targets)
    ]  # (word, width - 1)
    gains = offered.certainty + _target_gains(examples, target_words, shares, offered.targets, target_counts)
    gains += LOOSE_SOURCE * _loose_words(examples, offered)
    gains += GUESSED * _guessed_words(examples, offered.latest)

    # Only a sample of a phrase's occurrences was read, so the pair's count is scaled up to them all.
    sampled = np.bincount(found.phrases)[offered.phrases]
    joint = offered.pairs.lengths * examples.source.phrases.counts[phrases[offered.phrases]] / sampled
    counted_widths = np.minimum(offered.latest.target_widths, TARGET_COUNTED)
    of_target = target_counts[offered.targets.offsets[:-1], counted_widths - 1]

    sizes = np.bincount(offered.phrases, minlength=len(phrases))
    sides = np.full(numbers.shape, NO_SIDE, np.int32)
    sides.ravel()[spans] = np.where(sizes[of_span] > 0, of_span, NO_SIDE)
    return sides, Offers(
        offsets=offsets_of(sizes),
        targets=offered.targets,
        links=links,
        widths=offered.latest.widths,
        counts=offered.counts,
        source_counts=np.bincount(found.phrases, weights)[offered.phrases],
        backward=np.log(joint / np.maximum(of_target, joint)),
        lexical=lexical,
        gains=gains,
        pairs=offered.pairs,
    )


def _consistent(examples: AddedPairs, words: Words, found: Occurrences) -> tuple[np.ndarray, _PhrasePairs]:
    """The occurrences whose target span has no link that leaves them, and no barred word; and their pairs."""
    starts = found.starts.astype(np.int64)
    low, high = examples.source.reach(ranges(starts, found.widths))
    rows = np.flatnonzero((high != NO_LAST_LINK) & (high - low < LONGEST_TARGET))
    cuts = _PhrasePairs(starts, found.widths, low, high + 1 - low).take(rows)
    positions = cuts.target_positions()
    low, high = examples.target.reach(positions)
    barred = _row_sums(positions, words.table[examples.target.words[positions.values, WORD], BARRED])
    kept = np.flatnonzero((barred == 0) & (low >= cuts.starts) & (high < cuts.starts + cuts.widths))
    return rows[kept], cuts.take(kept)


def _commonest(
    examples: AddedPairs, cuts: _PhrasePairs, phrases: np.ndarray, weights: np.ndarray
) -> _Commonest:
    """Group the occurrences that have one source phrase and one target. Both arrays are (cut,)."""
    targets = cut(examples.target.words[:, WORD], cuts.target_starts, cuts.target_widths)
    keys = fingerprints(targets) + phrases.astype(np.uint64)
    _, latest, groups = np.unique(keys, return_index=True, return_inverse=True)
    counts = np.bincount(groups, weights)
    kept = best_of_groups(phrases[latest], counts, MOST_OFFERS)
    members = Ragged(np.argsort(groups, kind="stable"), offsets_of(np.bincount(groups))).take(kept)
    pairs = members.with_values(examples.source.words[cuts.starts[members.values], PAIR])

    positions = cuts.source_positions()
    by_word = np.log(examples.certainty[positions.values] + 1e-6)
    by_cut = np.exp(_row_sums(positions, np.where(examples.source.is_linked(positions.values), by_word, 0)))
    certainty = np.log(np.bincount(groups, weights * by_cut)[kept] / counts[kept])
    latest = latest[kept]
    return _Commonest(
        phrases[latest], cuts.take(latest), targets.take(latest), counts[kept], pairs, certainty
    )


def _links(examples: AddedPairs, cuts: _PhrasePairs) -> Ragged:
    """(cut, link, 2): each word's first and last link, counted from the starts of the two spans."""
    source_rows, sources, their_targets = examples.source.outer_links(cuts.source_positions())
    target_rows, targets, their_sources = examples.target.outer_links(cuts.target_positions())
    rows = np.concatenate([source_rows, target_rows])
    source = np.concatenate([sources, their_sources]) - cuts.starts[rows]
    target = np.concatenate([their_targets, targets]) - cuts.target_starts[rows]
    shape = len(cuts.starts), LONGEST_SOURCE, LONGEST_TARGET
    rows, source, target = np.unravel_index(
        np.unique(np.ravel_multi_index((rows, source, target), shape)), shape
    )
    return Ragged(np.stack([source, target], axis=1).astype(np.int16), offsets_of(np.bincount(rows)))


def _lexical_weights(examples: AddedPairs, aligner: OnlineAligner, cuts: _PhrasePairs) -> np.ndarray:
    """(cut, 2): of the target and of the source. A word counts by the likelier of its first and last link."""
    source_words, target_words = examples.source.words[:, WORD], examples.target.words[:, WORD]

    def weight(positions: Ragged, rows: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        rows, best = rows[::2], probabilities.reshape(-1, 2).max(axis=1).astype(np.float64)
        unlinked = positions.lengths - np.bincount(rows, minlength=len(positions))
        return np.bincount(rows, np.log(best), len(positions)) + UNLINKED * unlinked

    rows, target, source = examples.target.outer_links(positions := cuts.target_positions())
    of_target = weight(
        positions, rows, aligner.probabilities(source_words[source], target_words[target])[:, 0]
    )
    rows, source, target = examples.source.outer_links(positions := cuts.source_positions())
    of_source = weight(
        positions, rows, aligner.probabilities(source_words[source], target_words[target])[:, 1]
    )
    return np.stack([of_target, of_source], axis=1)


def _target_gains(
    examples: AddedPairs, words: Words, shares: np.ndarray, targets: Ragged, counts: np.ndarray
) -> np.ndarray:
    """(offer,) for its words that are new, or commoner in the added pairs than in the training text."""
    trained = words.table[targets.values, TRAINED]
    expected = shares.take(trained, mode="clip") * examples.target.offsets[examples.count]
    excess = np.log((counts[:, 0] + PRIOR_USES) / (expected + PRIOR_USES))
    frequent = (FREQUENT_WORD * excess).clip(0, MOST_FOR_A_WORD)
    return _row_sums(targets, np.where(trained == UNKNOWN, NEW_WORD, frequent))


def _loose_words(examples: AddedPairs, offered: _Commonest) -> np.ndarray:
    """(offer,) its source words without a link; and those beside it, if it was seen only once.

    Such a neighbour is often part of what a compound in the offer translates.
    """
    source, cuts, positions = examples.source, offered.latest, offered.latest.source_positions()
    around = np.stack([cuts.starts - 1, cuts.starts + cuts.widths])
    in_sentence = source.words[around, PAIR] == source.words[cuts.starts, PAIR]
    is_loose = in_sentence & (source.words[around, WORD] != UNSEEN) & ~source.is_linked(around)
    beside = np.where(offered.pairs.lengths == 1, np.count_nonzero(is_loose, axis=0), 0)
    return _row_sums(positions, ~source.is_linked(positions.values)) + beside


def _guessed_words(examples: AddedPairs, cuts: _PhrasePairs) -> np.ndarray:
    """(cut,) the words that training never saw, and of which it has all the parts."""
    positions = cuts.source_positions()
    parts = examples.guesses[positions.values]
    return _row_sums(positions, (parts > 0) & (places(positions) + parts <= cuts.widths[positions.row_ids()]))


def _row_sums(rows: Ragged, values: np.ndarray) -> np.ndarray:
    return np.bincount(rows.row_ids(), values, len(rows))

"""What a sentence's words say of its translation's, as odds against their plain frequency.

At first a word is only expected to keep its spelling, as names and numbers do. Once there are pairs, IBM
Model 1 adds what they show. It would confirm any pair that it had learnt from, right or wrong, so the
sentences are dealt into folds, and each fold is judged by what the others show.
"""

import math
import unicodedata
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import kernel
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.pairing.beads import MOST_SENTENCES
from hcmt.text.tokenising.characters import IDEOGRAPH, UNSPACED, pattern

STEM_LETTERS = 4
FOLDS = 8
ITERATIONS = 4
MOST_LINKS = 3_000_000  # between two words of a pair; more pairs than that takes are thinned out
SAME_SPELLING, ANY_WORD = 3.0, 1.0  # counts that each word starts with
DISCOUNT = 0.5  # from each expected count, as one meeting of two words shows little
LEAST_SHARE = 0.01  # of a word's translations
WORDS_PER_LOGARITHM = 32  # their product stays within a float's range
TRUST = 0.8  # the share of a translation's words that its source explains

_WORD = pattern(rf"{IDEOGRAPH}|(?:{UNSPACED}\p{{M}}*){{1,2}}|\d+|[[\p{{L}}\p{{M}}]--{IDEOGRAPH}]+|\S")
_ACCENT = pattern(r"[\u0300-\u036f]")
_QUOTE = pattern(r"\p{Quotation_Mark}")


class WordOdds(NamedTuple):
    """A row for each fold and given word, at `fold * words + word`."""

    offsets: np.ndarray  # (row + 1,) int64: each row's range of entries
    words: np.ndarray  # (entry,) int64: a translation
    odds: np.ndarray  # (entry,) float64: its probability over its frequency
    rest: np.ndarray  # (row,) float64: the probability that is left for any word, by its frequency


def number_stems(sentences: Sequence[str]) -> Ragged:
    """(sentence, word) ids. Words that start alike share one, whatever their case, accents or digits."""
    rows = list(map(_WORD.findall, sentences))
    words = list(chain.from_iterable(rows))
    stems: dict[str, int] = {}
    ids = {word: stems.setdefault(_stem(word), len(stems)) for word in dict.fromkeys(words)}
    return Ragged(np.fromiter(map(ids.get, words), np.int64, len(words)), offsets_of(list(map(len, rows))))


def _stem(word: str) -> str:
    if word.isdecimal():
        return "".join(str(int(digit)) for digit in word)
    return _QUOTE.sub('"', _ACCENT.sub("", unicodedata.normalize("NFKD", word.casefold())))[:STEM_LETTERS]


def learn_odds(given: Ragged, written: Ragged, folds: np.ndarray, counts: np.ndarray) -> WordOdds:
    """From (pair, word) ids and each pair's fold. `counts` is (given or written, word) in the whole text."""
    size = counts.shape[1]
    frequency = np.maximum(counts[1], 1) / max(counts[1].sum(), 1)
    entries, by_fold = _expected_links(given, written, folds, frequency)
    shared = np.flatnonzero(counts.min(0))
    alike = SAME_SPELLING * counts.min(0)[shared] / counts.max(0)[shared]  # `die` is rarer in English
    rows, words = np.append(entries // size, shared), np.append(entries % size, shared)
    order = np.argsort(rows, kind="stable")
    rows, words, parts = rows[order], words[order], []
    for others in by_fold.sum(0) - by_fold:
        weights = np.append(others, alike)[order]
        shares = (
            np.append(others - DISCOUNT, alike)[order] / (np.bincount(rows, weights, size) + ANY_WORD)[rows]
        )
        kept = np.flatnonzero(shares > LEAST_SHARE)
        lengths, rest = (
            np.bincount(rows[kept], minlength=size),
            1 - np.bincount(rows[kept], shares[kept], size),
        )
        parts.append((lengths, words[kept], shares[kept] / frequency[words[kept]], rest))
    lengths, words, odds, rest = map(np.concatenate, zip(*parts, strict=True))
    return WordOdds(offsets_of(lengths), words, odds, rest.astype(float))


def _expected_links(
    given: Ragged, written: Ragged, folds: np.ndarray, frequency: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Model 1. Returns the pairs of words, as `given * words + written`, and their (fold, entry) counts."""
    size = len(frequency)
    pairs = np.arange(0, len(given), given.lengths @ written.lengths // MOST_LINKS + 1)
    written = written.take(pairs)
    pairs = pairs[written.row_ids()]  # (written word,)
    links = given.take(pairs)  # a row for each written word
    owners = links.row_ids()
    entries, entry_of = np.unique(links.values * size + written.values[owners], return_inverse=True)
    rows, probabilities = entries // size, np.ones(len(entries))
    unexplained = frequency[written.values] * links.lengths * (1 - TRUST)
    for _ in range(ITERATIONS):
        shares = probabilities[entry_of]
        shares /= (np.bincount(owners, shares, len(links)) + unexplained)[owners]
        expected = np.bincount(entry_of, shares, len(entries))
        probabilities = expected / (np.bincount(rows, expected) + ANY_WORD)[rows]
    cells = folds[pairs][owners] * len(entries) + entry_of
    return entries, np.bincount(cells, shares, FOLDS * len(entries)).reshape(FOLDS, -1)


def word_scores(odds: WordOdds, given: Ragged, written: Ragged, shapes: np.ndarray) -> np.ndarray:
    """(shape, written start, given start) log odds. `given` holds rows of `odds`."""
    words, places = np.unique(written.values, return_inverse=True)
    factors = _factors(odds, given.values, given.offsets, words)
    each = _sentence_scores(factors, places, written.offsets).reshape(len(written), MOST_SENTENCES, -1)
    before = np.zeros((len(written) + MOST_SENTENCES, *each.shape[1:]))
    np.cumsum(each, 0, out=before[1 : len(written) + 1])
    return np.stack([before[b : b + len(written), a - 1] - before[: len(written), a - 1] for a, b in shapes])


@kernel
def _factors(odds: WordOdds, rows: np.ndarray, offsets: np.ndarray, words: np.ndarray) -> np.ndarray:
    """(word, run): the odds of these words. A run is `(its sentences - 1) * sentences + its start`."""
    size = len(offsets) - 1
    places = np.full(len(odds.rest) // FOLDS, len(words), np.int32)  # all other words share a last row
    for place, word in enumerate(words):
        places[word] = place
    sums, rests = np.zeros((len(words) + 1, size + 1)), np.zeros(size + 1)  # up to each sentence
    for sentence in range(size):
        for row in rows[offsets[sentence] : offsets[sentence + 1]]:
            rests[sentence + 1] += odds.rest[row]
            for entry in range(odds.offsets[row], odds.offsets[row + 1]):
                sums[places[odds.words[entry]], sentence + 1] += odds.odds[entry]
    factors = np.ones((len(words), MOST_SENTENCES * size))
    for word in range(len(words)):
        own = sums[word]
        for stop in range(1, size + 1):
            own[stop] += own[stop - 1] + rests[stop]
        for count in range(1, MOST_SENTENCES + 1):
            for start in range(size + 1 - count):
                mean = (own[start + count] - own[start]) / (offsets[start + count] - offsets[start])
                factors[word, (count - 1) * size + start] = 1 - TRUST + TRUST * mean
    return factors


@kernel
def _sentence_scores(factors: np.ndarray, words: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """(written sentence, run) log odds."""
    scores, products = np.zeros((len(offsets) - 1, factors.shape[1])), np.empty(factors.shape[1])
    for sentence in range(len(scores)):
        for first in range(offsets[sentence], offsets[sentence + 1], WORDS_PER_LOGARITHM):
            products[:] = 1
            for word in words[first : min(first + WORDS_PER_LOGARITHM, offsets[sentence + 1])]:
                for run in range(len(products)):
                    products[run] *= factors[word, run]
            for run in range(len(products)):
                scores[sentence, run] += math.log(products[run])
    return scores

"""Word classes from plain text, by exchange clustering (Martin, Liermann and Ney 1998).

Each word in turn moves to the class that most raises the likelihood of a class bigram model.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, kernel
from hcmt.core.errors import HcmtError
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.threads import blocks
from hcmt.text.vocabulary import BEGIN, END, RESERVED, UNKNOWN

FIRST_CLASS = len(RESERVED)
BLOCK_SENTENCES = 1 << 16
TABLED_COUNTS = 1 << 18


class _Neighbours(NamedTuple):
    """For each word, the other words on one side of it."""

    offsets: np.ndarray  # (word + 1,) int64
    words: np.ndarray  # (bigram,) int64
    counts: np.ndarray  # (bigram,) int64


class _Bigrams(NamedTuple):
    before: _Neighbours
    after: _Neighbours
    repeats: np.ndarray  # (word,) int64: how often the word follows itself
    frequencies: np.ndarray  # (word,) int64


def induce_classes(
    text: Ragged, vocabulary_size: int, count: int, *, seed: int, iterations: int = 12, min_count: int = 2
) -> np.ndarray:
    """The class of each word id: (vocabulary,) int32, below `count + FIRST_CLASS`.

    BEGIN and END are alone in the classes of the same numbers. Words seen fewer than `min_count` times
    share class UNKNOWN, so that a model trained on the classes learns what to expect of an unknown word.
    The other words fill `count` classes from FIRST_CLASS, the most frequent class first.
    """
    if count < 1:
        raise HcmtError(f"words cannot be put in {count} classes: ask for at least 1")
    bigrams = _count_bigrams(text, vocabulary_size)
    by_frequency = np.argsort(-bigrams.frequencies, kind="stable")
    movable = by_frequency[(by_frequency >= FIRST_CLASS) & (bigrams.frequencies[by_frequency] >= min_count)]
    classes = np.full(vocabulary_size, UNKNOWN, np.int32)
    classes[[BEGIN, END]] = BEGIN, END
    # The most frequent words start a class each; the others join them from the unknown word's class.
    classes[movable[:count]] = FIRST_CLASS + np.arange(len(movable[:count]))

    width = FIRST_CLASS + count
    firsts = np.repeat(classes, np.diff(bigrams.after.offsets)).astype(np.int64)
    pairs = np.bincount(firsts * width + classes[bigrams.after.words], bigrams.after.counts, width * width)
    pairs = (pairs.reshape(width, width) + np.diag(np.bincount(classes, bigrams.repeats, width))).astype(int)
    sizes = np.bincount(classes, bigrams.frequencies, width).astype(np.int64)
    table = np.arange(TABLED_COUNTS) * np.log(np.maximum(np.arange(TABLED_COUNTS), 1))
    random = np.random.default_rng(seed)
    with Progress("word classes", iterations, "passes") as progress:
        for iteration in range(max(iterations, 1)):
            words = random.permutation(movable) if iteration else movable
            if not _exchange(words, bigrams, classes, pairs, sizes, table):
                break
            progress.advance()
    ranks = np.argsort(np.argsort(-sizes[FIRST_CLASS:], kind="stable"))
    return np.concatenate([np.arange(FIRST_CLASS), FIRST_CLASS + ranks]).astype(np.int32)[classes]


def _count_bigrams(text: Ragged, size: int) -> _Bigrams:
    keys, counts = np.zeros(0, np.int64), np.zeros(0, np.int64)
    for start, stop in blocks(len(text), BLOCK_SENTENCES):
        block = text.slice(start, stop)
        edges = np.unique(block.offsets)  # without empty sentences
        values = block.values.astype(np.int64)
        seen = np.insert(values, edges[:-1], BEGIN) * size + np.insert(values, edges[1:], END)
        new_keys, new_counts = np.unique(seen, return_counts=True)
        keys, inverse = np.unique(np.concatenate([keys, new_keys]), return_inverse=True)
        counts = np.bincount(inverse, np.concatenate([counts, new_counts])).astype(np.int64)
    firsts, seconds = np.divmod(keys, size)
    same = firsts == seconds

    def neighbours(words: np.ndarray, others: np.ndarray) -> _Neighbours:
        rows = np.flatnonzero(~same)[np.argsort(words[~same], kind="stable")]
        return _Neighbours(offsets_of(np.bincount(words[rows], minlength=size)), others[rows], counts[rows])

    return _Bigrams(
        before=neighbours(seconds, firsts),
        after=neighbours(firsts, seconds),
        repeats=np.bincount(firsts[same], counts[same], size).astype(np.int64),
        frequencies=np.bincount(firsts, counts, size).astype(np.int64),
    )


@inline_kernel
def _growth(table: np.ndarray, count: int, added: int) -> float:
    """How much n log n grows when n goes from `count` to `count + added`."""
    total = count + added
    if total < len(table):
        return table[np.uint64(total)] - table[np.uint64(count)]
    return total * np.log(total) - count * np.log(max(count, 1))


@inline_kernel
def _tally(neighbours: _Neighbours, word: int, classes: np.ndarray, counts: np.ndarray) -> None:
    for label in range(len(counts)):
        counts[label] = 0
    for index in range(neighbours.offsets[word], neighbours.offsets[word + 1]):
        counts[classes[neighbours.words[index]]] += neighbours.counts[index]


@inline_kernel
def _shift(pairs: np.ndarray, label: int, before: np.ndarray, after: np.ndarray, sign: int) -> None:
    for other in range(len(before)):
        pairs[other, label] += sign * before[other]
        pairs[label, other] += sign * after[other]


@kernel
def _exchange(
    words: np.ndarray,
    bigrams: _Bigrams,
    classes: np.ndarray,
    pairs: np.ndarray,
    sizes: np.ndarray,
    table: np.ndarray,
) -> int:
    """One pass; returns how many words moved. `pairs` and `sizes` count class bigrams and unigrams."""
    width, moved = len(sizes), 0
    before, after, gains = np.empty(width, np.int64), np.empty(width, np.int64), np.empty(width, np.float64)
    for word in words:
        old, repeats, frequency = classes[word], bigrams.repeats[word], bigrams.frequencies[word]
        _tally(bigrams.before, word, classes, before)
        _tally(bigrams.after, word, classes, after)
        _shift(pairs, old, before, after, -1)
        pairs[old, old] -= repeats
        sizes[old] -= frequency
        for label in range(FIRST_CLASS, width):
            # Both sides and the repeats fall on the diagonal together; the loop below adds the sides apart.
            own = pairs[label, label]
            gains[label] = (
                _growth(table, own, before[label] + after[label] + repeats)
                - _growth(table, own, before[label])
                - _growth(table, own, after[label])
                - 2 * _growth(table, sizes[label], frequency)
            )
        for other in range(width):
            if before[other]:
                for label in range(FIRST_CLASS, width):
                    gains[label] += _growth(table, pairs[other, label], before[other])
            if after[other]:
                for label in range(FIRST_CLASS, width):
                    gains[label] += _growth(table, pairs[label, other], after[other])
        new = max(old, FIRST_CLASS)
        for label in range(FIRST_CLASS, width):
            if gains[label] > gains[new] + 1e-6:
                new = label
        _shift(pairs, new, before, after, 1)
        pairs[new, new] += repeats
        sizes[new] += frequency
        classes[word] = new
        moved += new != old
    return moved

"""Minimum Bayes risk in linear time: BLEU against expected n-gram counts (DeNero, Chiang and Knight 2009)."""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.ragged import Ragged
from hcmt.ranking.evaluation.bleu import BLEU_ORDER

_MIXER, _SHIFT = np.uint64(0x9E3779B97F4A7C15), np.uint64(29)


class _Table(NamedTuple):
    """The n-grams of one sentence's hypotheses, by open addressing."""

    keys: np.ndarray  # (slot,) int64; 0 where free
    expected: np.ndarray  # (slot,) float64 counts
    used: np.ndarray  # (slot,) int32: by the hypothesis at hand
    slots: np.ndarray  # (word, order) int64: of the n-gram that starts at each word


def posteriors(offsets: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The softmax of each sentence's scores."""
    sizes = np.diff(offsets)
    masses = np.exp(scores - np.repeat(np.maximum.reduceat(scores, offsets[:-1]), sizes))
    return masses / np.repeat(np.add.reduceat(masses, offsets[:-1]), sizes)


def consensus(offsets: np.ndarray, words: Ragged, probabilities: np.ndarray) -> np.ndarray:
    """Each hypothesis' BLEU against its sentence's expected counts, from 0 to 1, times the expected length.

    With that factor, one word's worth is the same in short and long sentences.
    """
    most = int(np.diff(words.offsets[offsets]).max(initial=0))
    size = 2 << (BLEU_ORDER * most).bit_length()
    table = _Table(
        np.zeros(size, np.int64),
        np.zeros(size),
        np.zeros(size, np.int32),
        np.zeros((most, BLEU_ORDER), np.int64),
    )
    matches = np.zeros((len(words), BLEU_ORDER))
    _match(offsets, words.values, words.offsets, probabilities, table, matches)
    lengths = words.lengths
    expected = np.repeat(np.add.reduceat(probabilities * lengths, offsets[:-1]), np.diff(offsets))
    precisions = (matches + 1) / (np.maximum(lengths[:, None] - np.arange(BLEU_ORDER), 0) + 1)
    brevity = np.minimum(1 - (expected + 1) / (lengths + 1), 0)
    return expected * np.exp(np.log(precisions).mean(1) + brevity)


@tight_kernel
def _match(
    offsets: np.ndarray,
    words: np.ndarray,
    starts: np.ndarray,
    probabilities: np.ndarray,
    table: _Table,
    matches: np.ndarray,
) -> None:
    for sentence in range(len(offsets) - 1):
        hypotheses, first = range(offsets[sentence], offsets[sentence + 1]), starts[offsets[sentence]]
        for hypothesis in hypotheses:
            for start in range(starts[hypothesis], starts[hypothesis + 1]):
                key = _MIXER
                for order in range(min(BLEU_ORDER, starts[hypothesis + 1] - start)):
                    key = ((key ^ (key >> _SHIFT)) + np.uint64(np.int64(words[start + order]))) * _MIXER
                    slot = table.slots[start - first, order] = _slot(table.keys, np.int64(key) | 1)
                    table.expected[slot] += probabilities[hypothesis]
        for hypothesis in hypotheses:
            for change in (1, -1):  # the second pass takes back the first one's uses
                for start in range(starts[hypothesis], starts[hypothesis + 1]):
                    for order in range(min(BLEU_ORDER, starts[hypothesis + 1] - start)):
                        slot = table.slots[start - first, order]
                        if change > 0:
                            matches[hypothesis, order] += min(
                                max(table.expected[slot] - table.used[slot], 0), 1
                            )
                        table.used[slot] += change
        for word in range(starts[offsets[sentence + 1]] - first):
            for order in range(BLEU_ORDER):
                table.keys[table.slots[word, order]] = table.expected[table.slots[word, order]] = 0


@inline_kernel
def _slot(keys: np.ndarray, key: np.int64) -> int:
    slot = int(key >> 32) & (len(keys) - 1)
    while keys[slot] != 0 and keys[slot] != key:
        slot = (slot + 1) & (len(keys) - 1)
    keys[slot] = key
    return slot

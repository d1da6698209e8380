"""From n-grams listed by order to the automaton of `table.py`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hcmt.components.lm.budget import ArrayBudget
from hcmt.components.lm.table import (
    BUCKET_CELLS,
    BUCKET_COUNT,
    BUCKETS,
    CONTEXTS,
    EMPTY_STATE,
    LENGTH_BITS,
    LINE_CELLS,
    LOW_HALF,
    UNIGRAMS,
    LanguageModel,
    compiled_bucket_pair,
    line_aligned,
)
from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.errors import HcmtError
from hcmt.core.prefetching import prefetch
from hcmt.core.ragged import offsets_of
from hcmt.text.vocabulary import UNKNOWN

MAX_CONTEXTS = 1 << (31 - LENGTH_BITS)
LOAD = 0.8  # two buckets of two slots can be filled to 0.89, but slowly
MAX_EVICTIONS = 2000
NGRAMS_AHEAD = 16  # the table is far larger than any cache
FREE = -1  # the key of an empty slot


class Ngrams(NamedTuple):
    """All n-grams of one order. Unigram `i` is word `i`, with a log probability of -inf if it is absent."""

    prefixes: np.ndarray  # (n-gram,) int32: all words but the last, as an index into the order below
    suffixes: np.ndarray  # (n-gram,) int32: all words but the first, likewise
    words: np.ndarray  # (n-gram,) int32: the last word
    log_probs: np.ndarray  # (n-gram,) float32
    back_offs: np.ndarray  # (n-gram,) float32; not read for the top order


def pack_model(orders: Sequence[Ngrams], outside_words: Sequence[str], budget: ArrayBudget) -> LanguageModel:
    """`orders` starts with the unigrams: the vocabulary's words, then `outside_words`."""
    sizes = [len(ngrams.words) for ngrams in orders]
    first_indices = offsets_of([1, *sizes[:-1]])  # of the states of each length
    if first_indices[-1] > MAX_CONTEXTS:
        raise HcmtError(
            f"the language model has {first_indices[-1]:,} n-grams below its top order and at most "
            f"{MAX_CONTEXTS:,} fit: lower its order, or use less text"
        )
    unigrams = _whole_lines(2 * first_indices[-1])
    buckets = unigrams + _whole_lines(sizes[0])
    bucket_count = int(sum(sizes[1:]) / (2 * LOAD)) + 2
    while True:
        layout = np.array([0, unigrams, buckets, bucket_count], np.int64)
        size = buckets + _whole_lines(BUCKET_CELLS * bucket_count)
        cells = line_aligned(budget.zeros(size + LINE_CELLS, np.int64))
        cells[buckets::2] = FREE
        if all(_add_order(cells, layout, first_indices, ngrams, n) for n, ngrams in enumerate(orders, 1)):
            break
        bucket_count += bucket_count // 8 + 1  # a new size is a new hash function
    word_map = np.where(orders[0].log_probs > -np.inf, orders[0].words, UNKNOWN).astype(np.int32)
    outside_text = bytearray("".join(f"{word}\n" for word in outside_words).encode())
    return LanguageModel(len(orders), cells, layout, word_map, np.frombuffer(outside_text, np.uint8))


def _whole_lines(cells: int) -> int:
    return -(-cells // LINE_CELLS) * LINE_CELLS


@tight_kernel
def _add_order(
    cells: np.ndarray, layout: np.ndarray, first_indices: np.ndarray, ngrams: Ngrams, order: int
) -> bool:
    """False if the cuckoo table has no room."""
    is_top = order == len(first_indices) - 1
    for index in range(len(ngrams.words)):
        later = min(index + NGRAMS_AHEAD, len(ngrams.words) - 1)
        context = (first_indices[order - 1] + ngrams.prefixes[later]) << LENGTH_BITS | (order - 1)
        for bucket in compiled_bucket_pair(context, np.int64(ngrams.words[later]), layout[BUCKET_COUNT]):
            prefetch(cells, layout[BUCKETS] + BUCKET_CELLS * bucket)
        word = np.int64(ngrams.words[index])
        after = (first_indices[order - 1] + ngrams.suffixes[index]) << LENGTH_BITS | (order - 1)
        if not is_top:
            own = first_indices[order] + index
            cells[layout[CONTEXTS] + 2 * own + 1] = _arc(ngrams.back_offs[index], after)
            after = own << LENGTH_BITS | order
        arc = _arc(ngrams.log_probs[index], after)
        context = (first_indices[order - 1] + ngrams.prefixes[index]) << LENGTH_BITS | (order - 1)
        if context == EMPTY_STATE:
            cells[layout[UNIGRAMS] + word] = arc
            continue
        cells[layout[CONTEXTS] + 2 * (context >> LENGTH_BITS)] |= 1 << (word & 63)
        if not _insert(cells, layout, context << 32 | word, arc):
            return False
    return True


@inline_kernel
def _arc(weight: float, state: int) -> Any:
    return np.int64(np.float32(weight).view(np.int32)) << 32 | state


@inline_kernel
def _insert(cells: np.ndarray, layout: np.ndarray, key: int, arc: int) -> bool:
    """Cuckoo insertion by a random walk, which depends on the keys alone."""
    left, random = -1, key & LOW_HALF
    for _ in range(MAX_EVICTIONS):
        first, second = compiled_bucket_pair(key >> 32, key & LOW_HALF, layout[BUCKET_COUNT])
        for probe in range(4):
            slot = layout[BUCKETS] + BUCKET_CELLS * (first if probe < 2 else second) + 2 * (probe & 1)
            if cells[slot] == FREE:
                cells[slot], cells[slot + 1] = key, arc
                return True
        left = second if first == left else first
        random = (random * 1664525 + 1013904223) & LOW_HALF
        slot = layout[BUCKETS] + BUCKET_CELLS * left + 2 * (random >> 31)
        key, cells[slot] = cells[slot], key
        arc, cells[slot + 1] = cells[slot + 1], arc
    return False

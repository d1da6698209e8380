"""Counting the n-grams of a text, an order at a time and with no sorting.

Each position remembers the id of the (n-1)-gram that ends there. An n-gram is then a pair: the id at the
position before it, and a word. Occurrences are grouped by that prefix id, a range of prefixes at a time,
so the working memory is that of one range, and the text is only ever read from left to right.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hcmt.components.lm.budget import ArrayBudget
from hcmt.core.compiled import tight_kernel
from hcmt.core.ragged import offsets_of
from hcmt.core.threads import blocks, thread_map
from hcmt.text.vocabulary import BEGIN

NO_NGRAM = -1  # at a position too near the start of its sentence
OCCURRENCE_BYTES = 48  # the most that a partition needs for one occurrence
SMALLEST_PARTITION = 1 << 10  # occurrences


class Counts(NamedTuple):
    """The distinct n-grams of one order, sorted by prefix. All are (n-gram,) int32."""

    prefixes: np.ndarray
    suffixes: np.ndarray
    words: np.ndarray
    counts: np.ndarray


class _Partition(NamedTuple):
    starts: np.ndarray  # (prefix + 1,) int64: where the occurrences of each prefix start
    words: np.ndarray  # (occurrence,) int32: the last word, and after merging the n-gram's id
    suffixes: np.ndarray  # (occurrence,) int32


def count_ngrams(
    tokens: np.ndarray, word_count: int, order: int, budget: ArrayBudget, *, threads: int, memory: int
) -> Iterator[Counts]:
    """Yield the counts of each order from 1. `tokens` holds sentences, each between BEGIN and END."""
    under_way = 1 if threads == 1 else 2 * threads + 1
    capacity = max(min(memory // (OCCURRENCE_BYTES * (under_way + 1)), len(tokens) // threads), 1)
    capacity = max(capacity, SMALLEST_PARTITION)
    nothing, frequencies = np.zeros(word_count, np.int32), np.zeros(word_count, np.int32)
    for start, stop in blocks(len(tokens), capacity):
        frequencies += np.bincount(tokens[start:stop], minlength=word_count)
    counts = Counts(nothing, nothing, np.arange(word_count, dtype=np.int32), frequencies)
    yield counts
    ids = tokens
    buffers = [budget.zeros(len(tokens), np.int32) for _ in range(min(order - 1, 2))]
    for step in range(order - 1):
        longer_ids = buffers[step % 2]
        longer_ids.fill(NO_NGRAM)
        count = _partition_counter(tokens, ids, counts.counts, word_count, capacity, budget)
        partitions = thread_map(count, _prefix_ranges(counts.counts, capacity), threads)
        columns = [budget.zeros(len(tokens), np.int32) for _ in Counts._fields]
        total = 0
        for first, partition, found in partitions:
            _record_ids(tokens, ids, first, partition, total, longer_ids)
            for column, values in zip(columns, found, strict=True):
                column[total : total + len(values)] = values
            total += len(found.words)
        counts, ids = Counts(*(column[:total] for column in columns)), longer_ids
        yield counts


def _partition_counter(
    tokens: np.ndarray,
    ids: np.ndarray,
    prefix_counts: np.ndarray,
    word_count: int,
    capacity: int,
    budget: ArrayBudget,
) -> Callable[[tuple[int, int]], tuple[int, _Partition, Counts]]:
    def count(prefixes: tuple[int, int]) -> tuple[int, _Partition, Counts]:
        first, stop = prefixes
        starts = offsets_of(prefix_counts[first:stop])
        size = int(starts[-1])
        zeros = np.zeros if size <= capacity else budget.zeros  # one prefix may be too frequent to fit
        partition = _Partition(starts, zeros(size, np.int32), zeros(size, np.int32))
        ends = starts[:-1].copy()
        _group_by_prefix(tokens, ids, first, partition, ends)
        most = min(size, (stop - first) * word_count)
        found = Counts(*(np.zeros(most, np.int32) for _ in Counts._fields))
        distinct = _merge_groups(first, partition, ends, np.full(word_count, -1, np.int32), found)
        return first, partition, Counts(*(column[:distinct] for column in found))

    return count


def _prefix_ranges(prefix_counts: np.ndarray, capacity: int) -> Iterator[tuple[int, int]]:
    first = 0
    while first < len(prefix_counts):
        totals = np.cumsum(prefix_counts[first : first + capacity], dtype=np.int64)
        stop = first + max(int(np.searchsorted(totals, capacity, "right")), 1)
        yield first, stop
        first = stop


@tight_kernel
def _group_by_prefix(
    tokens: np.ndarray, ids: np.ndarray, first: int, partition: _Partition, ends: np.ndarray
) -> None:
    for position in range(1, len(tokens)):
        group = ids[position - 1] - first
        if 0 <= group < len(ends) and tokens[position] != BEGIN:
            partition.words[ends[group]] = tokens[position]
            partition.suffixes[ends[group]] = ids[position]
            ends[group] += 1


@tight_kernel
def _merge_groups(
    first: int, partition: _Partition, ends: np.ndarray, latest: np.ndarray, found: Counts
) -> int:
    """Number the distinct words of each group. `latest` holds each word's last n-gram."""
    distinct = 0
    for group in range(len(ends)):
        group_start = distinct
        for occurrence in range(partition.starts[group], ends[group]):
            word = partition.words[occurrence]
            if latest[word] < group_start:
                latest[word] = distinct
                found.prefixes[distinct] = first + group
                found.suffixes[distinct] = partition.suffixes[occurrence]
                found.words[distinct] = word
                distinct += 1
            found.counts[latest[word]] += 1
            partition.words[occurrence] = latest[word]
    return distinct


@tight_kernel
def _record_ids(
    tokens: np.ndarray,
    ids: np.ndarray,
    first: int,
    partition: _Partition,
    first_id: int,
    longer_ids: np.ndarray,
) -> None:
    """Retrace `_group_by_prefix` to give each position its n-gram. This uses up `partition.starts`."""
    for position in range(1, len(tokens)):
        group = ids[position - 1] - first
        if 0 <= group < len(partition.starts) - 1 and tokens[position] != BEGIN:
            longer_ids[position] = first_id + partition.words[partition.starts[group]]
            partition.starts[group] += 1

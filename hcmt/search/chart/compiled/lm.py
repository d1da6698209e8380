"""Scoring a rule's target side over its children's language model states.

An item's state under one model is a row of integers. RIGHT is the automaton's state after its last word.
LEFT is the state of the longest n-gram that its words open with: only those words can score differently
once words come before them, so they are kept with the scores that they have now. CLOSED says that more
words follow those. Items with equal RIGHT, LEFT and CLOSED gain the same in any context.
"""

from typing import Any, NamedTuple

import numpy as np

from hcmt.components.lm.table import LENGTH_MASK, LmTables, back_off
from hcmt.core.compiled import inline_kernel
from hcmt.core.lanes import copy_row, padded_width
from hcmt.search.hypergraph import CHILD_ITEMS
from hcmt.search.lm_cache import cached_advance
from hcmt.text.vocabulary import BEGIN, UNKNOWN

RIGHT, LEFT, CLOSED, LEFT_WORDS = range(4)  # from LEFT_WORDS on: a word, its score's bits, the next word...


class ModelStates(NamedTuple):
    """One model, with the states that it reads and writes."""

    lms: LmTables
    model: int
    cache: np.ndarray
    items: np.ndarray  # (item, state) int32
    candidates: np.ndarray  # (row, state) int32


class _String(NamedTuple):
    """The words so far. Its left words are in its row of `ModelStates.candidates`."""

    total: np.float32
    right: Any
    left: Any
    closed: Any


def state_width(lms: LmTables) -> int:
    return padded_width(LEFT_WORDS + 2 * (int(lms.orders.max()) - 1))


@inline_kernel
def score_target(
    reader: ModelStates, symbols: np.ndarray, start: Any, stop: Any, copy: Any, edges: np.ndarray, row: Any
) -> tuple[np.float32, int]:
    """What the rule adds to its children's log probability, and a key for the state that the row gets."""
    string = _String(np.float32(0), np.int64(0), np.int64(0), False)
    for position in range(start, stop):
        symbol = symbols[position]
        if symbol < 0:
            string = _append_item(
                reader, string, np.uint32(edges[row, np.uint32(CHILD_ITEMS - 1 - symbol)]), row
            )
        elif symbol == BEGIN:
            string = _String(string.total, np.int64(reader.lms.begin_states[reader.model]), string.left, True)
        else:
            string = _append_word(reader, string, copy if symbol == UNKNOWN else symbol, np.float32(0), row)
    total, right, left, closed = string
    out = reader.candidates
    out[row, RIGHT], out[row, LEFT], out[row, CLOSED] = right, left, closed
    return total, right << 32 | left << 1 | closed


@inline_kernel
def _append_item(reader: ModelStates, string: _String, item: Any, row: Any) -> _String:
    items = reader.items
    right, left, closed = np.int64(items[item, RIGHT]), np.int64(items[item, LEFT]), items[item, CLOSED] != 0
    if string.left == 0 and not string.closed:
        copy_row(reader.candidates, row, items, item)
        return _String(string.total, right, left, closed)
    length, index = left & LENGTH_MASK, 0
    while index < min(length, string.right & LENGTH_MASK):  # the context still reaches outside the item
        before = np.int32(items[item, LEFT_WORDS + 2 * index + 1]).view(np.float32)
        string = _append_word(reader, string, items[item, LEFT_WORDS + 2 * index], before, row)
        index += 1
    total, context = string.total, string.right
    while closed & (index == length) & (context & LENGTH_MASK > length):
        weight, shorter = back_off(
            reader.lms, reader.model, context
        )  # as the next word does, from longer ones
        total, context = total + weight, np.int64(shorter)
    ends = closed | (index < length)
    return _String(total, right if ends else context, string.left, string.closed | ends)


@inline_kernel
def _append_word(reader: ModelStates, string: _String, word: Any, before: np.float32, row: Any) -> _String:
    """`before` is the score that the word has had so far."""
    score, following = cached_advance(reader.lms, reader.cache, reader.model, string.right, word)
    total, right, length = string.total + (score - before), np.int64(following), string.left & LENGTH_MASK
    if string.closed | (right & LENGTH_MASK != length + 1):
        return _String(total, right, string.left, True)
    reader.candidates[row, LEFT_WORDS + 2 * length] = word
    reader.candidates[row, LEFT_WORDS + 2 * length + 1] = np.float32(score).view(np.int32)
    return _String(total, right, right, False)

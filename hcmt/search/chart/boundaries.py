"""The phrase boundary feature (He, Meng and Yu 2010) as table look-ups.

A word's tag follows from whether it joins each neighbour in one translation span. An item scores its words
as if they joined nothing outside it, and a rule adds the gain of each join that it makes. Which joins
those are depends only on the rule's links and on the shape of each child, so it is tabulated in advance.
"""

from typing import NamedTuple

import numpy as np

from hcmt.chunking.boundaries.spans import join_words
from hcmt.core.compiled import inline_kernel, kernel, tight_kernel
from hcmt.core.errors import HcmtError
from hcmt.grammar.table import RuleTable

# An item's shape: whether a span could run into it from the left or the right, or right through it.
OPENS_LEFT, OPENS_RIGHT, ONE_SPAN = 1, 2, 4
SHAPES = 5
# For each shape, the target order of a few words that have that shape.
STAND_INS = ((1, 0, -1, -1), (0, 2, 1, -1), (1, 0, 2, -1), (0, 2, 1, 3), (0, -1, -1, -1))
NO_SYMBOL, LINKED_WORD, UNLINKED_WORD, SLOT = range(4)
SHAPE_BITS = 3  # an outcome is a shape, and above it a bit for each symbol that joins the one before
MAX_SYMBOLS = 12
MAX_SPAN = 60  # joins are bits of one integer, at their positions modulo 64

# Columns of Boundaries.gains: a word's score when it joins nothing; what joining it to the word before
# adds; and what it adds beyond the two when it joins both neighbours.
ALONE, JOIN, BOTH = range(3)
# Columns of an item's boundary state. PIVOT is its first linked word, whose left join is still open.
JOINS, PIVOT, SHAPE, ITEM_END = range(4)
STATE_COLUMNS = 4


class Patterns(NamedTuple):
    symbols: np.ndarray  # (pattern, source symbol) int8
    outcomes: np.ndarray  # (pattern, SHAPES ** child) int16, by the children's shapes as digits


class Boundaries(NamedTuple):
    """With no rows in `outcomes`, the feature is off."""

    rule_patterns: np.ndarray  # (rule,) int32
    symbols: np.ndarray
    outcomes: np.ndarray
    gains: np.ndarray  # (word, 3) float32


def no_boundaries() -> Boundaries:
    return Boundaries(
        np.zeros(0, np.int32),
        np.zeros((0, 0), np.int8),
        np.zeros((0, 0), np.int16),
        np.zeros((0, 3), np.float32),
    )


def join_gains(tags: np.ndarray) -> np.ndarray:
    """From (word, 4) log probabilities of b, m, e and s."""
    begin, middle, end, single = tags.T
    gains = np.stack([single, end - single, middle - begin - end + single], axis=1)
    gains[1:, JOIN] += (begin - single)[:-1]
    return np.ascontiguousarray(gains, np.float32)


def tabulate_patterns(table: RuleTable, max_span: int) -> Patterns:
    links, slots = table.pattern_links, table.pattern_slots
    width = int(slots.lengths.max())
    if width > MAX_SYMBOLS or max_span > MAX_SPAN:
        raise HcmtError(
            f"pbc=soft takes rules of at most {MAX_SYMBOLS} source symbols over at most {MAX_SPAN} words: "
            "lower max_source_symbols or max_span"
        )
    patterns = Patterns(
        np.zeros((len(slots), width), np.int8),
        np.zeros((len(slots), SHAPES ** max(table.max_children, 2)), np.int16),
    )
    _tabulate(links.values, links.offsets, slots.values, slots.offsets, patterns)
    return patterns


@kernel
def _tabulate(
    links: np.ndarray, link_offsets: np.ndarray, slots: np.ndarray, slot_offsets: np.ndarray, out: Patterns
) -> None:
    for pattern in range(len(out.symbols)):
        own = links[link_offsets[pattern] : link_offsets[pattern + 1]]
        symbols = out.symbols[pattern, : slot_offsets[pattern + 1] - slot_offsets[pattern]]
        symbols[:] = UNLINKED_WORD
        combinations, target_length = 1, 0
        for link in range(len(own)):
            is_slot = slots[slot_offsets[pattern] + own[link, 0]]
            symbols[own[link, 0]] = SLOT if is_slot else LINKED_WORD
            combinations *= SHAPES if is_slot else 1
            target_length = max(target_length, own[link, 1] + 1)
        words = 4 * len(symbols) + 2
        expanded = np.empty((len(own) + words, 2), np.int16)
        joins = np.empty(words + 1, np.uint8)
        scratch = np.empty(4 * (words + 4 * target_length + 2) + 16, np.int32)
        firsts = np.empty(len(symbols) + 1, np.int32)
        for shapes in range(combinations if len(own) else 0):
            count = _expand(own, symbols, shapes, target_length, expanded, firsts)
            join_words(expanded[:count], firsts[-1] + 1, joins, scratch)
            out.outcomes[pattern, shapes] = _outcome(symbols, firsts, joins)


@tight_kernel
def _expand(
    links: np.ndarray,
    symbols: np.ndarray,
    shapes: int,
    target_length: int,
    out: np.ndarray,
    firsts: np.ndarray,
) -> int:
    """The rule as a sentence pair: stand-ins for its children, and a probing word before and after."""
    out[0, 0] = out[0, 1] = 0
    count = word = 1
    for symbol in range(len(symbols)):
        firsts[symbol] = word
        order = STAND_INS[ONE_SPAN]
        if symbols[symbol] == SLOT:
            order, shapes = STAND_INS[shapes % SHAPES], shapes // SHAPES
        for place in order:
            for link in range(len(links) if place >= 0 else 0):
                if links[link, 0] == symbol:
                    out[count, 0], out[count, 1] = word, 1 + 4 * links[link, 1] + place
                    count += 1
            word += place >= 0
    firsts[len(symbols)] = word
    out[count, 0], out[count, 1] = word, 1 + 4 * target_length
    return count + 1


@tight_kernel
def _outcome(symbols: np.ndarray, firsts: np.ndarray, joins: np.ndarray) -> int:
    joined, first_linked = 0, -1
    for symbol in range(len(symbols)):
        if symbols[symbol] == UNLINKED_WORD:
            continue
        if first_linked < 0:
            first_linked = firsts[symbol]
        elif joins[firsts[symbol]]:
            joined |= 1 << symbol
    shape = ONE_SPAN
    for word in range(first_linked + 1, firsts[-1]):
        if not joins[word]:
            shape = OPENS_LEFT * joins[first_linked] + OPENS_RIGHT * joins[firsts[-1]]
    return joined << SHAPE_BITS | shape


@inline_kernel
def score_joins(
    boundaries: Boundaries,
    rule: int,
    start: int,
    opens_sentence: bool,
    children: np.ndarray,
    item_states: np.ndarray,
    out: np.ndarray,
) -> np.float32:
    """What the rule adds to its children's boundary score. `out` gets the new item's state."""
    pattern, gains = boundaries.rule_patterns[rule], boundaries.gains
    joins, shapes, digit = 0, 0, 1
    for child in children:
        if child >= 0:
            joins |= item_states[child, JOINS]
            shapes += digit * item_states[child, SHAPE]
            digit *= SHAPES
    outcome = boundaries.outcomes[pattern, shapes]
    total, position, pivot, slot = np.float32(0), start, -1, 0
    for symbol in range(boundaries.symbols.shape[1]):
        kind = boundaries.symbols[pattern, symbol]
        if kind == NO_SYMBOL:
            break
        if kind == SLOT:
            linked, end = item_states[children[slot], PIVOT], item_states[children[slot], ITEM_END]
            slot += 1
        else:
            linked, end = position + (kind == UNLINKED_WORD), position + 1
            total += gains[position, ALONE]
        if linked > position > start:  # an unlinked word joins the span on its left
            joins, total = _join(gains, position, joins, total)
        if kind != UNLINKED_WORD:
            leads = pivot < 0 and opens_sentence and linked > start  # or on its right, with none to its left
            if leads or (outcome >> (SHAPE_BITS + symbol)) & 1:
                joins, total = _join(gains, linked, joins, total)
            pivot = linked if pivot < 0 else pivot
        position = end
    pivot = max(pivot, start)
    # Later joins can only fall at the item's edges and before its pivot; keep the bits next to those.
    near = _bit(start + 1) | _bit(pivot - 1) | _bit(pivot) | _bit(pivot + 1) | _bit(position - 1)
    out[JOINS], out[PIVOT], out[ITEM_END] = joins & near, pivot, position
    out[SHAPE] = outcome & ((1 << SHAPE_BITS) - 1)
    return total


@inline_kernel
def close_left(out: np.ndarray, start: int) -> None:
    """Nothing comes before a sentence's first words, so forget their left edge."""
    out[JOINS] &= _bit(out[ITEM_END] - 1)
    out[PIVOT] = start
    out[SHAPE] = OPENS_RIGHT if out[SHAPE] >= OPENS_RIGHT else 0


@inline_kernel
def _bit(position: int) -> int:
    return 1 << (position & 63)


@inline_kernel
def _join(gains: np.ndarray, position: int, joins: int, total: np.float32) -> tuple[int, np.float32]:
    if joins & _bit(position):
        return joins, total
    total += gains[position, JOIN]
    if joins & _bit(position - 1):
        total += gains[position - 1, BOTH]
    if joins & _bit(position + 1):
        total += gains[position, BOTH]
    return joins | _bit(position), total

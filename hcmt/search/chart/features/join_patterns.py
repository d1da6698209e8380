"""Which joins each pattern of links makes over children of each shape, worked out once for a rule table."""

from typing import NamedTuple

import numpy as np

from hcmt.components.chunking.boundaries.spans import join_words
from hcmt.components.grammar.table import RuleTable
from hcmt.core.compiled import kernel, tight_kernel
from hcmt.core.errors import HcmtError
from hcmt.search.chart.features.joins import (
    LINKED_WORD,
    ONE_SPAN,
    OPENS_LEFT,
    OPENS_RIGHT,
    SHAPE_BITS,
    SHAPES,
    SLOT,
    UNLINKED_WORD,
)

# For each shape, the target order of a few words that have that shape.
STAND_INS = ((1, 0, -1, -1), (0, 2, 1, -1), (1, 0, 2, -1), (0, 2, 1, 3), (0, -1, -1, -1))
MAX_SYMBOLS = 12
MAX_SPAN = 60  # joins are bits of one integer, at their positions modulo 64


class Patterns(NamedTuple):
    symbols: np.ndarray  # (pattern, source symbol) int8
    outcomes: np.ndarray  # (pattern, SHAPES ** child) int16, by the children's shapes as digits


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

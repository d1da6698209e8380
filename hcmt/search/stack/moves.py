"""Where a hypothesis may translate next, and what that adds to its score and its future cost together.

Both searches call these functions: the compiled one with integers, the torch one with a tensor in each field.
Bit i of a set of words stands for the word i places after the first untranslated one, so a sentence may have
any length.
"""

from typing import NamedTuple

from hcmt.components.grammar.reordering import DISCONTINUOUS
from hcmt.components.grammar.table import COPY_RULE
from hcmt.search.hypergraph import KEY_MULTIPLIER
from hcmt.search.stack.bits import (
    Integers,
    count_bits,
    fill_down,
    for_both_searches,
    least,
    low_bits,
    pick,
    trailing_zeros,
)
from hcmt.search.stack.priced import PricedLattice
from hcmt.search.stack.settings import WINDOW


class Place(NamedTuple):
    gap: Integers  # the point before the first untranslated word
    covered: Integers  # the translated words beyond it
    start: Integers  # of the last phrase
    end: Integers


class Opening(NamedTuple):
    """A point from which the next phrase may run, in a stretch of untranslated words."""

    low: Integers  # the stretch's first point
    high: Integers  # and its last
    endless: Integers  # 1 if the stretch's future cost is that of all remaining words
    anchor: Integers  # where the phrase starts or, going backward, ends
    backward: Integers
    room: Integers  # the most words that the phrase may have
    gain: Integers  # of getting here, beyond the jump in words


@for_both_searches
def open_gap(priced: PricedLattice, place: Place, start: Integers) -> Opening:
    """Under a distortion limit in words. The jump back to the first gap must stay within the limit too."""
    limit, offset = priced.order.jump_limit, start - place.gap
    ahead = place.covered >> offset
    low = place.gap + count_bits(fill_down(place.covered & low_bits(offset)))
    high = pick(ahead == 0, priced.last_points[place.gap], start + trailing_zeros(ahead))
    stop = pick(offset == 0, high, least(high, place.gap + limit))
    room = (stop - start) * (abs(start - place.end) <= limit)
    return Opening(low, high, 1 * (ahead == 0), start, 0 * start, room, 0 * start)


@for_both_searches
def cover(place: Place, start: Integers, end: Integers) -> Place:
    covered = place.covered | (low_bits(end - place.gap) ^ low_bits(start - place.gap))
    step = pick(end - place.gap > WINDOW, end - place.gap, trailing_zeros(~covered))
    return Place(place.gap + step, covered >> least(step, WINDOW), start, end)


@for_both_searches
def phrase_gain(
    priced: PricedLattice, place: Place, opening: Opening, after: Place, first_option: Integers
) -> Integers:
    """All but the option's own score and the language models'."""
    costs, order, futures = priced.costs, priced.order, priced.futures
    low, high = opening.low, opening.high
    before = futures[low, pick(opening.endless, order.window + 1, high - low)]
    left = futures[low, after.start - low]
    right = futures[after.end, pick(opening.endless, order.window + 1, high - after.end)]
    jumps = abs(after.start - place.end) + _jumps_owed(priced, after) - _jumps_owed(priced, place)
    penalty = costs.phrase + costs.copy * (first_option == COPY_RULE)
    return opening.gain + left + right - before + penalty - costs.word_jump * jumps


@for_both_searches
def _jumps_owed(priced: PricedLattice, place: Place) -> Integers:
    """The future distortion of Moore and Quirk (2007): back to the first gap, then over what is covered."""
    return (abs(place.end - place.gap) + count_bits(place.covered)) * (
        place.gap != priced.last_points[place.gap]
    )


@for_both_searches
def orientation(place: Place, start: Integers, end: Integers) -> Integers:
    return DISCONTINUOUS - 2 * (start == place.end) - 1 * (end == place.start)


@for_both_searches
def mix(key: Integers, part: Integers) -> Integers:
    return (key ^ (key >> 29) ^ part) * KEY_MULTIPLIER


@for_both_searches
def place_key(place: Place) -> Integers:
    return mix(mix(place.gap << 32 | place.end, 0 * place.gap), place.covered)

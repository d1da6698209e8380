"""The moves of dynamic chunking, for both searches, as in `moves`.

A hypothesis goes on in its chunk or, once that may end, marks further chunks and enters an untranslated one.
It marks no more than its choice needs, and a chunk entered at the frontier is left *growing*: where that ends
is decided when the hypothesis leaves it. So hypotheses do not split over boundaries that nothing has tested.

Stacks still go by translated words alone. Hypotheses merge only if they agree on every boundary from their
first untranslated word on, because later jumps count translated chunks too.

Where the paper is silent: distortion in words stays as a feature, and only its limit goes. An open chunk is
an untranslated one, and `min_open` changes how early boundaries are fixed, but not which derivations exist.
The paper first lets a chunk run either way and then calls it monotone, so `direction` offers both.
"""

from typing import NamedTuple

from hcmt.components.grammar.reordering import DISCONTINUOUS, FOLLOWING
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
from hcmt.search.stack.moves import Opening, Place, mix
from hcmt.search.stack.priced import REFUND, PricedLattice
from hcmt.search.stack.settings import WINDOW

FORWARD, BACKWARD, GROWING = range(3)


class Chunking(NamedTuple):
    starts: Integers  # the words that begin a chunk: the pending boundaries
    frontier: Integers  # the point before the first word that is in no chunk yet
    cursor: Integers  # the chunk after the current one, counted from the first in `starts`; may be negative
    edge: Integers  # the current chunk's last point
    low: Integers  # the current chunk's untranslated stretch; of a growing one, as far as it may grow
    high: Integers
    mode: Integers


@for_both_searches
def unchunked(point: Integers) -> Chunking:
    return Chunking(0 * point, point, 0 * point, point, point, point, FORWARD * point)


@for_both_searches
def may_leave(chunking: Chunking) -> Integers:
    return (chunking.low == chunking.high) | (chunking.mode == GROWING)


@for_both_searches
def markable(priced: PricedLattice, place: Place, chunking: Chunking) -> Integers:
    """How many words beyond the frontier may be marked."""
    return least(priced.last_points[place.gap], place.gap + WINDOW) - chunking.frontier


@for_both_searches
def mark(place: Place, chunking: Chunking, starts: Integers, length: Integers) -> Chunking:
    starts = chunking.starts | starts << (chunking.frontier - place.gap)
    _, frontier, cursor, edge, low, high, mode = chunking
    return Chunking(starts, frontier + length, cursor, edge, low, high, mode)


@for_both_searches
def choices(
    priced: PricedLattice, place: Place, marked: Chunking, length: Integers, backward: Integers
) -> Integers:
    """The first words of the chunks that may be entered after marking `length` words."""
    order, waiting = priced.order, marked.starts & ~place.covered
    count, room = count_bits(waiting), markable(priced, place, marked)
    filled = fill_down(waiting)
    newest = pick(backward, filled ^ filled >> 1, (1 << (marked.frontier - place.gap)) * (room > 0))
    newest = newest * (count + 1 - backward <= order.max_open)
    any_waiting = ((length == 0) | (count < order.min_open)) & (count <= order.max_open)
    return (newest | waiting * any_waiting) * ((count + 1 >= order.min_open) | (room == 0))


@for_both_searches
def enter(
    priced: PricedLattice, place: Place, marked: Chunking, left: Integers, backward: Integers
) -> Chunking:
    offset, growing = left - place.gap, left == marked.frontier
    later = marked.starts >> offset >> 1
    right = pick(later == 0, marked.frontier, left + 1 + trailing_zeros(later))
    high = pick(growing, least(left + priced.order.max_chunk_words, priced.last_points[left]), right)
    cursor = count_bits(marked.starts & low_bits(offset)) + 1
    mode = pick(growing, GROWING + 0 * left, backward)
    return Chunking(marked.starts | 1 << offset, marked.frontier, cursor, right, left, high, mode)


@for_both_searches
def open_current(priced: PricedLattice, place: Place, chunking: Chunking) -> Opening:
    low, high, backward = chunking.low, chunking.high, 1 * (chunking.mode == BACKWARD)
    room = pick(low == place.gap, high, least(high, place.gap + WINDOW)) - low
    endless = 1 * (chunking.mode == GROWING)
    return Opening(low, high, endless, pick(backward, high, low), backward, room, 0 * low)


@for_both_searches
def open_entered(
    priced: PricedLattice, place: Place, before: Chunking, entered: Chunking, marking_gain: Integers
) -> Opening:
    """The jump back to the first untranslated chunk must stay within the limit too."""
    order, gains, jump = priced.order, priced.chunk_gains, entered.cursor - 1 - before.cursor
    allowed = (abs(jump) <= order.jump_limit) & ((entered.cursor == 1) | (entered.cursor <= order.jump_limit))
    turn = DISCONTINUOUS - 2 * (jump == 0) - 1 * (jump == -2)
    turns = (
        priced.chunk_orientations[entered.low, turn]
        + priced.chunk_orientations[before.edge, FOLLOWING + turn]
    )
    # A growing chunk's future cost counts on the better of a boundary and none, after its last word.
    closing, starting = gains[before.frontier], gains[entered.low]
    settled = closing * ((before.mode == GROWING) & (closing < 0))
    settled = settled + starting * ((entered.mode == GROWING) & (starting > 0))
    gain = marking_gain + turns + settled - priced.costs.chunk_jump * abs(jump)
    low, high, endless, anchor, backward, room, _ = open_current(priced, place, entered)
    # One phrase over a whole chunk has no direction, and counts as going forward.
    return Opening(low, high, endless, anchor, backward, (room - backward) * allowed, gain)


@for_both_searches
def advance_chunk(chunking: Chunking, place: Place, after: Place) -> Chunking:
    growing, backward = chunking.mode == GROWING, chunking.mode == BACKWARD
    step = least(after.gap - place.gap, WINDOW)
    return Chunking(
        chunking.starts >> step,
        pick(growing, after.end, chunking.frontier),
        chunking.cursor - count_bits(chunking.starts & low_bits(step)),
        pick(growing, after.end, chunking.edge),
        pick(backward, chunking.low, after.end),
        pick(backward, after.start, chunking.high),
        chunking.mode,
    )


@for_both_searches
def future_jump_cost(priced: PricedLattice, place: Place, chunking: Chunking) -> Integers:
    """Back to the first untranslated chunk, then over the chunks that are covered. None follows the last."""
    jumps = abs(chunking.cursor) + count_bits(chunking.starts & place.covered)
    refund = priced.chunk_orientations[chunking.edge, REFUND]
    return pick(place.gap == priced.last_points[place.gap], refund, priced.costs.chunk_jump * jumps)


@for_both_searches
def chunking_key(key: Integers, chunking: Chunking) -> Integers:
    key = mix(mix(key, chunking.starts), chunking.frontier << 32 | chunking.edge)
    return mix(mix(key, chunking.low << 32 | chunking.high), chunking.cursor << 2 | chunking.mode)

"""The moves of dynamic chunking, for both searches, as in `moves`.

A hypothesis goes on in its chunk or, once that may end, marks further chunks and enters an untranslated one.
It marks no more than its choice needs, and a chunk entered at the frontier is left *growing*: where that ends
is decided when the hypothesis leaves it. So hypotheses do not split over boundaries that nothing has tested.
"""

from typing import NamedTuple

from hcmt.grammar.reordering import DISCONTINUOUS, FOLLOWING
from hcmt.search.stack.bits import Whole, below, count_bits, fill_down, least, pick, shared, trailing_zeros
from hcmt.search.stack.moves import Opening, Place, mix
from hcmt.search.stack.settings import WINDOW
from hcmt.search.stack.space import UNPAID, Space

FORWARD, BACKWARD, GROWING = range(3)


class Chunking(NamedTuple):
    starts: Whole  # the words that begin a chunk: the pending boundaries
    frontier: Whole  # the point before the first word that is in no chunk yet
    cursor: Whole  # the chunk after the current one, counted from the first in `starts`; it may be negative
    edge: Whole  # the current chunk's last point
    low: Whole  # the current chunk's untranslated stretch; of a growing one, as far as it may grow
    high: Whole
    mode: Whole


@shared
def unchunked(point: Whole) -> Chunking:
    return Chunking(0 * point, point, 0 * point, point, point, point, FORWARD * point)


@shared
def may_leave(chunking: Chunking) -> Whole:
    return (chunking.low == chunking.high) | (chunking.mode == GROWING)


@shared
def markable(space: Space, place: Place, chunking: Chunking) -> Whole:
    """How many words beyond the frontier may be marked."""
    return least(space.ends[place.gap], place.gap + WINDOW) - chunking.frontier


@shared
def mark(place: Place, chunking: Chunking, starts: Whole, length: Whole) -> Chunking:
    starts = chunking.starts | starts << (chunking.frontier - place.gap)
    _, frontier, cursor, edge, low, high, mode = chunking
    return Chunking(starts, frontier + length, cursor, edge, low, high, mode)


@shared
def choices(space: Space, place: Place, marked: Chunking, length: Whole, backward: Whole) -> Whole:
    """The first words of the chunks that may be entered after marking `length` words."""
    terms, waiting = space.terms, marked.starts & ~place.covered
    count, room = count_bits(waiting), markable(space, place, marked)
    filled = fill_down(waiting)
    newest = pick(backward, filled ^ filled >> 1, (1 << (marked.frontier - place.gap)) * (room > 0))
    newest = newest * (count + 1 - backward <= terms.max_open)
    any_waiting = ((length == 0) | (count < terms.min_open)) & (count <= terms.max_open)
    return (newest | waiting * any_waiting) * ((count + 1 >= terms.min_open) | (room == 0))


@shared
def enter(space: Space, place: Place, marked: Chunking, left: Whole, backward: Whole) -> Chunking:
    offset, growing = left - place.gap, left == marked.frontier
    later = marked.starts >> offset >> 1
    right = pick(later == 0, marked.frontier, left + 1 + trailing_zeros(later))
    high = pick(growing, least(left + space.terms.max_length, space.ends[left]), right)
    cursor = count_bits(marked.starts & below(offset)) + 1
    mode = pick(growing, GROWING + 0 * left, backward)
    return Chunking(marked.starts | 1 << offset, marked.frontier, cursor, right, left, high, mode)


@shared
def open_current(space: Space, place: Place, chunking: Chunking) -> Opening:
    low, high, backward = chunking.low, chunking.high, 1 * (chunking.mode == BACKWARD)
    room = pick(low == place.gap, high, least(high, place.gap + WINDOW)) - low
    endless = 1 * (chunking.mode == GROWING)
    return Opening(low, high, endless, pick(backward, high, low), backward, room, 0 * low)


@shared
def open_entered(
    space: Space, place: Place, before: Chunking, entered: Chunking, marking_gain: Whole
) -> Opening:
    """The jump back to the first untranslated chunk must stay within the limit too."""
    terms, gains, jump = space.terms, space.chunk_gains, entered.cursor - 1 - before.cursor
    allowed = (abs(jump) <= terms.limit) & ((entered.cursor == 1) | (entered.cursor <= terms.limit))
    turn = DISCONTINUOUS - 2 * (jump == 0) - 1 * (jump == -2)
    turns = (
        space.chunk_orientations[entered.low, turn] + space.chunk_orientations[before.edge, FOLLOWING + turn]
    )
    # A growing chunk's future cost counts on the better of a boundary and none, after its last word.
    closing, starting = gains[before.frontier], gains[entered.low]
    settled = closing * ((before.mode == GROWING) & (closing < 0))
    settled = settled + starting * ((entered.mode == GROWING) & (starting > 0))
    gain = marking_gain + turns + settled - terms.chunk_jump * abs(jump)
    low, high, endless, anchor, backward, room, _ = open_current(space, place, entered)
    # One phrase over a whole chunk has no direction, and counts as going forward.
    return Opening(low, high, endless, anchor, backward, (room - backward) * allowed, gain)


@shared
def advance_chunk(chunking: Chunking, place: Place, after: Place) -> Chunking:
    growing, backward = chunking.mode == GROWING, chunking.mode == BACKWARD
    step = least(after.gap - place.gap, WINDOW)
    return Chunking(
        chunking.starts >> step,
        pick(growing, after.end, chunking.frontier),
        chunking.cursor - count_bits(chunking.starts & below(step)),
        pick(growing, after.end, chunking.edge),
        pick(backward, chunking.low, after.end),
        pick(backward, after.start, chunking.high),
        chunking.mode,
    )


@shared
def future_jump_cost(space: Space, place: Place, chunking: Chunking) -> Whole:
    """Back to the first untranslated chunk, then over the chunks that are covered. None follows the last."""
    jumps = abs(chunking.cursor) + count_bits(chunking.starts & place.covered)
    refund = space.chunk_orientations[chunking.edge, UNPAID]
    return pick(place.gap == space.ends[place.gap], refund, space.terms.chunk_jump * jumps)


@shared
def chunking_key(key: Whole, chunking: Chunking) -> Whole:
    key = mix(mix(key, chunking.starts), chunking.frontier << 32 | chunking.edge)
    return mix(mix(key, chunking.low << 32 | chunking.high), chunking.cursor << 2 | chunking.mode)

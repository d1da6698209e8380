"""Where a hypothesis may translate next, and what that adds to its score and its future cost together.

Both searches call these functions: the compiled one with integers, the torch one with a tensor in each field.
Bit i of a set of words stands for the word i places after the first untranslated one, so a sentence may have
any length.
"""

from typing import NamedTuple

from hcmt.grammar.reordering import DISCONTINUOUS
from hcmt.grammar.table import COPY_RULE
from hcmt.search.chart.chart import KEY_MULTIPLIER
from hcmt.search.stack.bits import Whole, below, count_bits, fill_down, least, pick, shared, trailing_zeros
from hcmt.search.stack.settings import WINDOW
from hcmt.search.stack.space import Space


class Place(NamedTuple):
    gap: Whole  # the point before the first untranslated word
    covered: Whole  # the translated words beyond it
    start: Whole  # of the last phrase
    end: Whole


class Opening(NamedTuple):
    """A point from which the next phrase may run, in a stretch of untranslated words."""

    low: Whole
    high: Whole
    endless: Whole  # 1 if the stretch's future cost is that of all remaining words
    anchor: Whole  # where the phrase starts or, going backward, ends
    backward: Whole
    room: Whole  # the most words that the phrase may have
    gain: Whole


@shared
def open_gap(space: Space, place: Place, start: Whole) -> Opening:
    """Under a distortion limit in words. The jump back to the first gap must stay within the limit too."""
    limit, offset = space.terms.limit, start - place.gap
    ahead = place.covered >> offset
    low = place.gap + count_bits(fill_down(place.covered & below(offset)))
    high = pick(ahead == 0, space.ends[place.gap], start + trailing_zeros(ahead))
    stop = pick(offset == 0, high, least(high, place.gap + limit))
    room = (stop - start) * (abs(start - place.end) <= limit)
    return Opening(low, high, 1 * (ahead == 0), start, 0 * start, room, 0 * start)


@shared
def cover(place: Place, start: Whole, end: Whole) -> Place:
    covered = place.covered | (below(end - place.gap) ^ below(start - place.gap))
    step = pick(end - place.gap > WINDOW, end - place.gap, trailing_zeros(~covered))
    return Place(place.gap + step, covered >> least(step, WINDOW), start, end)


@shared
def phrase_gain(space: Space, place: Place, opening: Opening, after: Place, first_option: Whole) -> Whole:
    """All but the option's own score and the language models'."""
    terms, futures, low, high = space.terms, space.futures, opening.low, opening.high
    before = futures[low, pick(opening.endless, terms.window + 1, high - low)]
    left = futures[low, after.start - low]
    right = futures[after.end, pick(opening.endless, terms.window + 1, high - after.end)]
    jumps = abs(after.start - place.end) + _jumps_owed(space, after) - _jumps_owed(space, place)
    penalty = terms.phrase + terms.copy * (first_option == COPY_RULE)
    return opening.gain + left + right - before + penalty - terms.word_jump * jumps


@shared
def _jumps_owed(space: Space, place: Place) -> Whole:
    """The future distortion of Moore and Quirk (2007): back to the first gap, then over what is covered."""
    return (abs(place.end - place.gap) + count_bits(place.covered)) * (place.gap != space.ends[place.gap])


@shared
def orientation(place: Place, start: Whole, end: Whole) -> Whole:
    return DISCONTINUOUS - 2 * (start == place.end) - 1 * (end == place.start)


@shared
def mix(key: Whole, part: Whole) -> Whole:
    return (key ^ (key >> 29) ^ part) * KEY_MULTIPLIER


@shared
def place_key(place: Place) -> Whole:
    return mix(mix(place.gap << 32 | place.end, 0 * place.gap), place.covered)

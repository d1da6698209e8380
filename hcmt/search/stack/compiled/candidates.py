"""Expanding hypotheses on a CPU, with no question to the language model.

A candidate is a hypothesis, a span and an option, and its estimate scores the option's words out of context.
Each stack that is still to come keeps its best candidates, in the order in which they were offered.
"""

from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.reordering import FOLLOWING
from hcmt.components.grammar.table import COPY_RULE
from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.search.hypergraph import ESTIMATE
from hcmt.search.selection import kth_largest
from hcmt.search.stack import chunk_moves
from hcmt.search.stack.bits import Integers, trailing_zeros
from hcmt.search.stack.chunk_moves import Chunking, advance_chunk, future_jump_cost, may_leave
from hcmt.search.stack.lattice import FIRST_OPTION, OPTION_COUNT
from hcmt.search.stack.moves import Opening, Place, cover, open_gap, orientation, phrase_gain
from hcmt.search.stack.priced import CHUNK_STARTS, GAIN, LOSS, PRICE_UNIT, PricedLattice
from hcmt.search.stack.stacks import Limits, OptionScorer

# Columns of a move. BASE is the bits of its score before any option's. A move that enters a chunk has the
# length and the way of its marking, and twice the chunk's first point plus its direction.
PARENT, START, END, BASE, MARKED, WAY, ENTRY, RANK = range(8)
CANDIDATE_COLUMNS = 8
NO_ENTRY = -1
BEST, FLOOR = range(2)


class States(NamedTuple):
    """Of hypotheses, or of one stack's scored candidates."""

    scores: np.ndarray  # (row,) float32, future cost included
    places: np.ndarray  # (row, 4) int64
    chunkings: np.ndarray  # (row, 7) int64
    lm: np.ndarray  # (row, model) int32
    options: np.ndarray  # (row,) int32: the last one


class Waiting(NamedTuple):
    """The stacks within a phrase of the current one. Stack n is at n modulo their number, a power of 2."""

    rows: np.ndarray  # (stack, candidate, 8) int32
    estimates: np.ndarray  # (stack, candidate) float32
    counts: np.ndarray  # (stack,) int64
    bounds: np.ndarray  # (stack, 2) float32
    spare: np.ndarray  # (candidate,) float32


class Expansion(NamedTuple):
    priced: PricedLattice
    scorer: OptionScorer
    limits: Limits
    hypotheses: States
    waiting: Waiting


@inline_kernel
def place_of(states: States, row: Integers) -> Place:
    places = states.places
    return Place(places[row, 0], places[row, 1], places[row, 2], places[row, 3])


@inline_kernel
def chunking_of(states: States, row: Integers) -> Chunking:
    fields = states.chunkings[row]
    return Chunking(fields[0], fields[1], fields[2], fields[3], fields[4], fields[5], fields[6])


@tight_kernel
def expand_words(job: Expansion, stack: int, parent: int) -> None:
    place, chunking = place_of(job.hypotheses, parent), chunking_of(job.hypotheses, parent)
    for start in range(
        place.gap, min(place.gap + max(job.priced.order.jump_limit, 1), job.priced.last_points[place.gap])
    ):
        if not place.covered >> (start - place.gap) & 1:
            opening = open_gap(job.priced, place, start)
            _offer(job, stack, parent, opening, chunking, (np.int64(0), np.int64(0), np.int64(NO_ENTRY)))


@tight_kernel
def expand_chunks(job: Expansion, stack: int, parent: int, slack: np.float32) -> None:
    """A marking is tried if it is expected to lose no more than `slack`."""
    priced, place, chunking = (
        job.priced,
        place_of(job.hypotheses, parent),
        chunking_of(job.hypotheses, parent),
    )
    opening = chunk_moves.open_current(priced, place, chunking)
    _offer(job, stack, parent, opening, chunking, (np.int64(0), np.int64(0), np.int64(NO_ENTRY)))
    if not may_leave(chunking):
        return
    for length in range(chunk_moves.markable(priced, place, chunking) + 1):
        for way in range(priced.markings.shape[2]):
            marking = priced.markings[chunking.frontier, length, way]
            if np.float32(marking[LOSS]) * np.float32(PRICE_UNIT) > slack:
                continue
            marked = chunk_moves.mark(place, chunking, marking[CHUNK_STARTS], length)
            for backward in range(priced.order.directions):
                choices = chunk_moves.choices(priced, place, marked, length, backward)
                while choices:
                    left, choices = place.gap + trailing_zeros(choices), choices & (choices - 1)
                    entered = chunk_moves.enter(priced, place, marked, left, backward)
                    opening = chunk_moves.open_entered(priced, place, chunking, entered, marking[GAIN])
                    _offer(job, stack, parent, opening, entered, (length, way, 2 * left + backward))


@inline_kernel
def _offer(
    job: Expansion, stack: int, parent: int, opening: Opening, chunking: Chunking, entry: tuple
) -> None:
    priced, scorer, hypotheses, waiting = job.priced, job.scorer, job.hypotheses, job.waiting
    place, scores = place_of(hypotheses, parent), scorer.ranking.scores
    widest = priced.spans.shape[1] if opening.backward else priced.widest[opening.anchor]
    for width in range(1, min(opening.room, widest) + 1):
        start = opening.anchor - width * opening.backward
        first, count = (
            priced.spans[start, width - 1, FIRST_OPTION],
            priced.spans[start, width - 1, OPTION_COUNT],
        )
        if not count:
            continue
        after = cover(place, start, start + width)
        gain = phrase_gain(priced, place, opening, after, first) + _skip_gain(priced, place, after)
        if priced.order.chunked:
            gain += future_jump_cost(priced, place, chunking_of(hypotheses, parent))
            gain -= future_jump_cost(priced, after, advance_chunk(chunking, place, after))
        base = hopeful = hypotheses.scores[parent] + np.float32(gain) * np.float32(PRICE_UNIT)
        if len(scorer.orientations):  # the best option's orientation stands in for the others'
            turn = orientation(place, start, start + width)
            base += turn_score(scorer, hypotheses.options[parent], FOLLOWING + turn)
            hopeful = base + turn_score(scorer, scorer.ranking.rules[first], turn)
        if first == COPY_RULE:
            hopeful += priced.copy_gains[start]
        later = (stack + width) & (len(waiting.counts) - 1)
        bounds, best = waiting.bounds[later], hopeful + scores[first, ESTIMATE]
        if best > bounds[BEST]:
            bounds[BEST], bounds[FLOOR] = best, max(bounds[FLOOR], best - job.limits.threshold)
        for rank in range(first, first + count):
            estimate = hopeful + scores[rank, ESTIMATE]
            if estimate < bounds[FLOOR]:
                break
            size = waiting.counts[later]
            row, waiting.estimates[later, size] = waiting.rows[later, size], estimate
            row[PARENT], row[START], row[END], row[RANK] = parent, start, start + width, rank
            row[BASE] = np.float32(base).view(np.int32)
            row[MARKED], row[WAY], row[ENTRY] = entry
            waiting.counts[later] = size + 1
            if size + 1 == waiting.estimates.shape[1]:
                keep_best(waiting, later, job.limits.candidates)


@inline_kernel
def _skip_gain(priced: PricedLattice, place: Place, after: Place) -> int:
    """For translating the phrase before the untranslated words on its left."""
    gain, reach = 0, priced.skips.shape[1] - 1
    for word in range(max(place.gap, after.start - reach), after.start):
        beyond = priced.skips[word, min(after.end - 1 - word, reach)]
        gain += (beyond - priced.skips[word, after.start - 1 - word]) * (
            ~place.covered >> (word - place.gap) & 1
        )
    return gain


@inline_kernel
def turn_score(scorer: OptionScorer, option: int, column: int) -> np.float32:
    return scorer.orientation_weights[column] * scorer.orientations[np.int64(option), column]


@tight_kernel
def keep_best(waiting: Waiting, stack: int, most: int) -> None:
    """Keep, in order, the `most` best candidates that reach the floor, and raise it for those to come."""
    rows, estimates, count = waiting.rows[stack], waiting.estimates[stack], waiting.counts[stack]
    floor, ties, above = waiting.bounds[stack, FLOOR], most, 0
    for candidate in range(count):
        waiting.spare[above] = estimates[candidate]
        above += estimates[candidate] >= floor
    if above > most:
        floor = kth_largest(waiting.spare, above, most - 1)
        for candidate in range(count):
            ties -= estimates[candidate] > floor
    kept = 0
    for candidate in range(count):
        estimate = estimates[kept] = estimates[candidate]
        for column in range(CANDIDATE_COLUMNS):
            rows[kept, column] = rows[candidate, column]
        ties -= estimate == floor
        kept += (estimate > floor) | ((estimate == floor) & (ties >= 0))
    waiting.counts[stack], waiting.bounds[stack, FLOOR] = kept, floor

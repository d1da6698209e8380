"""The stack search on a CPU: the twin of `tensor.search`, one sentence at a time.

Stack n holds hypotheses that have translated n words. For each: score its best candidates with the language
models, merge equal states, keep the best, and offer their expansions to the later stacks.
"""

from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.table import COPY_RULE
from hcmt.components.lm.table import LmTables
from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.search import hypergraph as edge
from hcmt.search.hypergraph import NO_CHILD, OWN, Chart
from hcmt.search.lm_cache import CACHE_SHAPE, cached_advance
from hcmt.search.selection import descending_key, key_index, sort_keys
from hcmt.search.stack import chunk_moves
from hcmt.search.stack.bits import Integers
from hcmt.search.stack.chunk_moves import Chunking
from hcmt.search.stack.compiled.candidates import (
    BASE,
    BEST,
    CANDIDATE_COLUMNS,
    END,
    ENTRY,
    FLOOR,
    MARKED,
    NO_ENTRY,
    PARENT,
    RANK,
    START,
    WAY,
    Expansion,
    States,
    Waiting,
    chunking_of,
    expand_chunks,
    expand_words,
    keep_best,
    place_of,
    turn_score,
)
from hcmt.search.stack.moves import Place, cover, mix, orientation, place_key
from hcmt.search.stack.priced import CHUNK_STARTS, PricedLattice
from hcmt.search.stack.stacks import OPENS_CHUNK, PHRASE_END, Limits, OptionScorer, Stacks
from hcmt.search.workspace import Workspace
from hcmt.text import vocabulary

WAITING_ROOM = 2  # times the candidates that a stack keeps; the worse are dropped whenever it is full
FREE = -1


class _Scored(NamedTuple):
    """The candidates of the stack at hand."""

    states: States
    values: np.ndarray  # (candidate, model) float32
    keys: np.ndarray  # (candidate,) int64: equal for candidates that merge
    order: np.ndarray  # (candidate,) int64
    merged_into: np.ndarray  # (candidate,) int32: by place in `order`, the hypothesis or FREE
    leaders: np.ndarray  # (beam,) int32: each hypothesis' best candidate
    next_edges: np.ndarray  # (beam,) int32
    table: np.ndarray  # (a power of two,) int32: hypotheses by the hash of their key


class CompiledSearch:
    def __init__(self, lms: LmTables) -> None:
        self._lms, self._workspace = lms, Workspace()

    def __call__(self, priced: PricedLattice, scorer: OptionScorer, limits: Limits) -> Stacks:
        """The stacks are valid until this thread's next search."""
        array, models, points = self._workspace.array, len(self._lms.orders), len(priced.last_points)
        limits = limits._replace(beam=min(limits.beam, limits.candidates))
        beam, candidates, ring = limits.beam, limits.candidates, 1 << priced.spans.shape[1].bit_length()
        edges, room = points * (candidates if limits.all_edges else beam), WAITING_ROOM * candidates
        chart = Chart(
            item_edges=array("item edges", (points * beam + 1,)),
            edges=array("edges", (edges, edge.CHILD_ITEMS + 1)),
            scores=array("edge scores", (edges,), np.float32),
            values=array("edge values", (edges, models), np.float32),
            goals=np.empty(len(priced.first_points) - 1, np.int32),
        )
        waiting = Waiting(
            rows=array("candidates", (ring, room, CANDIDATE_COLUMNS)),
            estimates=array("estimates", (ring, room), np.float32),
            counts=np.zeros(ring, np.int64),
            bounds=np.full((ring, 2), -np.inf, np.float32),
            spare=array("spare", (room,), np.float32),
        )
        scored = _Scored(
            states=self._states("candidate", candidates),
            values=array("values", (candidates, models), np.float32),
            keys=array("keys", (candidates,), np.int64),
            order=array("order", (candidates,), np.int64),
            merged_into=array("merged into", (candidates,)),
            leaders=array("leaders", (beam,)),
            next_edges=array("next edges", (beam,)),
            table=array("table", (4 << beam.bit_length(),)),
        )
        job = Expansion(priced, scorer, limits, self._states("hypothesis", ring * beam), waiting)
        phrases, items = array("phrases", (edges, 2)), array("items", (ring * beam,))
        count = _fill(
            job, self._lms, array("cache", CACHE_SHAPE, np.int64), scored, items, Stacks(chart, phrases)
        )
        used = chart.item_edges[count]
        parts = chart.edges[:used], chart.scores[:used], chart.values[:used]
        return Stacks(Chart(chart.item_edges[: count + 1], *parts, chart.goals), phrases[:used])

    def _states(self, name: str, rows: int) -> States:
        array = self._workspace.array
        return States(
            array(f"{name} scores", (rows,), np.float32),
            array(f"{name} places", (rows, len(Place._fields)), np.int64),
            array(f"{name} chunkings", (rows, len(Chunking._fields)), np.int64),
            array(f"{name} lm", (rows, len(self._lms.orders))),
            array(f"{name} options", (rows,)),
        )


@tight_kernel
def _fill(
    job: Expansion, lms: LmTables, cache: np.ndarray, scored: _Scored, items: np.ndarray, out: Stacks
) -> int:
    """Returns the number of items. `items` has that of each row of the hypotheses."""
    priced, limits, waiting, scores = job.priced, job.limits, job.waiting, job.hypotheses.scores
    total: Integers = np.int64(0)  # not a literal, which would compile the callees twice
    out.chart.item_edges[0] = 0
    for sentence in range(len(priced.first_points) - 1):
        length = priced.first_points[sentence + 1] - 1 - priced.first_points[sentence]
        for words in range(length + 1):
            stack = words & (len(waiting.counts) - 1)
            first = stack * limits.beam
            if words == 0:
                _begin(job, lms, cache, priced.first_points[sentence], total, out)
                count = 1
            else:
                keep_best(waiting, stack, limits.candidates)
                _score(job, lms, cache, stack, words == length, scored)
                count = _merge(job, stack, scored, items, total, out)
                waiting.counts[stack] = 0
                waiting.bounds[stack, BEST] = waiting.bounds[stack, FLOOR] = -np.inf
            for row in range(first, first + count):
                items[row], total = total, total + 1
                if words < length and priced.order.chunked:
                    expand_chunks(job, stack, row, scores[row] - (scores[first] - limits.threshold))
                elif words < length:
                    expand_words(job, stack, row)
        out.chart.goals[sentence] = total - 1
    return total


@inline_kernel
def _begin(job: Expansion, lms: LmTables, cache: np.ndarray, point: int, item: int, out: Stacks) -> None:
    states, chart = job.hypotheses, out.chart
    index = chart.item_edges[item]
    _store(states, np.int64(0), Place(point, 0 * point, point, point), chunk_moves.unchunked(point))
    states.scores[0], states.options[0] = 0, COPY_RULE
    chart.item_edges[item + 1], chart.scores[index] = index + 1, 0
    chart.edges[index, edge.BUNDLE], chart.edges[index, edge.RANK] = point, COPY_RULE
    chart.edges[index, edge.CHILD_ITEMS] = NO_CHILD
    out.phrases[index, PHRASE_END], out.phrases[index, OPENS_CHUNK] = point, 0
    for model in range(len(lms.orders)):
        state = states.lm[0, model] = lms.begin_states[model]
        ending, _ = cached_advance(lms, cache, model, state, np.int32(vocabulary.END))
        chart.values[index, model] = ending if point == job.priced.last_points[point] else 0


@inline_kernel
def _store(states: States, row: Integers, place: Place, chunking: Chunking) -> None:
    for column in range(len(place)):
        states.places[row, column] = place[column]
    for column in range(len(chunking)):
        states.chunkings[row, column] = chunking[column]


@tight_kernel
def _score(job: Expansion, lms: LmTables, cache: np.ndarray, stack: int, last: bool, scored: _Scored) -> None:
    priced, scorer, parents, states = job.priced, job.scorer, job.hypotheses, scored.states
    symbols, offsets = scorer.targets
    for candidate in range(job.waiting.counts[stack]):
        row = job.waiting.rows[stack, candidate]
        parent, start, end = np.int64(row[PARENT]), np.int64(row[START]), np.int64(row[END])
        option, place, chunking = (
            scorer.ranking.rules[row[RANK]],
            place_of(parents, parent),
            chunking_of(parents, parent),
        )
        score = np.int32(row[BASE]).view(np.float32) + scorer.ranking.scores[row[RANK], OWN]
        after = cover(place, start, end)
        key = place_key(after)
        if row[ENTRY] != NO_ENTRY:
            starts = priced.markings[chunking.frontier, row[MARKED], row[WAY], CHUNK_STARTS]
            marked = chunk_moves.mark(place, chunking, starts, np.int64(row[MARKED]))
            chunking = chunk_moves.enter(priced, place, marked, row[ENTRY] >> 1, row[ENTRY] & 1)
        if priced.order.chunked:
            chunking = chunk_moves.advance_chunk(chunking, place, after)
            key = chunk_moves.chunking_key(key, chunking)
        if len(scorer.orientations):
            score += turn_score(scorer, option, orientation(place, start, end))
            key = mix(key, start << 32 | option)
        for model in range(len(lms.orders)):
            state, value = parents.lm[parent, model], np.float32(0)
            for position in range(offsets[option], offsets[option + 1] + last):
                word = symbols[position] if position < offsets[option + 1] else vocabulary.END
                word = priced.copies[start] if word == vocabulary.UNKNOWN else word
                log_probability, state = cached_advance(lms, cache, model, state, np.int32(word))
                value += log_probability
            states.lm[candidate, model], scored.values[candidate, model] = state, value
            score += scorer.lm_weights[model] * value
            key = mix(key, np.int64(state))
        _store(states, candidate, after, chunking)
        states.scores[candidate], states.options[candidate] = score, option
        scored.keys[candidate] = 0 if last else key


@tight_kernel
def _merge(
    job: Expansion, stack: int, scored: _Scored, items: np.ndarray, first_item: int, out: Stacks
) -> int:
    """Make hypotheses of the best distinct states, and edges of their candidates. Returns how many."""
    limits, chart, table = job.limits, out.chart, scored.table
    count, made = _sort(scored, job.waiting.counts[stack], limits.threshold), 0
    for slot in range(len(table)):
        table[slot] = FREE
    for place in range(count):
        candidate = key_index(scored.order[place])
        slot = (scored.keys[candidate] >> 40) & (len(table) - 1)
        while table[slot] != FREE and scored.keys[scored.leaders[table[slot]]] != scored.keys[candidate]:
            slot = (slot + 1) & (len(table) - 1)
        scored.merged_into[place] = table[slot] if limits.all_edges else FREE
        if table[slot] == FREE and made < limits.beam:
            scored.merged_into[place] = table[slot] = made
            scored.leaders[made], scored.next_edges[made] = candidate, 0
            made += 1
        if scored.merged_into[place] != FREE:
            scored.next_edges[scored.merged_into[place]] += 1
    for index in range(made):
        _copy(scored.states, scored.leaders[index], job.hypotheses, stack * limits.beam + index)
        first_edge = chart.item_edges[first_item + index]
        chart.item_edges[first_item + index + 1] = first_edge + scored.next_edges[index]
        scored.next_edges[index] = first_edge
    for place in range(count):
        if scored.merged_into[place] == FREE:
            continue
        candidate, index = key_index(scored.order[place]), scored.next_edges[scored.merged_into[place]]
        scored.next_edges[scored.merged_into[place]] += 1
        row, chart.scores[index] = job.waiting.rows[stack, candidate], scored.states.scores[candidate]
        chart.edges[index, edge.BUNDLE], chart.edges[index, edge.RANK] = row[START], row[RANK]
        chart.edges[index, edge.CHILD_ITEMS] = items[row[PARENT]]
        out.phrases[index, PHRASE_END], out.phrases[index, OPENS_CHUNK] = row[END], row[ENTRY] != NO_ENTRY
        for model in range(chart.values.shape[1]):
            chart.values[index, model] = scored.values[candidate, model]
    return made


@inline_kernel
def _sort(scored: _Scored, count: int, threshold: np.float32) -> int:
    """Order the candidates that are within the threshold of the best. Returns how many."""
    scores, best, kept = scored.states.scores, np.float32(-np.inf), 0
    for candidate in range(count):
        best = max(best, scores[candidate])
    for candidate in range(count):
        scored.order[kept] = descending_key(scores[candidate], candidate)
        kept += scores[candidate] >= best - threshold
    sort_keys(scored.order, kept)
    return kept


@inline_kernel
def _copy(states: States, row: int, out: States, out_row: int) -> None:
    out.scores[out_row], out.options[out_row] = states.scores[row], states.options[row]
    _store(out, out_row, place_of(states, np.int64(row)), chunking_of(states, np.int64(row)))
    for model in range(states.lm.shape[1]):
        out.lm[out_row, model] = states.lm[row, model]

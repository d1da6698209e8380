"""Expanding all hypotheses of a batch's current stacks at once: the twin of `compiled.candidates`."""

from typing import Any, NamedTuple, TypeVar

import torch
from torch import Tensor

from hcmt.components.grammar.reordering import FOLLOWING
from hcmt.components.grammar.table import COPY_RULE
from hcmt.search.segments import positions, where
from hcmt.search.stack import chunk_moves
from hcmt.search.stack.chunk_moves import Chunking, advance_chunk, future_jump_cost
from hcmt.search.stack.lattice import OPTION_COUNT
from hcmt.search.stack.moves import Opening, Place, cover, open_gap, orientation, phrase_gain
from hcmt.search.stack.priced import LOSS, PRICE_UNIT
from hcmt.search.stack.settings import WINDOW

Rows = TypeVar("Rows", bound=tuple)  # a named tuple of tensors with a row each, or of such tuples


def take(rows: Rows, index: Tensor) -> Rows:
    return type(rows)(*(take(part, index) if isinstance(part, tuple) else part[index] for part in rows))


def join(first: Rows, second: Rows) -> Rows:
    pairs = zip(first, second, strict=True)
    return type(first)(*(join(*pair) if isinstance(pair[0], tuple) else torch.cat(pair) for pair in pairs))


class States(NamedTuple):
    """Hypotheses, by sentence and then best first; or scored candidates."""

    sentences: Tensor
    items: Tensor  # a hypothesis' item in the chart; a candidate's parent's
    scores: Tensor  # float32, future cost included
    place: Place
    chunking: Chunking
    lm: Tensor  # (row, model)
    options: Tensor


class Moves(NamedTuple):
    """A hypothesis and a span, in the order in which the compiled search offers them."""

    states: States  # after the span, but with the parent's item, language model states and option
    stacks: Tensor  # how many words are translated after it
    hopeful: Tensor  # the score, with the best option's orientation and a copy's gain
    spans: Tensor  # (row, 2): the range of options
    turns: Tensor
    opens_chunk: Tensor


class _Openings(NamedTuple):
    parents: Tensor
    opening: Opening
    chunking: Chunking
    opens_chunk: Tensor


def list_moves(priced: Any, scorer: Any, hypotheses: States, stack: int, slack: Tensor) -> Moves:
    """`priced` and `scorer` hold tensors in place of arrays."""
    found = (
        _open_chunks(priced, hypotheses, slack) if priced.order.chunked else _open_gaps(priced, hypotheses)
    )
    widths = 1 + positions(priced.spans[0])
    fits = widths <= found.opening.room[:, None]  # (opening, width)
    starts = (found.opening.anchor[:, None] - widths * found.opening.backward[:, None]) * fits
    rows, columns = (fits & (priced.spans[starts, widths - 1, OPTION_COUNT] > 0)).nonzero().unbind(1)
    found, start, width = take(found, rows), starts[rows, columns], widths[columns]
    parent, spans = take(hypotheses, found.parents), priced.spans[start, columns].long()
    after, chunking = cover(parent.place, start, start + width), found.chunking
    gain = phrase_gain(priced, parent.place, found.opening, after, spans[:, 0])
    if priced.skips.shape[1] > 1:
        gain += _skip_gain(priced, parent.place, after)
    if priced.order.chunked:
        chunking = advance_chunk(chunking, parent.place, after)
        gain += future_jump_cost(priced, parent.place, parent.chunking) - future_jump_cost(
            priced, after, chunking
        )
    base = hopeful = parent.scores + gain.float() * PRICE_UNIT
    turns = orientation(parent.place, after.start, after.end)
    if len(scorer.orientations):
        base = base + turn_scores(scorer, parent.options, FOLLOWING + turns)
        hopeful = base + turn_scores(scorer, scorer.ranking.rules[spans[:, 0]].long(), turns)
    hopeful = hopeful + priced.copy_gains[start] * (spans[:, 0] == COPY_RULE)
    states = parent._replace(scores=base, place=after, chunking=chunking)
    return Moves(states, stack + width, hopeful, spans, turns, found.opens_chunk)


def _skip_gain(priced: Any, place: Place, after: Place) -> Tensor:
    between = positions(priced.skips[0, 1:])  # the words between a skipped one and the phrase
    offsets = (after.start - 1 - place.gap)[:, None] - between  # (move, reach)
    skipped = (offsets >= 0) * (~place.covered[:, None] >> offsets.clamp(min=0) & 1)
    words = (place.gap[:, None] + offsets) * skipped
    beyond = (between + (after.end - after.start)[:, None]).clamp(max=len(between))
    return ((priced.skips[words, beyond] - priced.skips[words, between]) * skipped).sum(1)


def turn_scores(scorer: Any, options: Tensor, columns: Tensor) -> Tensor:
    return scorer.orientation_weights[columns] * scorer.orientations[options, columns]


def _open_gaps(priced: Any, hypotheses: States) -> _Openings:
    gap, covered = hypotheses.place.gap[:, None], hypotheses.place.covered[:, None]
    offsets = torch.arange(max(priced.order.jump_limit, 1), device=gap.device)
    parents, offsets = (
        ((gap + offsets < priced.last_points[gap]) & (covered >> offsets & 1 == 0)).nonzero().unbind(1)
    )
    place = take(hypotheses.place, parents)
    opening = open_gap(priced, place, place.gap + offsets)
    return _Openings(parents, opening, take(hypotheses.chunking, parents), torch.zeros_like(parents))


def _open_chunks(priced: Any, hypotheses: States, slack: Tensor) -> _Openings:
    place, chunking, parents = hypotheses.place, hypotheses.chunking, positions(slack)
    current = _Openings(
        parents, chunk_moves.open_current(priced, place, chunking), chunking, torch.zeros_like(parents)
    )
    both = join(current, _enter_chunks(priced, hypotheses, slack))
    return take(both, both.parents.argsort(stable=True))


def _enter_chunks(priced: Any, hypotheses: States, slack: Tensor) -> _Openings:
    free = where(chunk_moves.may_leave(hypotheses.chunking))
    place, chunking = take(hypotheses.place, free), take(hypotheses.chunking, free)
    losses = priced.markings[chunking.frontier, :, :, LOSS].float() * PRICE_UNIT  # (hypothesis, length, way)
    fits = positions(priced.markings[0]) <= chunk_moves.markable(priced, place, chunking)[:, None]
    rows, lengths, ways = (fits[:, :, None] & (losses <= slack[free, None, None])).nonzero().unbind(1)
    place, chunking = take(place, rows), take(chunking, rows)
    starts, gains, _ = priced.markings[chunking.frontier, lengths, ways].unbind(1)
    marked = chunk_moves.mark(place, chunking, starts, lengths)
    directions = range(priced.order.directions)
    choices = torch.stack([chunk_moves.choices(priced, place, marked, lengths, way) for way in directions], 1)
    bits = torch.arange(WINDOW + 1, device=choices.device)
    chosen, backward, offsets = (choices[:, :, None] >> bits & 1).nonzero().unbind(1)
    place = take(place, chosen)
    entered = chunk_moves.enter(priced, place, take(marked, chosen), place.gap + offsets, backward)
    opening = chunk_moves.open_entered(priced, place, take(chunking, chosen), entered, gains[chosen])
    return _Openings(free[rows[chosen]], opening, entered, torch.ones_like(chosen))

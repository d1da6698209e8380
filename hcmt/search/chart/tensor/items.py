"""A batch's items on a device, and the true scores of candidates over them: the twin of `compiled.items`."""

from functools import reduce
from typing import NamedTuple

import torch
from torch import Tensor

from hcmt.components.lm.tensors import TensorNgrams
from hcmt.search.chart.features import joins as pbc
from hcmt.search.chart.tensor.growth import Candidates
from hcmt.search.chart.tensor.joins import TensorJoins, score_joins
from hcmt.search.chart.tensor.lm import Applied, LmItems, States, Strings
from hcmt.search.chart.tensor.plan import BEGIN_CELL, SPARE_CELLS
from hcmt.search.hypergraph import CHILD_ITEMS, KEY_MULTIPLIER
from hcmt.search.segments import take_columns


class Model(NamedTuple):
    """All but the last two fields stay on the device from batch to batch."""

    lms: list[TensorNgrams]
    rule_lasts: Tensor  # this and the next two are `SplitTargets`
    rule_shapes: Tensor
    rule_words: Tensor
    rules: Tensor  # (rank,) int32
    own_scores: Tensor  # (rank,) float32, as is the next
    estimates: Tensor
    joins: TensorJoins | None
    weights: list[float]  # of the features with a state


class Cells(NamedTuple):
    """Those of one level."""

    numbers: slice
    columns: Tensor  # (column, cell), as in the forest
    most: Tensor  # (cell,) candidates
    allowances: Tensor
    copies: tuple[Tensor, ...]  # (cell,) int32 unigrams, for each model


class Scored(NamedTuple):
    scores: Tensor  # (candidate,) float32
    values: list[Tensor]  # (candidate,) float32, for each feature with a state
    strings: list[Strings]  # for each model, as is the next
    word_scores: list[Tensor]
    boundary: Tensor | None  # (candidate, 4)


class Items:
    """Cell c has the slots from `c * beam` on, best first."""

    def __init__(self, model: Model, bundle_scores: Tensor, cell_count: int, beam: int) -> None:
        self._model, self._bundle_scores, self.beam = model, bundle_scores, beam
        slots = cell_count * beam
        self.scores = bundle_scores.new_full((slots,), torch.nan)  # NaN in an empty slot
        self.scores[: SPARE_CELLS * beam : beam].fill_(0)
        self.drops = self.scores.view(cell_count, beam).clone()  # the scores, less their cell's best
        self._left_words = model.rule_lasts.new_zeros(cell_count)  # the most of any of a cell's items
        self._lms = [
            LmItems(lm, words, slots, BEGIN_CELL * beam)
            for lm, words in zip(model.lms, model.rule_words.unbind(), strict=True)
        ]
        self._boundaries = self._left_words.new_zeros((slots if model.joins else 0, pbc.STATE_COLUMNS))

    def most_words(self, ranks: Tensor, child_cells: Tensor) -> Tensor:
        """The most words that a model scores for each rule, over any items of its (child, rule) cells."""
        shapes = self._model.rule_shapes.index_select(0, self._model.rules.index_select(0, ranks))
        return self._left_words[child_cells].sum(0).add_(shapes[:, 0])

    def score(self, candidates: Candidates, cells: Cells, room: int) -> Scored:
        """`room` is at least the number of words that a model scores."""
        model, children = self._model, candidates.edges[CHILD_ITEMS:]
        bundles, ranks, *child_rows = candidates.edges.unbind()
        scores = model.own_scores.index_select(0, ranks).add_(self._bundle_scores.index_select(0, bundles))
        for child in child_rows:
            scores += self.scores.index_select(0, child)
        rules = model.rules.index_select(0, ranks)
        shapes = model.rule_shapes.index_select(0, rules).T
        shapes = shapes.to(torch.int64, memory_format=torch.contiguous_format)
        _, words_before, target_order = shapes.split([1, len(children), len(children)])
        lasts = model.rule_lasts.index_select(0, rules)
        applied = Applied(lasts, shapes[0], words_before, children.gather(0, target_order))
        out = Scored(scores, [], [], [], None)
        for lm, copies in zip(self._lms, cells.copies, strict=True):
            strings = lm.spell(applied, copies.index_select(0, candidates.cells), room)
            value, word_scores = lm.score(strings)
            out.values.append(value)
            out.strings.append(strings)
            out.word_scores.append(word_scores)
        if model.joins:
            spans = take_columns(cells.columns, candidates.cells).T
            value, boundary = score_joins(model.joins, rules, spans, children.T, self._boundaries)
            out = out._replace(values=[*out.values, value], boundary=boundary)
        for weight, value in zip(model.weights, out.values, strict=True):
            scores += value * weight
        return out

    def states(self, scored: Scored) -> tuple[list[States], Tensor]:
        """Of the candidates that were scored last: their states under each model, and their keys."""
        states = [lm.states(strings) for lm, strings in zip(self._lms, scored.strings, strict=True)]
        parts = [state.keys for state in states]
        if (edge := scored.boundary) is not None:
            parts += [edge[:, pbc.JOINS], edge[:, pbc.PIVOT] << pbc.SHAPE_BITS | edge[:, pbc.SHAPE]]
        return states, reduce(_mix, parts[1:], parts[0] * KEY_MULTIPLIER)

    def store(self, cells: Cells, makers: Tensor, scored: Scored, states: list[States]) -> None:
        """`makers` has the candidate that fills each slot of these cells, or -1."""
        items = slice(cells.numbers.start * self.beam, cells.numbers.stop * self.beam)
        is_empty, makers = makers < 0, makers.clamp(min=0)
        scores = torch.index_select(scored.scores, 0, makers, out=self.scores[items])
        scores = scores.masked_fill_(is_empty, torch.nan).view(-1, self.beam)
        torch.sub(scores, scores[:, :1], out=self.drops[cells.numbers])
        lengths = [
            lm.store(items, makers, scored.strings[model], scored.word_scores[model], states[model])
            for model, lm in enumerate(self._lms)
        ]
        left_words = reduce(torch.maximum, lengths).masked_fill(is_empty, 0).view_as(scores)
        torch.amax(left_words, 1, out=self._left_words[cells.numbers])
        if scored.boundary is not None:
            torch.index_select(scored.boundary, 0, makers, out=self._boundaries[items])


def _mix(keys: Tensor, part: Tensor) -> Tensor:
    return (keys ^ (keys >> 29) ^ part) * KEY_MULTIPLIER

"""The stack search on any device: the stacks of one size, across all sentences of a batch, at once.

It makes the same float32 operations in the same order as `compiled.search`, and breaks ties the same way.
"""

import threading
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hcmt.components.grammar.table import COPY_RULE
from hcmt.components.lm.table import LmTables
from hcmt.components.lm.tensors import TensorLm
from hcmt.search.hypergraph import ESTIMATE, NO_CHILD, OWN, Chart
from hcmt.search.segments import (
    best_first,
    device_turn,
    group_max,
    positions,
    ranks,
    run_starts,
    unsort,
    where,
)
from hcmt.search.stack.chunk_moves import chunking_key, unchunked
from hcmt.search.stack.moves import Place, mix, place_key
from hcmt.search.stack.priced import PricedLattice
from hcmt.search.stack.stacks import Limits, OptionScorer, Stacks
from hcmt.search.stack.tensor.moves import Moves, States, join, list_moves, take, turn_scores
from hcmt.text.vocabulary import END, UNKNOWN


class _Edges(NamedTuple):
    items: Tensor
    columns: Tensor  # (edge, 5): those of the chart's edges, then of the stacks' phrases
    scores: Tensor
    values: Tensor  # (edge, model)


class TensorSearch:
    def __init__(self, lms: LmTables, device: str) -> None:
        self._lms, self._device, self._turn = lms, device, threading.Lock()
        self._resident: dict[int, tuple[np.ndarray, Tensor]] = {}  # the last scorer's arrays, by identity

    def __call__(self, priced: PricedLattice, scorer: OptionScorer, limits: Limits) -> Stacks:
        """Several threads may call this at once, and take turns on the device."""
        with device_turn(self._turn):
            resident, self._resident = self._resident, {}
            on_device = (*priced[:2], *(torch.as_tensor(array, device=self._device) for array in priced[2:]))
            batch = _Batch(PricedLattice._make(on_device), self._move(scorer, resident), self._lm, limits)
            return batch.search(int(np.diff(priced.first_points).max()) - 1)

    @cached_property
    def _lm(self) -> TensorLm:
        return TensorLm(self._lms, self._device)

    def _move(self, part: Any, resident: dict[int, tuple[np.ndarray, Tensor]]) -> Any:
        """An array that the previous batch used too, such as a table, is on the device already."""
        if isinstance(part, tuple):
            return type(part)(*(self._move(inner, resident) for inner in part))
        self._resident[id(part)] = resident.get(id(part)) or (
            part,
            torch.as_tensor(part, device=self._device),
        )
        return self._resident[id(part)][1]


class _Batch:
    def __init__(self, priced: Any, scorer: Any, lm: TensorLm, limits: Limits) -> None:
        self.priced, self.scorer, self.lm, self.limits = priced, scorer, lm, limits
        self.threshold = float(limits.threshold)
        self.goals = positions(priced.first_points[:-1])  # each sentence's latest item
        self.item_count = len(self.goals)

    def search(self, longest: int) -> Stacks:
        hypotheses, first_edges = self._begin()
        edges, waiting = [first_edges], None
        for stack in range(longest):
            slack = hypotheses.scores - self._floors(hypotheses.sentences, hypotheses.scores)
            moves = list_moves(self.priced, self.scorer, hypotheses, stack, slack)
            moves = moves if waiting is None else join(waiting, moves)
            waiting = take(moves, where(moves.stacks > stack + 1))
            hypotheses, new_edges = self._merge(
                *self._score(*self._choose(take(moves, where(moves.stacks == stack + 1))))
            )
            edges.append(new_edges)
        items, columns, scores, values = (torch.cat(parts) for parts in zip(*edges, strict=True))
        item_edges = torch.searchsorted(items, torch.arange(self.item_count + 1, device=items.device))
        parts = item_edges.int(), columns[:, :3].int(), scores, values, self.goals.int(), columns[:, 3:].int()
        *chart, phrases = (part.cpu().numpy() for part in parts)
        return Stacks(Chart(*chart), phrases)

    def _begin(self) -> tuple[States, _Edges]:
        points, items = self.priced.first_points[:-1], self.goals.clone()
        zeros, empty = torch.zeros_like(points), points == self.priced.last_points[points]
        lm = [zeros + state for state in self.lm.begin_states]
        endings = [
            self.lm.advance(model, state, zeros + END)[0].where(empty, 0) for model, state in enumerate(lm)
        ]
        place = Place(points, zeros, points, points)
        states = States(
            items, items, zeros.float(), place, unchunked(points), torch.stack(lm, 1), zeros + COPY_RULE
        )
        columns = torch.stack([points, zeros + COPY_RULE, zeros + NO_CHILD, points, zeros], 1)
        return take(states, where(~empty)), _Edges(items, columns, states.scores, torch.stack(endings, 1))

    def _floors(self, sentences: Tensor, scores: Tensor) -> Tensor:
        return group_max(sentences, scores, len(self.goals))[sentences] - self.threshold

    def _best(self, sentences: Tensor, estimates: Tensor) -> Tensor:
        reaches = estimates >= self._floors(sentences, estimates)
        return where(reaches & (ranks(sentences, estimates) < self.limits.candidates))

    def _choose(self, moves: Moves) -> tuple[Moves, Tensor]:
        """Each stack's best candidates, as moves and the ranks of their options."""
        estimates = self.scorer.ranking.scores[:, ESTIMATE]
        moves = take(moves, self._best(moves.states.sentences, moves.hopeful + estimates[moves.spans[:, 0]]))
        first, count = moves.spans.unbind(1)
        rows, steps = (
            (torch.arange(int(count.max()), device=count.device) < count[:, None]).nonzero().unbind(1)
        )
        chosen = first[rows] + steps
        kept = self._best(moves.states.sentences[rows], moves.hopeful[rows] + estimates[chosen])
        return take(moves, rows[kept]), chosen[kept]

    def _score(self, moves: Moves, chosen: Tensor) -> tuple[States, _Edges, Tensor]:
        """Each candidate's state, its edge, and its recombination key."""
        scorer, states, place = self.scorer, moves.states, moves.states.place
        options, last = scorer.ranking.rules[chosen].long(), place.gap == self.priced.last_points[place.gap]
        scores, keys = states.scores + scorer.ranking.scores[chosen, OWN], place_key(place)
        if self.priced.order.chunked:
            keys = chunking_key(keys, states.chunking)
        if len(scorer.orientations):
            scores = scores + turn_scores(scorer, options, moves.turns)
            keys = mix(keys, place.start << 32 | options)
        first, stop = scorer.targets.offsets[options, None], scorer.targets.offsets[options + 1, None]
        places = first + torch.arange(int((stop - first).max()) + 1, device=first.device)  # (candidate, word)
        words = scorer.targets.symbols[places * (places < stop)].where(places < stop, END)
        words = words.where(words != UNKNOWN, self.priced.copies[place.start, None])
        lm, values = [], []
        for model, state in enumerate(states.lm.unbind(1)):
            value = torch.zeros_like(scores)
            for word, present in zip(words.unbind(1), (places < stop + last[:, None]).unbind(1), strict=True):
                log_probability, following = self.lm.advance(model, state, word)
                value, state = (
                    (value + log_probability).where(present, value),
                    following.where(present, state),
                )
            scores, keys = scores + scorer.lm_weights[model] * value, mix(keys, state)
            lm.append(state)
            values.append(value)
        columns = torch.stack([place.start, chosen, states.items, place.end, moves.opens_chunk], 1)
        states = states._replace(scores=scores, lm=torch.stack(lm, 1), options=options)
        return states, _Edges(states.items, columns, scores, torch.stack(values, 1)), keys * ~last

    def _merge(self, states: States, edges: _Edges, keys: Tensor) -> tuple[States, _Edges]:
        """The best distinct states that are not yet complete, and the edges of all that become items."""
        order = best_first(states.sentences, states.scores)
        order = order[where((states.scores >= self._floors(states.sentences, states.scores))[order])]
        sentences, keys = states.sentences[order], keys[order]
        by_key = keys.argsort(stable=True)
        leader = unsort(by_key[run_starts(sentences[by_key], keys[by_key])], by_key)  # the best of each key
        leaders = where(leader == positions(leader))
        leaders = leaders[where(positions(leaders) - run_starts(sentences[leaders]) < self.limits.beam)]
        made = take(states, order[leaders])._replace(items=self.item_count + positions(leaders))
        self.item_count += len(leaders)
        self.goals = self.goals.scatter_reduce(0, made.sentences, made.items, "amax")
        items = torch.full_like(leader, NO_CHILD).index_copy(0, leaders, made.items)[leader]
        kept = where(items != NO_CHILD) if self.limits.all_edges else leaders
        kept = kept[items[kept].argsort(stable=True)]
        unfinished = where(made.place.gap != self.priced.last_points[made.place.gap])
        return take(made, unfinished), take(edges, order[kept])._replace(items=items[kept])

"""Filling a batch's chart on a device, a level at a time: the twin of `_fill` in `compiled.search`.

The host waits once a level for each child that a rule may have, to learn how many candidates grow along that
child's items, and once to learn how many words the rules have. Every other size comes from the plan, or
is a bound that such a wait brings with it.
"""

import torch
from torch import Tensor

from hcmt.search.chart.forest import CELL_COLUMNS, GOAL, ROLE
from hcmt.search.chart.tensor.growth import Candidates, Growth, best_first, grow, growth_of, tags_of
from hcmt.search.chart.tensor.items import Cells, Items, Model, Scored
from hcmt.search.chart.tensor.plan import SPARE_CELLS, Level, Plan
from hcmt.search.hypergraph import CHILD_ITEMS, RANK
from hcmt.search.segments import (
    group_max,
    positions,
    run_starts,
    scatter_some,
    take_columns,
    unsort,
    upload,
    where,
)


class Filler:
    def __init__(self, model: Model, plan: Plan, all_edges: bool) -> None:
        self._model, self._plan, self._all_edges = model, plan, all_edges
        arrays = plan.corners, plan.bundle_scores, plan.cells, plan.allowances
        self._corners, bundle_scores, self._cells, self._allowances = upload(arrays, model.rules.device)
        self._items = Items(model, bundle_scores, SPARE_CELLS + len(plan.allowances), plan.beam)
        self._fullest = 1  # no cell has more items so far

    def fill(self) -> Tensor:
        """The edges of all levels, as `plan.read_chart` takes them."""
        levels, filled = self._plan.levels, []
        all_corners = self._corners.long().split([level.corners for level in levels], 1)
        for level, corners, cells in zip(levels, all_corners, self._cells_by_level(), strict=True):
            candidates, counts, room = self._choose(level, corners, cells)
            filled.append(self._merge(candidates, counts, cells, self._items.score(candidates, cells, room)))
        rows = torch.cat(filled, 1)
        edges = where(rows[0])
        return take_columns(rows, edges[rows[0, edges].argsort(stable=True)])

    def _cells_by_level(self) -> list[Cells]:
        columns, counts = self._cells[:CELL_COLUMNS].long(), [level.cells for level in self._plan.levels]
        rows = columns, columns[-1], self._allowances, *self._cells[CELL_COLUMNS:].unbind()
        first, levels = SPARE_CELLS, []
        for own, most, allowances, *copies in zip(*(row.split(counts, -1) for row in rows), strict=True):
            levels.append(Cells(slice(first, first + len(most)), own, most, allowances, tuple(copies)))
            first += len(most)
        return levels

    def _choose(self, level: Level, corners: Tensor, cells: Cells) -> tuple[Candidates, Tensor, int]:
        """The candidates to score, how many each cell has, and a bound on their words."""
        own, rule_counts, edges = corners[0], corners[1], corners[2:]
        found = Candidates(edges, own, tags_of(own, len(edges) - 1), own)
        found = found._replace(estimates=self._items.score(found, cells, level.corner_words).scores)
        floors = group_max(own, found.estimates, level.cells).sub_(cells.allowances)
        growth, sizes = growth_of(found, rule_counts, cells.most), (level.rules, level.kept_rules)
        found = grow(found, growth, RANK, self._model.estimates, sizes, floors)
        if level.children:  # or else the last scoring will do
            found = self._rescored(found, cells) if level.rules > level.corners else found
            known = found.estimates.masked_fill(found.estimates.isnan(), -torch.inf)
            floors = group_max(found.cells, known, level.cells).sub_(cells.allowances)
        last = CHILD_ITEMS + max(level.children, 1) - 1  # even a missing child's axis sheds the padding
        for column in range(CHILD_ITEMS, last):
            growth = self._reach(found, found.edges[column] // self._plan.beam, floors, cells)
            total, kept = torch.stack([growth.cell_counts, growth.kept()]).sum(1).tolist()
            found = grow(found, growth, column, self._items.scores, (total, kept), floors)
        child_cells = found.edges[CHILD_ITEMS:] // self._plan.beam
        growth = self._reach(found, child_cells[last - CHILD_ITEMS], floors, cells)
        words, counts = self._items.most_words(found.edges[RANK], child_cells), growth.kept()
        sums = torch.stack([growth.cell_counts, counts, _bound_words(found, growth, words)]).sum(1)
        total, kept, room, fullest = torch.cat([sums, counts.amax(0, True)]).tolist()
        self._fullest = max(self._fullest, min(fullest, self._plan.beam))
        return grow(found, growth, last, self._items.scores, (total, kept), None), counts, room

    def _rescored(self, found: Candidates, cells: Cells) -> Candidates:
        """With true scores for their estimates. Padding keeps its NaN."""
        words = self._items.most_words(found.edges[RANK], found.edges[CHILD_ITEMS:] // self._plan.beam)
        scores = self._items.score(found, cells, int(words.sum())).scores
        return found._replace(estimates=scores.masked_fill_(found.estimates.isnan(), torch.nan))

    def _reach(self, candidates: Candidates, child_cells: Tensor, floors: Tensor, cells: Cells) -> Growth:
        """Count the items of each candidate's child that keep it at or above its floor."""
        drops = self._items.drops
        drops = drops if self._fullest == self._plan.beam else drops[:, : self._fullest]
        estimates = drops.index_select(0, child_cells).add_(
            candidates.estimates[:, None]
        )  # (candidate, item)
        reaches = estimates.ge_(floors.index_select(0, candidates.cells)[:, None])
        return growth_of(candidates, reaches.sum(1).long(), cells.most)

    def _merge(self, candidates: Candidates, counts: Tensor, cells: Cells, scored: Scored) -> Tensor:
        """Make items of each cell's best distinct states. Returns rows like `fill`'s; slot 0 is no edge."""
        states, keys = self._items.states(scored)
        keys *= (cells.columns[ROLE] != GOAL).index_select(0, candidates.cells)
        order = best_first(scored.scores, candidates.tags, len(candidates.edges) - 1)
        scores, keys = scored.scores.index_select(0, order), keys.index_select(0, order)
        slots, edge_slots = self._find_slots(scores, keys, candidates.cells, counts, cells)
        empty = order.new_full((len(counts) * self._plan.beam,), -1)
        makers = scatter_some(empty, slots - cells.numbers.start * self._plan.beam, order, slots > 0)
        self._items.store(cells, makers, scored, states)
        floats = torch.stack([scored.scores, *scored.values]).view(torch.int32)
        rows = take_columns(torch.cat([candidates.edges.int(), floats]), order)
        return torch.cat([edge_slots.int()[None], rows])

    def _find_slots(
        self, scores: Tensor, keys: Tensor, own: Tensor, counts: Tensor, cells: Cells
    ) -> tuple[Tensor, Tensor]:
        """The slot that each candidate fills, and that of which it is an edge, or 0. They come best first."""
        firsts, beam = counts.cumsum(0).sub_(counts), self._plan.beam
        reaches = scores >= scores.index_select(0, firsts).sub_(cells.allowances).index_select(0, own)
        keys, by_state = keys.sort(stable=True)  # equal keys stay in order of cell and score
        leaders = unsort(by_state.index_select(0, run_starts(keys, own.index_select(0, by_state))), by_state)
        leads = leaders == positions(leaders)
        numbers = leads.cumsum(0)
        ranks = numbers - numbers.index_select(0, firsts).index_select(0, own)
        makes_item = leads & reaches & (ranks < beam)
        slots = ranks.add_(own, alpha=beam).add_(cells.numbers.start * beam).mul_(makes_item)
        edge_slots = slots.index_select(0, leaders).mul_(reaches) if self._all_edges else slots
        return slots, edge_slots


def _bound_words(candidates: Candidates, growth: Growth, words: Tensor) -> Tensor:
    """(cell,): no fewer words than the candidates have that it will keep. Each has at most its parent's."""
    zeros = torch.zeros_like(growth.most)
    longest = zeros.scatter_reduce(0, candidates.cells, words, "amax")
    return zeros.scatter_add_(0, candidates.cells, words * growth.counts).minimum(longest * growth.most)

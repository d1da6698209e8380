"""Choosing the candidates of a level's cells: the twin of `compiled.candidates`.

Candidates stay grouped by cell, each followed by its neighbours. The compiled kernel appends neighbours after
all their parents instead, and ties go to the earlier. A candidate's *tag* gives that order back: it has its
cell in the high bits, and a low bit for each axis along which it left its corner.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from hcmt.search.hypergraph import RANK
from hcmt.search.segments import positions, take_columns, unsort


class Candidates(NamedTuple):
    edges: Tensor  # (2 + child, candidate)
    estimates: Tensor  # (candidate,) float32; NaN for padding
    tags: Tensor  # (candidate,)
    cells: Tensor  # (candidate,): within the level


class Growth(NamedTuple):
    """How far the candidates reach along one axis."""

    counts: Tensor  # (candidate,): itself and its neighbours
    cell_counts: Tensor  # (cell,): their sums
    most: Tensor  # (cell,): how many it keeps at most

    def kept(self) -> Tensor:
        return self.cell_counts.minimum(self.most)


def tags_of(cells: Tensor, axes: int) -> Tensor:
    return cells << 32 + axes


def best_first(scores: Tensor, tags: Tensor, axes: int) -> Tensor:
    """The order by cell, then by falling score, then as the compiled kernel lists candidates."""
    bits = (0 - scores).view(torch.int32)
    bits ^= (bits >> 31).bitwise_and_(0x7FFFFFFF)
    return tags.add(bits, alpha=1 << axes).argsort(stable=True)


def growth_of(candidates: Candidates, counts: Tensor, most: Tensor) -> Growth:
    return Growth(counts, torch.zeros_like(most).scatter_add_(0, candidates.cells, counts), most)


def grow(
    candidates: Candidates,
    growth: Growth,
    column: int,
    scores: Tensor,
    sizes: tuple[int, int],
    floors: Tensor | None,
) -> Candidates:
    """Each cell's best among the candidates and their neighbours.

    `scores` is what `column` of an edge indexes. `sizes` has the sum of the counts, and the number to keep.
    For the rules' axis, the counts took no heed of the floors, and that number is only a bound. The `floors`
    of full cells are raised for the axes to come; the last axis needs none.
    """
    (total, kept), axes, padded = sizes, len(candidates.edges) - 1, column == RANK
    parents = torch.repeat_interleave(growth.counts, output_size=total)
    places, firsts = positions(parents), candidates.edges[column]
    steps = places - growth.counts.cumsum(0).sub_(growth.counts).index_select(0, parents)
    tops = firsts.index_select(0, parents)
    reached = tops + steps
    estimates = scores.index_select(0, reached).sub_(scores.index_select(0, tops))
    estimates += candidates.estimates.index_select(0, parents)
    tags = candidates.tags.index_select(0, parents).add_(steps.clamp_(max=1), alpha=1 << column - 1)
    cells, order = tags >> 32 + axes, best_first(estimates, tags, axes)

    stops = growth.cell_counts.cumsum(0).sub_(growth.cell_counts).add_(growth.most)  # of the best, in `order`
    keeps = unsort(places < stops.index_select(0, cells), order)
    if padded and floors is not None:
        keeps &= estimates >= floors.index_select(0, cells)
    chosen = torch.searchsorted(keeps.cumsum(0), places[:kept], right=True)
    if padded:  # with copies of the first candidates, so that no one cell gets all the padding
        is_padding = chosen == total
        chosen = places[:kept].where(is_padding, chosen)
    edges = take_columns(candidates.edges, parents.index_select(0, chosen))
    torch.index_select(reached, 0, chosen, out=edges[column])
    best = Candidates(edges, *(part.index_select(0, chosen) for part in (estimates, tags, cells)))
    if padded:
        best.estimates.masked_fill_(is_padding, torch.nan)
    if floors is not None:
        last_kept = estimates.index_select(0, order.index_select(0, stops.clamp_(max=total).sub_(1)))
        torch.where(growth.cell_counts > growth.most, floors.maximum(last_kept), floors, out=floors)
    return best

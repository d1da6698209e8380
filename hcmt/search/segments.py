"""Tensor operations within groups of a flat list: the twins of `selection`, for all groups at once."""

import torch
from torch import Tensor


def best_first(groups: Tensor, scores: Tensor) -> Tensor:
    """The order by group, then by falling score, then by position."""
    by_score = scores.argsort(descending=True, stable=True)
    return by_score[groups[by_score].argsort(stable=True)]


def run_starts(*keys: Tensor) -> Tensor:
    """For each entry, where its run of equal keys begins."""
    opens = torch.zeros_like(keys[0], dtype=torch.bool)
    for key in keys:
        opens[1:] |= key[1:] != key[:-1]
    return (positions(opens) * opens).cummax(0).values


def ranks(groups: Tensor, scores: Tensor) -> Tensor:
    """Each entry's rank in its group, from 0 for the best."""
    order = best_first(groups, scores)
    return unsort(positions(order) - run_starts(groups[order]), order)


def group_max(groups: Tensor, scores: Tensor, group_count: int) -> Tensor:
    """A maximum does not depend on the order in which a GPU applies repeated indices."""
    return scores.new_full((group_count,), -torch.inf).scatter_reduce(0, groups, scores, "amax")


def positions(like: Tensor) -> Tensor:
    return torch.arange(len(like), device=like.device)


def unsort(values: Tensor, order: Tensor) -> Tensor:
    return torch.empty_like(values).index_copy(0, order, values)


def where(mask: Tensor) -> Tensor:
    """The positions that are set. The host waits for their number."""
    return mask.nonzero().squeeze(1)

"""What both torch searches share: the twins of `selection` for all groups of a flat list, and device use."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce

import numpy as np
import torch
from torch import Tensor


def best_first(groups: Tensor, scores: Tensor) -> Tensor:
    """The order by group, then by falling score, then by position."""
    by_score = scores.argsort(descending=True, stable=True)
    return by_score[groups[by_score].argsort(stable=True)]


def run_starts(*keys: Tensor) -> Tensor:
    """For each entry, where its run of equal keys begins."""
    opens = reduce(torch.bitwise_or, (key != key.roll(1) for key in keys))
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
    return torch.empty_like(values).scatter_(0, order, values)


def where(mask: Tensor) -> Tensor:
    """The positions that are set. The host waits for their number."""
    return mask.nonzero().squeeze(1)


def take_columns(matrix: Tensor, columns: Tensor) -> Tensor:
    """`matrix[:, columns]`, which a CPU does several times as fast this way."""
    return matrix.gather(1, columns.expand(len(matrix), -1))


def upload(arrays: Sequence[np.ndarray], device: torch.device) -> list[Tensor]:
    """Move int32 and float32 arrays in one copy, as the host waits for each."""
    bits = torch.as_tensor(np.concatenate([array.ravel().view(np.int32) for array in arrays]), device=device)
    return [
        (part.view(torch.float32) if array.dtype == np.float32 else part).view(array.shape)
        for part, array in zip(bits.split([array.size for array in arrays]), arrays, strict=True)
    ]


@contextmanager
def device_turn(lock: threading.Lock) -> Iterator[None]:
    """One thread's use of the device. A lack of memory there is a MemoryError, on which a batch is halved."""
    try:
        with lock:
            yield
    except RuntimeError as error:
        if isinstance(error, torch.OutOfMemoryError) or "out of memory" in str(
            error
        ):  # mps has no class for it
            raise MemoryError(str(error)) from error
        raise

"""What both torch searches share: the twins of `selection` for all groups of a flat list, and device use.

A GPU gives `cummax` one block of threads and a bag one thread, and makes writes to one address in turn. So
none of these may span a batch, nor take all its padding.
"""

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
    runs = reduce(torch.bitwise_or, (key != key.roll(1) for key in keys)).cumsum(0)
    return torch.searchsorted(runs, runs)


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


def scatter_some(blank: Tensor, slots: Tensor, values: Tensor, wanted: Tensor) -> Tensor:
    """A copy of `blank`, with the wanted values in their slots. Each other gets a spare slot of its own."""
    spares = torch.arange(len(blank), len(blank) + len(values), device=blank.device)
    return torch.cat([blank, values]).scatter_(0, slots.where(wanted, spares), values)[: len(blank)]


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


def batch_memory(device: str, budget: int) -> int:
    """Half of what is free on a device with memory of its own, which leaves room for the tables."""
    backend = torch.get_device_module(torch.device(device))
    return backend.mem_get_info(device)[0] // 2 if hasattr(backend, "mem_get_info") else budget


@contextmanager
def device_turn(lock: threading.Lock) -> Iterator[None]:
    """One thread's use of the device. A lack of memory there is a MemoryError, on which a batch is halved."""
    try:
        with lock:
            yield
    except RuntimeError as error:
        if isinstance(error, torch.OutOfMemoryError) or "out of memory" in str(error):  # as mps says it
            raise MemoryError(str(error)) from error
        raise

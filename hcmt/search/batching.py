"""Cutting the input into batches, and putting their results back in order."""

from collections.abc import Callable, Iterator

import numpy as np

from hcmt.core.progress import Progress
from hcmt.core.threads import thread_map
from hcmt.search.hypotheses import Hypotheses


def plan_batches(lengths: np.ndarray, words: int) -> list[np.ndarray]:
    """The sentences of each batch of about `words` words, longest first so that the threads end together."""
    order = np.argsort(-lengths, kind="stable")
    cost = lengths[order] + 1
    batch_of = (np.cumsum(cost) - cost) // words
    return np.split(order, np.flatnonzero(np.diff(batch_of)) + 1)


def decode_batches(
    decode: Callable[[int], Hypotheses], batches: list[np.ndarray], threads: int
) -> Hypotheses:
    """Call `decode` with each batch's number."""
    order = np.concatenate(batches)
    with Progress("translating", len(order), "sentences") as progress:

        def results() -> Iterator[Hypotheses]:
            for result in thread_map(decode, range(len(batches)), min(threads, len(batches))):
                progress.advance(len(result))
                yield result

        parts = list(results())
    if len(order) <= 1:
        return parts[0]
    return Hypotheses.concatenate(parts).take(np.argsort(order))


def halving(decode: Callable[[np.ndarray], Hypotheses], rows: np.ndarray) -> Hypotheses:
    """Decode these sentences, in ever smaller parts while the device runs out of memory."""
    try:
        return decode(rows)
    except MemoryError:
        if len(rows) <= 1:
            raise
    # Outside the handler, whose traceback holds on to the failed attempt's tensors.
    return Hypotheses.concatenate([halving(decode, half) for half in np.array_split(rows, 2)])

"""Cutting the input into batches, decoding those side by side, and putting the results back in order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from hcmt.core.progress import Progress
from hcmt.core.threads import thread_map
from hcmt.search.devices import Decode, DeviceUse
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source

Batch = TypeVar("Batch")  # all that a decoder needs of some sentences, whatever the weights

LISTED_WORDS = 2_000_000  # the most of a batch's words times k, so that long lists come in short steps
BATCHES_A_THREAD = 4  # so that the threads end together
WORDS_A_THREAD = 400  # the least of one batch that is worth a thread


@dataclass(frozen=True)
class Batcher(Generic[Batch]):
    prepare: Callable[[Source], Batch]
    words: int  # in a batch, roughly
    threads: int
    device: DeviceUse | None = None  # with a size of its own for batches

    def decode(
        self,
        source: Source,
        k: int,
        search: Callable[[Batch, bool], Hypotheses],
        prepared: Mapping[bytes, Batch] | None = None,
    ) -> Hypotheses:
        """`search` is told whether to run on the device.

        `prepared` comes from `prepare_all`. A batch that it lacks is prepared anew.
        """

        def decode_all(part: Source, on_device: bool) -> Hypotheses:
            kept = prepared if prepared and part is source else {}
            return self._decode(part, self.plan(part, k, on_device), search, kept)

        return self.placed(source, decode_all)

    def placed(self, source: Source, decode: Decode) -> Hypotheses:
        """Decode on the device or on the CPU, as is fit."""
        return self.device.decode(source, decode) if self.device else decode(source, False)

    def prepare_all(self, source: Source, keep: Callable[[Batch], Batch]) -> dict[bytes, Batch]:
        """For sentences that are decoded many times. `keep` copies what lives in a workspace."""
        batches = self.plan(source, 1, self.device is not None and self.device.may_take(source))
        return {rows.tobytes(): keep(self.prepare(source.take(rows))) for rows, _ in batches}

    def plan(self, source: Source, k: int, on_device: bool) -> list[tuple[np.ndarray, bool]]:
        """The sentences of each batch, and whether the device gets it.

        The longest come first, so that the threads end together.
        """
        words = min(self.words, LISTED_WORDS // k)
        if self.threads > 1:
            words = min(
                words, max(len(source.words.values) // (BATCHES_A_THREAD * self.threads), WORDS_A_THREAD)
            )
        if not (self.device and on_device):
            return [(rows, False) for rows in runs_by_length(source, words)]
        outliers = self.device.outliers(source)
        sent = runs_by_length(source, min(self.device.words, LISTED_WORDS // k), slice(outliers, None))
        kept = runs_by_length(source, words, slice(outliers)) if outliers else []
        return [(rows, True) for rows in sent] + [(rows, False) for rows in kept]

    def _decode(
        self,
        source: Source,
        batches: list[tuple[np.ndarray, bool]],
        search: Callable[[Batch, bool], Hypotheses],
        prepared: Mapping[bytes, Batch],
    ) -> Hypotheses:
        def decode_rows(rows: np.ndarray, on_device: bool) -> Hypotheses:
            kept = prepared.get(rows.tobytes())
            return search(self.prepare(source.take(rows)) if kept is None else kept, on_device)

        threads, parts = min(self.threads, len(batches)), []
        with Progress("translating", len(source), "sentences") as progress:
            for part in thread_map(lambda batch: _halving(decode_rows, *batch), batches, threads):
                progress.advance(len(part))
                parts.append(part)
        if len(source) <= 1:
            return parts[0]
        found, order = Hypotheses.concatenate(parts), np.concatenate([rows for rows, _ in batches])
        return found if (np.diff(order) > 0).all() else found.take(np.argsort(order))


def runs_by_length(source: Source, words: int, part: slice = slice(None)) -> list[np.ndarray]:
    """The sentences, longest first, or `part` of that list, in runs of about so many words."""
    order = np.argsort(-source.words.lengths, kind="stable")[part]
    cost = source.words.lengths[order] + 1
    run_of = (np.cumsum(cost) - cost) // max(words, 1)
    return np.split(order, np.flatnonzero(np.diff(run_of)) + 1)


def share_out(lengths: np.ndarray, threads: int) -> list[np.ndarray]:
    """A batch's sentences in runs of about equal words, for at most so many threads."""
    cost = lengths + 1
    total = max(int(cost.sum()), 1)
    part_of = (np.cumsum(cost) - cost) * max(min(threads, total // WORDS_A_THREAD), 1) // total
    return np.split(np.arange(len(lengths)), np.flatnonzero(np.diff(part_of)) + 1)


def _halving(
    decode: Callable[[np.ndarray, bool], Hypotheses], rows: np.ndarray, on_device: bool
) -> Hypotheses:
    """Decode these sentences, in ever smaller parts while the device runs out of memory."""
    try:
        return decode(rows, on_device)
    except MemoryError:
        if len(rows) <= 1:
            raise
    # Outside the handler, whose traceback holds on to the failed attempt's tensors.
    return Hypotheses.concatenate([_halving(decode, half, on_device) for half in np.array_split(rows, 2)])

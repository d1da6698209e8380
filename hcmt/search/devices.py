"""Whether a decoder's sentences go to its torch kernels, or to the CPU's compiled ones.

A device must translate its first few sentences exactly as the CPU does. One that `device=auto` found is also
timed against the CPU, and gets only inputs of a size at which it won.
"""

import logging
import threading
from collections.abc import Callable
from time import perf_counter

import numpy as np

from hcmt.core.machine import FoundDevice, Machine, give_up_device
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source

log = logging.getLogger(__name__)

Decode = Callable[[Source, bool], Hypotheses]  # of these sentences, and whether on the device

CHECKED_SENTENCES = 8
FEWEST_TIMED_WORDS = 2000  # a CPU translates fewer in about the time that it takes to launch the operations
CPU_TENSOR_WORDS = 2000  # the tensors of a larger batch fall out of a CPU's caches


class DeviceUse:
    def __init__(self, device: str, words: int, timed: bool) -> None:
        """`words` fill one of its batches. Unless `timed`, it is used however slow it is."""
        self.words, self._device, self._timed = words, device, timed
        self._unchecked, self._given_up = CHECKED_SENTENCES * (device != "cpu"), False
        # In words: it is taken to lose below the first and to win from the second, and is timed in between.
        self._loses_below, self._wins_from = min(FEWEST_TIMED_WORDS, words), words + 1
        self._warned, self._lock = False, threading.Lock()

    @classmethod
    def of(cls, settings: SearchSettings, machine: Machine, bytes_a_candidate: int) -> "DeviceUse | None":
        """None for the compiled kernels alone."""
        device, words = machine.device, machine.memory // (bytes_a_candidate * settings.candidates)
        if not settings.on_tensors(device):
            return None
        timed = isinstance(device, FoundDevice) and settings.kernels == "auto"
        return cls(device, min(words, CPU_TENSOR_WORDS) if device == "cpu" else words, timed)

    def may_take(self, source: Source) -> bool:
        return not (self._given_up or (self._timed and self._size(source) < self._loses_below))

    def decode(self, source: Source, decode: Decode) -> Hypotheses:
        """`decode` may first be given some of the sentences, to try the device."""
        if self._device == "cpu":
            return decode(source, True)
        try:
            if self.may_take(source) and self._passes(source, decode):
                return decode(source, True)
        except (
            RuntimeError,
            TypeError,
            MemoryError,
        ) as error:  # torch raises TypeError for a type that it lacks
            self._give_up(error)
        return decode(source, False)

    def _size(self, source: Source) -> int:
        return min(len(source.words.values) + len(source), self.words)

    def _passes(self, source: Source, decode: Decode) -> bool:
        with self._lock:
            if self._unchecked > 0 and not self._given_up:
                self._check(source, decode)
            if self._timed and self.may_take(source) and self._size(source) < self._wins_from:
                self._race(source, decode)
            return self.may_take(source)

    def _check(self, source: Source, decode: Decode) -> None:
        """On sentences of many lengths. This also moves the tables, so that no race counts that."""
        order = np.argsort(source.words.lengths, kind="stable")
        sample = source.take(order[:: len(order) // CHECKED_SENTENCES or 1][:CHECKED_SENTENCES])
        if _are_equal(decode(sample, False), decode(sample, True)):
            self._unchecked -= len(sample)
        else:
            self._give_up("its translations or their scores differ from the CPU's")

    def _race(self, source: Source, decode: Decode) -> None:
        """On one batch of the sentences of middling length."""
        order, size = np.argsort(source.words.lengths, kind="stable"), self._size(source)
        ends = np.cumsum(source.words.lengths[order] + 1)
        first, stop = np.searchsorted(ends, [(ends[-1] - size) // 2, (ends[-1] + size) // 2], side="right")
        sample, seconds = source.take(order[first : max(stop, first + 1)]), []
        for on_device in False, True:
            started = perf_counter()
            decode(sample, on_device)
            seconds.append(perf_counter() - started)
        if seconds[1] <= seconds[0]:
            self._wins_from = size * 3 // 4
            return
        self._loses_below = min(
            2 * size, self._wins_from, max(self.words, size + 1)
        )  # a full batch gets its turn
        if not self._warned:
            self._warned = True
            log.warning(
                "the CPU takes over from %s for inputs of this size, as it searched %d sentences in %.2f s "
                "against %.2f s: name the device to insist", self._device, len(sample), *seconds,
            )  # fmt: skip

    def _give_up(self, fault: str | Exception) -> None:
        give_up_device(self._device, fault)
        self._given_up = True


def _are_equal(first: Hypotheses, second: Hypotheses) -> bool:
    parts = ((h.offsets, h.words.offsets, h.words.values, h.features, h.scores) for h in (first, second))
    return all(map(np.array_equal, *parts))

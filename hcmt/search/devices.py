"""Whether a decoder's sentences go to its torch kernels, or to the CPU's compiled ones.

A device must translate a few of its first sentences exactly as the CPU does. Unless `search.kernels=torch`,
it gets no input that is too small to pay for its launches. One that `device=auto` found is also timed against
the CPU, and gets no more inputs of a size at which it lost.
"""

import logging
import math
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
FEWEST_WORDS = 4000  # a core translates as many in about the time of a batch's launches
MOST_WORDS = 80_000  # with larger batches, the host and the device would each wait long for the other
CPU_TENSOR_WORDS = 2000  # the tensors of a larger batch fall out of a CPU's caches
OUTLIER_SHARE = 0.01


class DeviceUse:
    def __init__(self, device: str, words: int, fewest_words: int) -> None:
        """`words` fill one of its batches. With no `fewest_words` for an input, it gets every sentence."""
        self.words, self._device, self._fewest_words = words, device, fewest_words
        self._unchecked = CHECKED_SENTENCES
        # In words: it is taken to lose below the first and to win from the second, and is timed in between.
        self._loses_below: float = fewest_words
        self._wins_from = math.inf if isinstance(device, FoundDevice) and fewest_words else 0

    @classmethod
    def of(cls, settings: SearchSettings, machine: Machine, bytes_a_candidate: int) -> "DeviceUse | None":
        """None for the compiled kernels alone."""
        if not settings.on_tensors(device := machine.device):
            return None
        from hcmt.search.segments import batch_memory  # torch takes a second to import

        fitting = batch_memory(device, machine.memory) // (bytes_a_candidate * settings.candidates)
        words = min(fitting, CPU_TENSOR_WORDS if device == "cpu" else MOST_WORDS)
        rivals = machine.threads if isinstance(device, FoundDevice) else 1
        return cls(device, words, 0 if settings.kernels == "torch" else FEWEST_WORDS * rivals)

    def may_take(self, source: Source) -> bool:
        return _size(source) >= self._loses_below

    def outliers(self, source: Source) -> int:
        """How many of the longest sentences the CPU keeps, as a batch's launches grow with its longest."""
        return int(OUTLIER_SHARE * len(source)) if self._fewest_words else 0

    def decode(self, source: Source, decode: Decode) -> Hypotheses:
        """`decode` may be given some of the sentences again, to compare the device with the CPU."""
        if self._device == "cpu":
            return decode(source, True)
        if not self.may_take(source):
            return decode(source, False)
        try:
            started = perf_counter()
            found = decode(source, True)
            if self._unchecked <= 0:  # so that no race counts the moving of the tables
                self._race(source, decode, perf_counter() - started)
                return found
            rows = _of_all_lengths(source, CHECKED_SENTENCES)
            if are_equal(decode(source.take(rows), False), found.take(rows)):
                self._unchecked -= len(rows)
                return found
            self._give_up("its translations or their scores differ from the CPU's")
        except (RuntimeError, TypeError, MemoryError) as error:  # TypeError is for a type that it lacks
            self._give_up(error)
        return decode(source, False)

    def _race(self, source: Source, decode: Decode, seconds: float) -> None:
        """The device took `seconds`. The CPU's time is reckoned from a sample."""
        if (size := _size(source)) >= self._wins_from:
            return
        sample = source.take(_of_all_lengths(source, len(source) * self._fewest_words // size + 1))
        started = perf_counter()
        decode(sample, False)
        cpu_seconds = (perf_counter() - started) * size / _size(sample)
        if seconds <= cpu_seconds:
            self._wins_from = size * 3 // 4
            return
        self._loses_below = max(self._loses_below, min(2 * size, self._wins_from))
        log.warning(
            f"the CPU takes over from {self._device} for inputs of this size, as it searches {len(source):,} "
            f"sentences in {cpu_seconds:.2f} s against {seconds:.2f} s: name the device to insist"
        )

    def _give_up(self, fault: str | Exception) -> None:
        give_up_device(self._device, fault)
        self._loses_below = math.inf


def _size(source: Source) -> int:
    return len(source.words.values) + len(source)


def _of_all_lengths(source: Source, count: int) -> np.ndarray:
    """At most so many of the sentences, evenly spread."""
    order = np.argsort(source.words.lengths, kind="stable")
    count = min(count, len(order))
    return order[np.arange(count) * len(order) // max(count, 1)]


def are_equal(first: Hypotheses, second: Hypotheses) -> bool:
    parts = ((h.offsets, h.words.offsets, h.words.values, h.features, h.scores) for h in (first, second))
    return all(map(np.array_equal, *parts))

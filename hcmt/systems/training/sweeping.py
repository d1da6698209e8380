"""Giving back the memory of finished stages, so that a run's peak is that of its largest one."""

import ctypes
import gc
import sys
import time

LEAST_SECONDS = 10  # of CPU time between two sweeps, each of which takes a tenth of a second


class Sweeper:
    def __init__(self) -> None:
        self._last = time.process_time()

    def sweep(self) -> None:
        """A system's tables stay mapped until its cycles are collected, and glibc keeps what was freed."""
        if time.process_time() - self._last < LEAST_SECONDS:
            return
        gc.collect()
        if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
            trim(0)
        self._last = time.process_time()

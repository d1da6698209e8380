"""Arrays that move to disk once a memory budget is spent."""

import os
import tempfile
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

SMALLEST_FILE = 1 << 16  # bytes


class ArrayBudget:
    """Hands out `memory` bytes of arrays in all, and after them arrays that are mapped from files."""

    def __init__(self, memory: float = float("inf"), scratch: Path | None = None) -> None:
        self._left, self._scratch = memory, scratch
        self._lock = threading.Lock()

    def file(self) -> IO[bytes]:
        """A file with no name: its space is freed with its last mapping, even if the process is killed."""
        if self._scratch is not None:
            self._scratch.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryFile(dir=self._scratch)

    def spool(self, pieces: Iterable[np.ndarray], dtype: DTypeLike) -> np.ndarray:
        """The pieces in one array, whose length need not be known. Unless it is small, it lies on disk."""
        with self.file() as file:
            for piece in pieces:
                file.write(piece.tobytes())
            size = file.tell()
            file.seek(0)
            if size <= SMALLEST_FILE:
                return np.frombuffer(bytearray(file.read()), dtype)
            return np.asarray(np.memmap(file, dtype, "r+"))

    def zeros(self, count: int, dtype: DTypeLike) -> np.ndarray:
        size = count * np.dtype(dtype).itemsize
        with self._lock:
            if size <= max(self._left, SMALLEST_FILE):
                self._left -= size
                return np.zeros(count, dtype)
        with self.file() as file:
            if hasattr(os, "posix_fallocate"):  # a full disk is an error here, and not a signal later
                os.posix_fallocate(file.fileno(), 0, size)
            return np.asarray(np.memmap(file, dtype, "w+", shape=count))

"""Arrays that one thread reuses from batch to batch, as fresh memory costs a page fault every 4 KiB."""

import threading
from math import prod

import numpy as np
from numpy.typing import DTypeLike


class Workspace(threading.local):
    def __init__(self) -> None:
        self._buffers: dict[str, np.ndarray] = {}

    def array(self, name: str, shape: tuple[int, ...], dtype: DTypeLike = np.int32) -> np.ndarray:
        """An array that is valid until this thread asks for `name` again. Fresh memory is zero."""
        size = prod(shape)
        buffer = self._buffers.get(name)
        if buffer is None or len(buffer) < size:
            buffer = self._buffers[name] = np.zeros(size + size // 2, dtype)
        return buffer[:size].reshape(shape)

"""A small cache of language model look-ups, for the compiled searches."""

from typing import Any

import numpy as np

from hcmt.components.lm.table import LmTables, advance
from hcmt.core.compiled import inline_kernel

CACHE_BITS = 13
CACHE_SHAPE = (4 << CACHE_BITS,)  # int32 entries of state, word and model, score's bits, next state


@inline_kernel
def cached_advance(
    lms: LmTables, cache: np.ndarray, model: int, state: Any, word: Any
) -> tuple[np.float32, int]:
    """Neighbouring candidates ask the same few questions, so a small cache answers most of them."""
    question = np.int32(((word + 1) << 4) | model)
    at = ((np.int64(state) * 0x9E3779B1 + np.int64(question) * 0x2C1B3C6D) >> 16) & ((4 << CACHE_BITS) - 4)
    if (cache[at] ^ np.int32(state)) | (cache[at + 1] ^ question):
        log_probability, following = advance(lms, model, state, np.int32(word))
        cache[at], cache[at + 1] = state, question
        cache[at + 2], cache[at + 3] = np.float32(log_probability).view(np.int32), following
    return np.int32(cache[at + 2]).view(np.float32), cache[at + 3]

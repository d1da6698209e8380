"""A small cache of language model look-ups, for the compiled searches."""

from typing import Any

import numpy as np

from hcmt.components.lm.table import LmTables, advance
from hcmt.core.compiled import inline_kernel
from hcmt.search.hypergraph import KEY_MULTIPLIER

CACHE_BITS = 12  # a larger one answers little more, and is slower to read
CACHE_SHAPE = (2 << CACHE_BITS,)  # int64 entries: state, word and model; the score's bits and the next state


@inline_kernel
def cached_advance(
    lms: LmTables, cache: np.ndarray, model: int, state: Any, word: Any
) -> tuple[np.float32, int]:
    """Neighbouring candidates ask the same few questions, so a small cache answers most of them."""
    question = np.int64(state) << 32 | np.uint32((word << 4) + (model + 16))  # never 0, as a fresh entry is
    at = np.uint64(question * KEY_MULTIPLIER) >> np.uint64(64 - CACHE_BITS) << np.uint64(1)
    answer = at + np.uint64(1)
    if cache[at] != question:
        log_probability, following = advance(lms, model, state, np.int32(word))
        cache[at], cache[answer] = (
            question,
            np.int64(np.float32(log_probability).view(np.int32)) << 32 | following,
        )
    return np.int32(cache[answer] >> 32).view(np.float32), np.int32(cache[answer])  # type: ignore[return-value]

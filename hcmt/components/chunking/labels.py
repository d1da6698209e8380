"""Labels for source spans: which spans a nonterminal may cover, and under what name."""

import numpy as np

from hcmt.components.chunking.chunks import Chunks
from hcmt.core.compiled import kernel

ANY_LABEL = 0  # the X of an unlabelled grammar
NO_LABEL = -1  # of a span that no nonterminal may cover


def span_labels(chunks: Chunks, max_span: int, cohesive: bool = True) -> np.ndarray:
    """Label each span of whole chunks by its first and last chunk; others get NO_LABEL.

    Returns (start word, width - 1) int32. Unless `cohesive`, a part of a chunk counts as the chunk.
    """
    starts = chunk_starts(chunks, max_span)
    types = chunks.types
    return _label_spans(types.values, types.offsets, starts, len(chunks.type_names), max_span, cohesive)


def chunk_starts(chunks: Chunks, max_span: int) -> np.ndarray:
    """Where chunks open, once those too long for any rule are cut into pieces of `max_span` words."""
    positions = np.arange(len(chunks.starts))
    opened = np.maximum.accumulate(np.where(chunks.starts, positions, 0))
    return (positions - opened) % max_span == 0


@kernel
def _label_spans(
    types: np.ndarray, offsets: np.ndarray, starts: np.ndarray, type_count: int, max_span: int, cohesive: bool
) -> np.ndarray:
    labels = np.full((len(types), max_span), NO_LABEL, np.int32)
    for sentence in range(len(offsets) - 1):
        stop = offsets[sentence + 1]
        for first in range(offsets[sentence], stop):
            if cohesive and not starts[first]:
                continue
            several = False
            for last in range(first, min(first + max_span, stop)):
                several |= last > first and starts[last]
                if not cohesive or last + 1 == stop or starts[last + 1]:
                    after = types[last] + 1 if several else 0
                    labels[first, last - first] = 1 + types[first] * (type_count + 1) + after
    return labels

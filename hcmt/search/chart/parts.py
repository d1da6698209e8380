"""Matching a device's large batch on several threads."""

import threading
from collections.abc import Callable

import numpy as np

from hcmt.core.ragged import offsets_of
from hcmt.core.threads import thread_map
from hcmt.search.batching import share_out
from hcmt.search.chart.forest import CHILDREN, END, FIRST_BUNDLE, NO_CHILD, SENTENCE_START, START, Forest
from hcmt.search.source import Source

# One batch at a time has all the threads, so that the device can start on it while the next is matched.
_ALL_THREADS = threading.Lock()


def match_in_parts(match: Callable[[Source], Forest], source: Source, threads: int) -> Forest:
    """The forest that `match` gives for the whole batch."""
    parts = share_out(source.words.lengths, threads)
    if len(parts) == 1:
        return match(source)

    def match_part(rows: np.ndarray) -> Forest:
        return Forest(*map(np.copy, match(source.take(rows))))  # out of this thread's workspace

    with _ALL_THREADS:
        forests = list(thread_map(match_part, parts, len(parts)))
    first_cells = offsets_of([len(forest.cells) - 1 for forest in forests])
    first_bundles = offsets_of([len(forest.bundles) for forest in forests])
    for rows, forest, first_cell, first_bundle in zip(
        parts, forests, first_cells, first_bundles, strict=False
    ):
        forest.cells[:, [START, END, SENTENCE_START]] += source.words.offsets[rows[0]]
        forest.cells[:, FIRST_BUNDLE] += first_bundle
        children = forest.bundles[:, CHILDREN:]
        np.add(children, first_cell, out=children, where=children != NO_CHILD)
    cells = np.concatenate([*(forest.cells[:-1] for forest in forests), forests[-1].cells[-1:]])
    return Forest(cells, np.concatenate([forest.bundles for forest in forests]), source.copies)

"""One set of links from the two directions' choices (Koehn, Och and Marcu, 2003)."""

import numpy as np

from hcmt.components.alignment.settings import Symmetrization
from hcmt.core.compiled import kernel, tight_kernel
from hcmt.core.ragged import Ragged, offsets_of

UNALIGNED = -1

# Each method starts from the intersection, and may grow it. Then it adds the remaining links of either
# direction that have at least this many unaligned ends: 3 admits none.
METHODS = {
    "intersection": (False, 3),
    "union": (False, 0),
    "grow-diag": (True, 3),
    "grow-diag-final": (True, 1),
    "grow-diag-final-and": (True, 2),
}
NEIGHBOURS = np.array([(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)])


def symmetrize(source_choices: Ragged, target_choices: Ragged, method: Symmetrization) -> Ragged:
    """Sorted (link, 2) int16 rows, from each word's int16 position on the other side, or UNALIGNED."""
    grow, free_ends = METHODS[method]
    links = np.empty((len(source_choices.values) + len(target_choices.values), 2), np.int16)
    counts = np.zeros(len(source_choices), np.int64)
    _symmetrize_rows(
        (source_choices.values, source_choices.offsets),
        (target_choices.values, target_choices.offsets),
        grow,
        free_ends,
        links,
        counts,
    )
    return Ragged(links[: counts.sum()].copy(), offsets_of(counts))


@kernel
def _symmetrize_rows(
    source: tuple, target: tuple, grow: bool, free_ends: int, links: np.ndarray, counts: np.ndarray
) -> None:
    filled = 0
    for row in range(len(counts)):
        of_source = source[0][source[1][row] : source[1][row + 1]]
        of_target = target[0][target[1][row] : target[1][row + 1]]
        linked = np.empty((len(of_source), len(of_target)), np.bool_)
        free = np.empty((2, max(len(of_source), len(of_target))), np.int64)
        _symmetrize_pair(of_source, of_target, grow, free_ends, linked, free)
        for i in range(len(of_source)):
            for j in range(len(of_target)):
                if linked[i, j]:
                    links[filled, 0], links[filled, 1] = i, j
                    filled += 1
                    counts[row] += 1


@tight_kernel
def _symmetrize_pair(
    of_source: np.ndarray,
    of_target: np.ndarray,
    grow: bool,
    free_ends: int,
    linked: np.ndarray,
    free: np.ndarray,
) -> None:
    """Fill `linked` (source, target). `free` (side, word) is 1 while a word has no link."""
    sources, targets = linked.shape
    for word in range(free.shape[1]):
        free[0, word] = free[1, word] = 1
    for i in range(sources):
        for j in range(targets):
            linked[i, j] = of_source[i] == j and of_target[j] == i
            if linked[i, j]:
                free[0, i] = free[1, j] = 0

    while grow:
        grow = False
        for i in range(sources):
            for j in range(targets):
                for step in range(len(NEIGHBOURS) if linked[i, j] else 0):
                    a, b = i + NEIGHBOURS[step, 0], j + NEIGHBOURS[step, 1]
                    inside = 0 <= a < sources and 0 <= b < targets
                    if inside and (of_source[a] == b or of_target[b] == a) and free[0, a] + free[1, b]:
                        linked[a, b] = grow = True
                        free[0, a] = free[1, b] = 0

    for side in range(2):
        for i in range(sources):
            for j in range(targets):
                chosen = of_source[i] == j if side else of_target[j] == i
                if chosen and free[0, i] + free[1, j] >= free_ends:
                    linked[i, j] = True
                    free[0, i] = free[1, j] = 0

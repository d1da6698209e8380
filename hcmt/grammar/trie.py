"""Building the trie of source sides from sorted rows, one part in memory at a time."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.grammar.table import FIRST_CHILD, FIRST_RULE, ROOT, RULE_COUNT, STRUCTURAL_TARGETS, Trie

PAD = np.iinfo(np.int32).min  # fills a row after its last symbol; the smallest, so that a prefix sorts first

Allocate = Callable[[str, tuple[int, ...], type], np.ndarray]  # (name, shape, dtype) -> zeros


class SourceSides(NamedTuple):
    """Distinct source sides in lexicographic order. Their rules follow each other in the same order."""

    symbols: np.ndarray  # (side, width) int32, filled with PAD
    rule_counts: np.ndarray  # (side,)


def padded(rows: Ragged, width: int) -> np.ndarray:
    matrix = np.full((len(rows), width), PAD, np.int32)
    matrix[np.arange(width) < rows.lengths[:, None]] = rows.values
    return matrix


def unpadded(matrix: np.ndarray) -> Ragged:
    used = matrix != PAD
    return Ragged(matrix[used], offsets_of(used.sum(axis=1)))


def in_memory(name: str, shape: tuple[int, ...], dtype: type) -> np.ndarray:
    return np.zeros(shape, dtype)


def build_trie(
    parts: Callable[[], Iterable[SourceSides]], width: int, allocate: Allocate = in_memory
) -> Trie:
    """`parts` is called twice, to count the nodes of each depth and then to write them."""
    sizes = np.zeros(width + 1, np.int64)
    rules = len(STRUCTURAL_TARGETS)
    for sides, opens in _openings(parts(), width):
        sizes += np.count_nonzero(opens, axis=1)
        rules += int(sides.rule_counts.sum())
    total = 1 + int(sizes.sum())
    if max(total, rules) > np.iinfo(np.int32).max:
        raise HcmtError(f"{rules:,} rules are more than a table holds: raise min_count to keep fewer")
    trie = Trie(
        allocate("trie.nodes", (total + 1, 3), np.int32), allocate("trie.symbols", (total,), np.int32)
    )
    trie.nodes[ROOT, FIRST_CHILD], trie.nodes[total, FIRST_CHILD] = 1, total

    next_node = 1 + offsets_of(sizes)  # for each depth
    next_rule = len(STRUCTURAL_TARGETS)
    for sides, opens in _openings(parts(), width):
        first_rules = next_rule + offsets_of(sides.rule_counts)
        lengths = np.count_nonzero(sides.symbols != PAD, axis=1)
        for depth in range(width):
            rows = np.flatnonzero(opens[depth])
            nodes = slice(next_node[depth], next_node[depth] + len(rows))
            complete = lengths[rows] == depth + 1
            trie.symbols[nodes] = sides.symbols[rows, depth]
            trie.nodes[nodes, FIRST_CHILD] = next_node[depth + 1] + offsets_of(opens[depth + 1])[rows]
            trie.nodes[nodes, FIRST_RULE] = first_rules[rows] * complete
            trie.nodes[nodes, RULE_COUNT] = sides.rule_counts[rows] * complete
            next_node[depth] += len(rows)
        next_rule = first_rules[-1]
    return trie


def _openings(parts: Iterable[SourceSides], width: int) -> Iterator[tuple[SourceSides, np.ndarray]]:
    """With each part, (depth, side) bool: the side is the first to reach its node of that depth."""
    previous = np.full(width, PAD, np.int32)
    for sides in parts:
        if not len(sides.symbols):
            continue
        opens = np.zeros((width + 1, len(sides.symbols)), bool)
        parted = np.zeros(len(sides.symbols), bool)
        for depth in range(width):
            column = np.append(previous[depth], sides.symbols[:, depth])
            parted |= column[1:] != column[:-1]
            opens[depth] = parted & (column[1:] != PAD)
        previous = sides.symbols[-1].copy()
        yield sides, opens


def source_sides(trie: Trie, nodes: np.ndarray) -> Ragged:
    """The symbols that lead from the root to each of `nodes`."""
    first_children = np.ascontiguousarray(trie.nodes[:, FIRST_CHILD])
    columns = [np.full(len(nodes), PAD, np.int32)]
    nodes = nodes.astype(np.int32)
    while (below_root := nodes != ROOT).any():
        columns.append(np.where(below_root, trie.symbols[nodes], PAD))
        nodes = np.maximum(np.searchsorted(first_children, nodes, side="right") - 1, ROOT).astype(np.int32)
    return unpadded(np.stack(columns[::-1], axis=1))


def rule_nodes(trie: Trie) -> np.ndarray:
    """The node of each rule after the structural ones."""
    nodes = np.flatnonzero(trie.nodes[:, RULE_COUNT])
    nodes = nodes[np.argsort(trie.nodes[nodes, FIRST_RULE], kind="stable")].astype(np.int32)
    return np.repeat(nodes, trie.nodes[nodes, RULE_COUNT])

"""Building the trie of source sides from sorted rows, one part in memory at a time."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.files import ArrayWriter
from hcmt.components.grammar.table import FIRST_CHILD, FIRST_RULE, ROOT, RULE_COUNT, Trie
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.sorting import sort_order

PAD = np.iinfo(np.int32).min  # fills a row after its last symbol; the smallest, so that a prefix sorts first


class SourceSides(NamedTuple):
    """Distinct source sides in lexicographic order."""

    symbols: np.ndarray  # (side, width) int32, filled with PAD
    first_rules: np.ndarray  # (side,)
    rule_counts: np.ndarray  # (side,)


def padded(rows: Ragged, width: int) -> np.ndarray:
    matrix = np.full((len(rows), width), PAD, np.int32)
    matrix[np.arange(width) < rows.lengths[:, None]] = rows.values
    return matrix


def unpadded(matrix: np.ndarray) -> Ragged:
    used = matrix != PAD
    return Ragged(matrix[used], offsets_of(used.view(np.int8) @ np.ones(matrix.shape[1], np.int8)))


def side_order(symbols: np.ndarray) -> np.ndarray:
    """The stable lexicographic order of padded rows."""
    columns = np.ascontiguousarray(symbols.T)
    floor = np.where(columns == PAD, 0, columns).min(initial=0) - 1  # a PAD that takes fewer bits to sort
    return sort_order(list(np.maximum(columns, floor)))


def check_size(count: int) -> None:
    if count >= np.iinfo(np.int32).max:
        raise HcmtError(f"{count:,} entries are more than a rule table holds: raise min_count to keep fewer")


def build_trie(sides: SourceSides) -> Trie:
    size = 1 + sum(np.count_nonzero(opens) for _, _, opens in _openings([sides]))
    trie = Trie(np.zeros((size + 1, 3), np.int32), np.zeros(size, np.int32))
    write_trie(lambda: [sides], trie.nodes, trie.symbols)
    return trie


def write_trie(
    parts: Callable[[], Iterable[SourceSides]],
    nodes: np.ndarray | ArrayWriter,
    symbols: np.ndarray | ArrayWriter,
) -> None:
    """`parts` is called twice, to count the nodes of each depth and then to write them."""
    sizes = np.sum([np.count_nonzero(opens, axis=1) for _, _, opens in _openings(parts())], axis=0)
    next_nodes = 1 + offsets_of(sizes)  # for each depth
    total = int(next_nodes[-1])
    check_size(total)
    nodes[ROOT : ROOT + 1], nodes[total : total + 1] = np.array([[1, 0, 0]]), np.array([[total, 0, 0]])
    symbols[ROOT : ROOT + 1] = np.zeros(1)
    for sides, columns, opens in _openings(parts()):
        for depth in range(len(columns) - 1):
            rows = np.flatnonzero(opens[depth])
            complete = columns[depth + 1, rows] == PAD
            block = np.empty((len(rows), 3), np.int32)
            block[:, FIRST_CHILD] = next_nodes[depth + 1] + offsets_of(opens[depth + 1])[rows]
            block[:, FIRST_RULE] = sides.first_rules[rows] * complete
            block[:, RULE_COUNT] = sides.rule_counts[rows] * complete
            place = slice(next_nodes[depth], next_nodes[depth] + len(rows))
            nodes[place], symbols[place] = block, columns[depth, rows]
            next_nodes[depth] += len(rows)


def _openings(parts: Iterable[SourceSides]) -> Iterator[tuple[SourceSides, np.ndarray, np.ndarray]]:
    """With each part, two (depth + 1, side) arrays: its symbols, and where a side opens a new node."""
    previous: np.ndarray | int = PAD
    for sides in parts:
        columns = np.full((sides.symbols.shape[1] + 1, 1 + len(sides.symbols)), PAD, np.int32)
        columns[:, 0], columns[:-1, 1:] = previous, sides.symbols.T
        opens = columns[:, 1:] != columns[:, :-1]
        for depth in range(1, len(opens)):
            opens[depth] |= opens[depth - 1]
        previous, columns = columns[:, -1].copy(), columns[:, 1:]
        yield sides, columns, opens & (columns != PAD)


def source_sides(first_children: np.ndarray, symbols: np.ndarray, nodes: np.ndarray) -> Ragged:
    """The symbols that lead to each of `nodes`, given a contiguous copy of a trie's FIRST_CHILD column."""
    columns = [np.full(len(nodes), PAD, np.int32)]
    nodes = nodes.astype(np.int32)
    while (below_root := nodes != ROOT).any():
        columns.append(np.where(below_root, symbols[nodes], PAD))
        nodes = np.maximum(np.searchsorted(first_children, nodes, side="right") - 1, ROOT).astype(np.int32)
    return unpadded(np.stack(columns[::-1], axis=1))


def rule_nodes(trie: Trie) -> np.ndarray:
    """The node of each rule after the structural ones."""
    nodes = np.flatnonzero(trie.nodes[:, RULE_COUNT])
    nodes = nodes[np.argsort(trie.nodes[nodes, FIRST_RULE], kind="stable")].astype(np.int32)
    return np.repeat(nodes, trie.nodes[nodes, RULE_COUNT])

"""The rule table: a trie of source sides over flat arrays of target sides and features.

Source symbols are words (>= 0), nonterminals (`slot_symbol`) and, last in a rule whose left-hand side
has a label, that label (`head_symbol`). Target symbols are words (>= 0) and children (`child_symbol`),
numbered in source order.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hcmt.components.chunking.labels import ANY_LABEL as ANY_LABEL
from hcmt.components.chunking.labels import NO_LABEL as NO_LABEL
from hcmt.core.compiled import inline_kernel
from hcmt.core.ragged import Ragged
from hcmt.core.storage import Saved
from hcmt.text.vocabulary import BEGIN, END, UNKNOWN

ROOT, NO_NODE = 0, -1
FIRST_CHILD, FIRST_RULE, RULE_COUNT = range(3)  # columns of Trie.nodes

# Every table opens with four rules that no source side leads to, and whose features are all zero.
# In a target side, UNKNOWN stands for the source word itself.
COPY_RULE, BEGIN_RULE, END_RULE, JOIN_RULE = range(4)
STRUCTURAL_TARGETS = ((UNKNOWN,), (BEGIN,), (-1, END), (-1, -2))
STRUCTURAL_LINKS = (((0, 0),), (), ((0, 0),), ((0, 0), (1, 1)))
STRUCTURAL_SLOTS = ((0,), (), (1,), (1, 1))


@inline_kernel
def slot_symbol(label: int) -> int:
    return -1 - 2 * label


@inline_kernel
def head_symbol(label: int) -> int:
    return -2 - 2 * label


@inline_kernel
def child_symbol(child: int) -> int:
    """Its own inverse: it also gives the child that a negative target symbol stands for."""
    return -1 - child


class Trie(NamedTuple):
    """Nodes in breadth-first order: a node's children are consecutive, and sorted by symbol."""

    nodes: np.ndarray  # (node + 1, 3) int32; a node's children end where the next node's begin
    symbols: np.ndarray  # (node,) int32: the symbol that leads to the node


@inline_kernel
def follow(trie: Trie, node: int, symbol: int) -> int:
    """The node that `symbol` leads to from `node`, or NO_NODE."""
    first = np.int64(trie.nodes[node, FIRST_CHILD])
    count = trie.nodes[node + 1, FIRST_CHILD] - first
    if count == 0:
        return NO_NODE
    while count > 1:
        half = count >> 1
        first += half * (trie.symbols[first + half] <= symbol)
        count -= half
    return first if trie.symbols[first] == symbol else NO_NODE  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class RuleTable(Saved):
    """The rules of one source side are consecutive. Rules with the same links share a pattern."""

    trie: Trie
    targets: Ragged  # a row of int32 target symbols for each rule
    features: np.ndarray  # (rule, feature) float32; probabilities as natural logarithms
    feature_names: tuple[str, ...]
    patterns: np.ndarray  # (rule,) int32
    pattern_links: Ragged  # rows of (source symbol, target symbol) positions, int16, nonterminals' too
    pattern_slots: Ragged  # for each source symbol but the head: 1 for a nonterminal, 0 for a word; int8
    max_children: int  # the most nonterminals in one rule

    files = {"feature_names": "table:features", "max_children": "table:max_children"}

    def __len__(self) -> int:
        return len(self.targets)

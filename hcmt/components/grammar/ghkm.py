"""Cutting GHKM rules (Galley, Hopkins, Knight and Marcu) out of a block of parsed, aligned sentence pairs.

A frontier node has a link, and no word outside it is linked into its target span. A fragment is rooted at
one, and its leaves are words and variables, which are frontier nodes too. Minimal and composed rules are
listed alike. A source side is written as the fragment's leaves and then its root's label, so fragments that
differ only inside are one rule; a rule of words alone has no label. An unaligned target word belongs to the
lowest rule whose span surrounds it. Each occurrence counts 1.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.lexicon import Lexicon, link_positions, word_weights
from hcmt.components.chunking.labels import ANY_LABEL, NO_LABEL
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.tree_settings import TreeSettings
from hcmt.components.grammar.trie import PAD
from hcmt.components.parsing.nodes import binarize
from hcmt.components.parsing.trees import Trees
from hcmt.core.ragged import Ragged, offsets_of

MAX_TARGET_SYMBOLS = 12


class TreeInstances(NamedTuple):
    """Rules where they occur. Target positions count the words of the whole block."""

    leaves: np.ndarray  # (instance, leaf) int32: a node as a variable; or the node count plus a word; or -1
    heads: np.ndarray  # (instance,): the root's label; ANY_LABEL in a rule with no labels
    lows: np.ndarray  # (instance,): its first target word
    highs: np.ndarray  # (instance,): after its last target word

    def take(self, rows: np.ndarray) -> "TreeInstances":
        return TreeInstances(*(column[rows] for column in self))


class _Cuts(NamedTuple):
    """Ways to cut nodes into one number of leaves, sorted by node."""

    nodes: np.ndarray  # (cut,)
    heights: np.ndarray  # (cut,): the levels of the tree's own phrases above the leaves
    leaves: np.ndarray  # (cut, leaf)


class AlignedTrees:
    def __init__(
        self, source: Ragged, target: Ragged, links: Ragged, trees: Trees, settings: TreeSettings
    ) -> None:
        self._text, self._settings = (source, target, links), settings
        self._source, self._target = source, target
        self._links = link_positions(source, target, links)
        self.nodes = nodes = binarize(trees, settings.binarize)
        self._lows, self._highs, consistent = self._project(nodes.starts, nodes.ends)
        self.frontier = consistent & (nodes.labels != NO_LABEL)

    def instances(self, rules: RuleSettings) -> TreeInstances:
        """Every rule within the limits, also with each choice of the unaligned target words beside it."""
        found = self._fragments()
        plain = np.count_nonzero(self._variables(found.leaves), axis=1) == 0
        unlabelled = found._replace(heads=np.full_like(found.heads, ANY_LABEL))
        parts = [
            found.take(~plain),
            unlabelled.take(plain) if self._settings.phrases == "none" else self._spans(),
        ]
        if rules.labels == "soft":
            parts.append(unlabelled.take(~plain))
        return self._widened(_joined(parts), rules.max_unaligned_target)

    def sources(self, found: TreeInstances) -> np.ndarray:
        """(instance, leaf + 1) int32 symbols of a rule table, filled with PAD."""
        symbols = self._by_leaf(-1 - 2 * self.nodes.labels, self._source.values, PAD)[found.leaves]
        labelled = found.heads != ANY_LABEL
        symbols[self._variables(found.leaves) & ~labelled[:, None]] = -1 - 2 * ANY_LABEL
        symbols = np.column_stack([symbols, np.full(len(symbols), PAD, np.int32)])
        rows = np.flatnonzero(labelled)
        symbols[rows, np.count_nonzero(found.leaves[rows] >= 0, axis=1)] = -2 - 2 * found.heads[rows]
        return symbols

    def targets(self, found: TreeInstances) -> tuple[np.ndarray, np.ndarray]:
        """Two (instance, MAX_TARGET_SYMBOLS) int32 arrays: symbols filled with PAD, and where each begins."""
        symbols = np.full((len(found.lows), MAX_TARGET_SYMBOLS), PAD, np.int32)
        lows, highs = (self._by_leaf(ends, -1, -1)[found.leaves] for ends in (self._lows, self._highs))
        children = -np.cumsum(lows >= 0, axis=1)
        starts, rows, places = symbols.copy(), np.arange(len(symbols)), found.lows
        for column in range(MAX_TARGET_SYMBOLS):
            symbols[rows, column], starts[rows, column] = self._target.values[places], places
            hits, leaves = np.nonzero(lows[rows] == places[:, None])
            symbols[rows[hits], column] = children[rows[hits], leaves]
            places = places + 1
            places[hits] = highs[rows[hits], leaves]
            more = places < found.highs[rows]
            rows, places = rows[more], places[more]
        return symbols, starts

    def lexical_weights(self, found: TreeInstances, lexicon: Lexicon) -> np.ndarray:
        """(instance, 2) float32 logarithms: of the target words given the source's, and the reverse."""
        source_weights, target_weights = map(np.log, word_weights(lexicon, *self._text))
        sums = np.append(0, np.cumsum(target_weights))
        below = np.append(sums[self._highs] - sums[self._lows], np.zeros(len(source_weights) + 1))
        own = np.concatenate([np.zeros(len(self._lows)), source_weights, [0]])
        forward = sums[found.highs] - sums[found.lows] - below[found.leaves].sum(axis=1)
        return np.stack([np.minimum(forward, 0), own[found.leaves].sum(axis=1)], axis=1).astype(np.float32)

    def link_bits(self, found: TreeInstances, target_starts: np.ndarray) -> np.ndarray:
        """(instance, leaf) int16: bit i is set if the leaf is linked to target symbol i, or stands for it."""
        order = np.argsort(self._links[0], kind="stable")
        counts = np.bincount(self._links[0], minlength=len(self._source.values))
        partners = Ragged(  # a row for each value of a leaf
            np.append(self._lows, self._links[1][order]),
            offsets_of(np.append(np.ones(len(self._lows)), counts)),
        )
        rows, columns = np.nonzero(found.leaves >= 0)
        linked = partners.take(found.leaves[rows, columns])
        rows, columns = rows[linked.row_ids()], columns[linked.row_ids()]
        places = (target_starts[rows] == linked.values[:, None]).argmax(axis=1)
        bits = np.zeros(found.leaves.shape, np.int16)
        np.bitwise_or.at(bits, (rows, columns), (1 << places).astype(np.int16))
        return bits

    def _variables(self, leaves: np.ndarray) -> np.ndarray:
        return (leaves >= 0) & (leaves < len(self._lows))

    def _by_leaf(self, of_nodes: np.ndarray, of_words: np.ndarray | int, of_none: int) -> np.ndarray:
        of_words = np.broadcast_to(of_words, len(self._source.values))
        return np.concatenate([of_nodes, of_words, [of_none]]).astype(np.int32)

    def _project(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of source spans: their target spans, and whether those hold their links and no others."""
        (sources, targets), size = self._links, len(self._source.values) + 1
        first, last = np.full(size, len(self._target.values)), np.full(size, -1)
        np.minimum.at(first, sources, targets)
        np.maximum.at(last, sources, targets)
        bounds = np.stack([starts, ends], axis=1).ravel()
        lows, highs = np.minimum.reduceat(first, bounds)[::2], np.maximum.reduceat(last, bounds)[::2] + 1
        from_source = offsets_of(np.bincount(sources, minlength=size))
        into_target = offsets_of(np.bincount(targets, minlength=len(self._target.values)))
        own = from_source[ends] - from_source[starts]
        return lows, highs, (own > 0) & (own == into_target[highs] - into_target[lows])

    def _fragments(self) -> TreeInstances:
        """A cut of a node joins a cut of each child, so cuts are listed by their number of leaves."""
        nodes, width = self.nodes, self._settings.max_leaves
        is_word = nodes.ends - nodes.starts == 1
        cut_nodes, as_word = np.nonzero(np.stack([self.frontier, is_word], axis=1))
        leaves = np.where(as_word, len(is_word) + nodes.starts[cut_nodes], cut_nodes).astype(np.int32)
        cuts = {1: _Cuts(cut_nodes, np.zeros(len(cut_nodes), np.int8), leaves[:, None])}
        phrases = np.flatnonzero(~is_word)
        for size in range(2, width + 1):
            parts = [self._join(phrases, cuts[left], cuts[size - left]) for left in range(1, size)]
            joined = _Cuts(*map(np.concatenate, zip(*parts, strict=True)))
            cuts[size] = _Cuts(*(column[np.argsort(joined.nodes, kind="stable")] for column in joined))
        cuts[1] = _Cuts(*(column[as_word == 1] for column in cuts[1]))  # a variable alone is no rule
        found = []
        for size, (roots, _, leaves) in cuts.items():
            leaves = np.pad(leaves[self.frontier[roots]], ((0, 0), (0, width - size)), constant_values=-1)
            roots = roots[self.frontier[roots]]
            found.append(TreeInstances(leaves, nodes.labels[roots], self._lows[roots], self._highs[roots]))
        return _joined(found)

    def _join(self, phrases: np.ndarray, lefts: _Cuts, rights: _Cuts) -> _Cuts:
        nodes = self.nodes
        seconds = phrases + 2 * (nodes.ends - nodes.starts)[phrases + 1]  # after the first child's subtree
        left, right = (
            Ragged(np.arange(len(cuts.nodes)), offsets_of(np.bincount(cuts.nodes, minlength=len(nodes.ends))))
            for cuts in (lefts, rights)
        )
        left = left.take(phrases + 1)
        right = right.take(seconds[left.row_ids()])
        roots, firsts = phrases[left.row_ids()[right.row_ids()]], left.values[right.row_ids()]
        below = np.maximum(lefts.heights[firsts], rights.heights[right.values])
        kept = below < self._settings.max_height
        leaves = np.hstack([lefts.leaves[firsts[kept]], rights.leaves[right.values[kept]]])
        return _Cuts(roots[kept], below[kept] + ~nodes.added[roots[kept]], leaves)

    def _spans(self) -> TreeInstances:
        """Phrase pairs, whether or not their source sides are nodes."""
        source, columns = self._source, np.arange(self._settings.max_leaves)
        room = source.offsets[source.row_ids() + 1] - np.arange(len(source.values))
        starts, lasts = np.nonzero(columns < room[:, None])
        lows, highs, consistent = self._project(starts, starts + lasts + 1)
        leaves = np.where(columns <= lasts[:, None], len(self._lows) + starts[:, None] + columns, -1)
        return TreeInstances(leaves.astype(np.int32), np.full(len(starts), ANY_LABEL), lows, highs).take(
            consistent
        )

    def _widened(self, found: TreeInstances, most: int) -> TreeInstances:
        target, places = self._target, np.arange(len(self._target.values))
        linked = np.bincount(self._links[1], minlength=len(places)) > 0
        firsts, stops = target.offsets[target.row_ids()], target.offsets[target.row_ids() + 1]
        # For each word, how far the unaligned words before and after it reach.
        left = np.maximum(np.maximum.accumulate(np.roll(linked, 1) * places), firsts)
        right = np.minimum.accumulate(np.where(np.roll(linked, -1), places + 1, stops)[::-1])[::-1]
        before, after = found.lows - left[found.lows], right[found.highs - 1] - found.highs
        hidden = self._by_leaf(self._highs - self._lows - 1, 0, 0)[found.leaves].sum(axis=1)
        room = MAX_TARGET_SYMBOLS - (found.highs - found.lows - hidden)
        parts = []
        for head, tail in product(range(min(most, MAX_TARGET_SYMBOLS) + 1), repeat=2):
            part = found.take(np.flatnonzero((head <= before) & (tail <= after) & (head + tail <= room)))
            parts.append(part._replace(lows=part.lows - head, highs=part.highs + tail))
        return _joined(parts)


def _joined(parts: list[TreeInstances]) -> TreeInstances:
    return TreeInstances(*map(np.concatenate, zip(*parts, strict=True)))

"""Phrase-based translation: a table's phrase pairs, under a distortion limit in words."""

from pathlib import Path

import numpy as np

from hcmt.components.grammar.table import FIRST_RULE, NO_NODE, ROOT, RULE_COUNT, RuleTable, Trie, follow
from hcmt.core.compiled import tight_kernel
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.search.hypergraph import Ranking
from hcmt.search.ranking import all_sides, load_ranking, save_ranking
from hcmt.search.source import Source
from hcmt.search.stack.features import StackFeatures
from hcmt.search.stack.lattice import (
    FIRST_MATCHED,
    MATCHED_COUNT,
    WIDTH,
    WORD,
    Lattice,
    Options,
    make_lattice,
)
from hcmt.search.stack.settings import DynamicSettings
from hcmt.search.stack.system import StackSystem
from hcmt.search.system import SearchSetup


class PhraseSystem(StackSystem):
    def __init__(
        self,
        table: RuleTable,
        order: int | DynamicSettings,
        setup: SearchSetup,
        orientations: np.ndarray | None = None,
    ) -> None:
        """`order` is the distortion limit; `orientations` are the (rule, 6) of lexicalised reordering."""
        if table.max_children:
            raise HcmtError(
                "the stack decoder takes no rules with nonterminals: set rules.max_nonterminals=0"
            )
        self.table, self.order, self.options = table, order, Options.of_table(table, orientations)
        layout = StackFeatures(
            table.feature_names,
            len(setup.language_models),
            orientations=orientations is not None,
            chunks=isinstance(order, DynamicSettings),
            chunk_orientations=isinstance(order, DynamicSettings) and order.reordering != "none",
            order=setup.pair_scorer is not None,
        )
        super().__init__(layout, order, setup)
        self._ranked: Ranking | None = None

    @property
    def ranking(self) -> Ranking:
        assert self._ranked is not None, "set or load the weights first"
        return self._ranked

    def lattice(self, source: Source) -> Lattice:
        return make_lattice(source, self.options, _match_phrases(self.table.trie, source.words))

    def set_weights(self, weights: np.ndarray) -> None:
        super().set_weights(weights)
        self._ranked = self._rank(self.options, all_sides(self.table), self.weights)

    def save_weights(self, weights: np.ndarray, folder: Path) -> None:
        super().save_weights(weights, folder)
        save_ranking(folder, self.ranking)

    def load_weights(self, folder: Path) -> None:
        super().load_weights(folder)
        self._ranked = load_ranking(folder)

    def _ranking(self, lattice: Lattice) -> Ranking:
        return self.ranking


def _match_phrases(trie: Trie, words: Ragged) -> np.ndarray:
    """The spans that are source sides of a phrase table: (match, 4) int32."""
    count = 3 * len(words.values)
    while True:
        matches = np.empty((count, 4), np.int32)
        count = _match(trie, words.values, words.offsets, matches)
        if count <= len(matches):
            return matches[:count]


@tight_kernel
def _match(trie: Trie, words: np.ndarray, offsets: np.ndarray, matches: np.ndarray) -> int:
    """Count the matches, and write those that fit."""
    count = 0
    for sentence in range(len(offsets) - 1):
        for start in range(offsets[sentence], offsets[sentence + 1]):
            node = np.int64(ROOT)
            for last in range(start, offsets[sentence + 1]):
                node = follow(trie, node, words[last])  # type: ignore[assignment, arg-type]
                if node == NO_NODE:
                    break
                if count < len(matches):
                    matches[count, WORD], matches[count, WIDTH] = start, last + 1 - start
                    matches[count, FIRST_MATCHED] = trie.nodes[node, FIRST_RULE]
                    matches[count, MATCHED_COUNT] = trie.nodes[node, RULE_COUNT]
                count += trie.nodes[node, RULE_COUNT] > 0
    return count

"""Users' own trees, found by their sentences."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from hcmt.components.chunking.spelling import plain_spelling
from hcmt.components.parsing.trees import Bracketing, Trees
from hcmt.core.errors import HcmtError
from hcmt.core.storage import Saved
from hcmt.text.segments import cut_to_length


@dataclass(frozen=True, eq=False)
class GivenTrees(Saved):
    sentences: list[str]  # words with spaces between
    trees: Trees

    prefix = "tree_"

    @classmethod
    def of(cls, lines: Sequence[Bracketing]) -> "GivenTrees":
        """A line too long to translate at once is cut as the decoder cuts it."""
        parts = [
            tree.part(*bounds)
            for tree in lines
            for bounds in pairwise(accumulate(map(len, cut_to_length(tree.words)), initial=0))
        ]
        return cls([" ".join(tree.words) for tree in parts], Trees.of(parts))

    def find(self, sentences: Sequence[Sequence[str]]) -> Trees:
        """A sentence with several trees gets the first."""
        keys = [" ".join(map(plain_spelling, words)) for words in sentences]
        for key in keys:
            if key not in self._rows:
                raise HcmtError(
                    f"no tree has the words {key[:80]!r}: set tree.input to a file with a tree for each line"
                )
        return self.trees.take(np.array([self._rows[key] for key in keys], np.int64))

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {sentence: row for row, sentence in reversed(list(enumerate(self.sentences)))}

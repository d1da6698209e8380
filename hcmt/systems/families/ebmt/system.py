"""Example-based translation: a lattice of the fragments that matching examples give at decoding time."""

from itertools import compress, pairwise

import numpy as np

from hcmt.components.alignment.chunks import chunk_rows
from hcmt.components.ebmt.fragments import ExampleBase, Fragments
from hcmt.core.ragged import Ragged
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source
from hcmt.search.stack.features import StackFeatures
from hcmt.search.stack.lattice import FIRST_MATCHED, Lattice, Options, make_lattice
from hcmt.search.stack.system import StackSystem
from hcmt.search.system import Rate, SearchSetup


class ExampleSystem(StackSystem):
    cpu_batch_words = 6000  # a batch aligns each distinct phrase's examples once, so a large one saves time

    def __init__(self, base: ExampleBase, distortion_limit: int, setup: SearchSetup) -> None:
        layout = StackFeatures(
            base.feature_names, len(setup.language_models), order=setup.pair_scorer is not None
        )
        super().__init__(layout, distortion_limit, setup)
        self.base = base

    def fragments(self, source: Source) -> Fragments:
        chunks = source.chunks if self.base.chunk_pairs else None  # the order model may have chunks too
        return self.base.fragments(source.words, None if chunks is None else chunks.starts)

    def lattice(self, source: Source) -> Lattice:
        return fragment_lattice(source, self.fragments(source))

    def rates(self, tokens: list[list[str]], source: Source, hypotheses: Hypotheses) -> dict[str, Rate]:
        return self.coverage(tokens, source)

    def coverage(self, tokens: list[list[str]], source: Source) -> dict[str, Rate]:
        """The paper's Table 4: how many of the input's words and chunks the training source has."""
        spelt = [token.lower() for row in tokens for token in row]
        words = Ragged(source.words.values, np.arange(len(spelt) + 1))
        rates = _covered("word", spelt, self.base.examples.source.find(words)[1] > 0)
        if source.chunks is not None and self.base.chunk_pairs is not None:
            chunks = chunk_rows(source.words, source.chunks.starts)[0]
            names = [" ".join(spelt[start:stop]) for start, stop in pairwise(chunks.offsets.tolist())]
            known, longer = self.base.chunk_pairs.has(chunks), chunks.lengths > 1
            rates |= _covered("chunk", names, known)
            rates |= _covered("multiword_chunk", list(compress(names, longer)), known[longer])
        return rates


def fragment_lattice(source: Source, fragments: Fragments) -> Lattice:
    """Fragment i becomes option i + 1."""
    matches = fragments.spans.copy()
    matches[:, FIRST_MATCHED] += 1
    return make_lattice(
        source, Options.after_copy(fragments.targets, fragments.features, fragments.links), matches
    )


def _covered(unit: str, names: list[str], known: np.ndarray) -> dict[str, Rate]:
    return {
        f"{unit}_type_coverage": (frozenset(compress(names, known)), frozenset(names)),
        f"{unit}_token_coverage": (int(known.sum()), len(names)),
    }

"""Dynamic chunking: phrase pairs inside chunks whose boundaries and order the search itself chooses."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from hcmt.components.chunking.boundaries.gaps import sentence_ends
from hcmt.components.chunking.boundaries.scorer import ChunkBoundaryScorer
from hcmt.components.grammar.reordering import FOLLOWING, load_orientations
from hcmt.components.grammar.table import RuleTable
from hcmt.core.machine import Machine
from hcmt.core.ragged import Ragged
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source
from hcmt.search.stack.derivations import StepSpans
from hcmt.search.stack.lattice import Lattice, word_points
from hcmt.search.stack.phrases import PhraseSystem
from hcmt.search.stack.settings import DynamicSettings
from hcmt.search.stack.system import first_words
from hcmt.search.system import Rate, SearchSetup
from hcmt.systems.analysis import SourceAnalyzer
from hcmt.systems.config.schema import Config
from hcmt.systems.parts import load_search_setup
from hcmt.text.codec import TextCodec
from hcmt.translation.engine import Engine

IMPORTED = False

BoundaryScorer = Callable[[Ragged], np.ndarray]  # words to the probability of a boundary after each

LEAST_PROBABILITY = 1e-4  # so that the search may always overrule the classifier


class DynamicSystem(PhraseSystem):
    def __init__(
        self,
        table: RuleTable,
        settings: DynamicSettings,
        scorer: BoundaryScorer,
        setup: SearchSetup,
        orientations: np.ndarray | None = None,
        chunk_orientations: np.ndarray | None = None,
    ) -> None:
        """`chunk_orientations` is (source word, 6), for `settings.reordering`."""
        assert (chunk_orientations is None) == (settings.reordering == "none")
        super().__init__(table, settings, setup, orientations)
        self._scorer, self._chunk_orientations = scorer, chunk_orientations

    def lattice(self, source: Source) -> Lattice:
        lattice, words = super().lattice(source), source.words
        points, inner = word_points(words), ~sentence_ends(words)
        apart = self._scorer(words)[inner].astype(np.float64).clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
        boundaries, orientations = np.zeros((len(lattice.copies), 2)), None
        boundaries[points[inner] + 1] = np.log(np.stack([1 - apart, apart], axis=1))
        if self._chunk_orientations is not None:
            scores, orientations = self._chunk_orientations[words.values], np.zeros((len(boundaries), 6))
            orientations[points, :FOLLOWING] = scores[:, :FOLLOWING]
            orientations[points + 1, FOLLOWING:] = scores[:, FOLLOWING:]
        return replace(lattice, boundaries=boundaries, orientations=orientations)

    def segmentation(self, source: Source, hypotheses: Hypotheses) -> np.ndarray:
        """For each source word, whether it opens a chunk in its sentence's best derivation."""
        return first_words(source, StepSpans.of_chunks(hypotheses.best_steps()))

    def chosen_chunks(self, source: Source, hypotheses: Hypotheses) -> np.ndarray:
        return self.segmentation(source, hypotheses)

    def rates(self, tokens: list[list[str]], source: Source, hypotheses: Hypotheses) -> dict[str, Rate]:
        """Counts and their totals, over the gaps inside sentences."""
        inner = ~sentence_ends(source.words)
        chosen = np.roll(self.segmentation(source, hypotheses), -1)[inner]
        classified = self._scorer(source.words)[inner] > 0.5
        counts = {"overruled": chosen != classified, "boundary_share": chosen}
        return {name: (int(gaps.sum()), len(gaps)) for name, gaps in counts.items()}

    def show_segmentation(
        self, words: np.ndarray, source: Source, hypotheses: Hypotheses
    ) -> list[np.ndarray]:
        """The paper's Table 3, from (word,) strings: the classifier's chunks; the search's, numbered."""
        ends = (self._scorer(source.words) > 0.5) | sentence_ends(source.words)
        classified, chosen = words.copy(), words.copy()
        classified[np.roll(ends, 1)] = "[ " + classified[np.roll(ends, 1)]
        classified[ends] += " ]"
        chunks = StepSpans.of_chunks(hypotheses.best_steps())
        numbers = (
            (1 + np.arange(len(chunks.starts)) - chunks.offsets[chunks.hypotheses]).astype(str).astype(object)
        )
        firsts, stops = source.words.offsets[chunks.hypotheses] + np.stack([chunks.starts, chunks.ends])
        chosen[firsts] = "[" + numbers + " " + chosen[firsts]
        chosen[stops - 1] += " " + numbers + "]"
        return [classified, chosen]


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    system = DynamicSystem(
        RuleTable.load(parts["rules"]),
        config.dynamic,
        ChunkBoundaryScorer.load(parts["boundary"]).probabilities,
        load_search_setup(parts, config, machine),
        load_orientations(parts.get("reordering")),
        load_orientations(parts.get("chunk_reordering")),
    )
    return Engine(TextCodec.load(parts["corpus"]), system, [SourceAnalyzer(parts, machine)])

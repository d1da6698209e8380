"""The layout of a stack system's feature vector, and its values for finished derivations."""

from collections.abc import Sequence

import numpy as np

from hcmt.components.grammar.reordering import FOLLOWING, orientation
from hcmt.components.grammar.table import COPY_RULE
from hcmt.core.ragged import Ragged
from hcmt.search.hypotheses import STEP_RULE
from hcmt.search.ranking import RuleWeights
from hcmt.search.stack.derivations import StepSpans
from hcmt.search.stack.lattice import Lattice
from hcmt.search.stack.pricing import PlaceWeights
from hcmt.search.weights import UNKNOWN_COST, UNKNOWN_WORDS, language_model_names
from hcmt.search.word_order import ORDER_WEIGHTS

ORIENTATIONS = tuple(
    f"{turn}_{side}" for side in ("previous", "next") for turn in ("monotone", "swap", "discontinuous")
)
CHUNK_FEATURES = ("chunk_cost", "chunk_penalty", "chunk_distortion")
CHUNK_ORIENTATIONS = tuple(f"chunk_{name}" for name in ORIENTATIONS)


class StackFeatures:
    """As in Moses, the word penalty is -1 a word, and distortion -1 a word jumped."""

    def __init__(
        self,
        option_features: Sequence[str],
        language_models: int,
        *,
        orientations: bool = False,
        chunks: bool = False,
        chunk_orientations: bool = False,
        order: bool = False,
    ) -> None:
        self.option_features, self._own = option_features, len(option_features)
        self._models = language_model_names(language_models)
        self.names = (
            *option_features,
            *("word_penalty", "rule_penalty", UNKNOWN_WORDS, "distortion"),
            *ORIENTATIONS * orientations,
            *CHUNK_FEATURES * chunks,
            *CHUNK_ORIENTATIONS * chunk_orientations,
            *tuple(ORDER_WEIGHTS) * order,
            *self._models,
        )

    def select(self, weights: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """The weights of those among `names` that the system has."""
        return weights[[self.names.index(name) for name in names if name in self.names]]

    def lm_weights(self, weights: np.ndarray) -> np.ndarray:
        return weights[-len(self._models) :]

    def rule_weights(self, weights: np.ndarray) -> RuleWeights:
        return RuleWeights(weights[: self._own], -float(weights[self._own]), self.lm_weights(weights))

    def place_weights(self, weights: np.ndarray) -> PlaceWeights:
        named = dict(zip(self.names, weights.tolist(), strict=True))
        return PlaceWeights(
            phrase=named["rule_penalty"],
            copy=named[UNKNOWN_WORDS] * UNKNOWN_COST,
            word_jump=named["distortion"],
            chunk_cost=named.get("chunk_cost", 0.0),
            chunk=named.get("chunk_penalty", 0.0),
            chunk_jump=named.get("chunk_distortion", 0.0),
            chunk_orientations=self.select(weights, CHUNK_ORIENTATIONS),
            order=self.select(weights, tuple(ORDER_WEIGHTS)),
        )


def place_features(lattice: Lattice, steps: Ragged, sentences: np.ndarray) -> list[np.ndarray]:
    """A (hypothesis,) column for each feature between the word penalty and the order model's."""
    phrases, options = StepSpans.of_phrases(steps), steps.values[:, STEP_RULE]
    jumps = np.abs(phrases.starts - phrases.previous(phrases.ends))
    columns = [steps.lengths, UNKNOWN_COST * phrases.sums(options == COPY_RULE), -phrases.sums(jumps)]
    if len(lattice.options.orientations):
        before = phrases.previous(options, COPY_RULE)  # whose scores are all 0
        columns += _orientations(phrases, lattice.options.orientations, options, before)
    if lattice.boundaries is None:
        return columns
    chunks = StepSpans.of_chunks(steps)
    firsts, ranks = lattice.firsts[sentences[chunks.hypotheses]], chunks.source_ranks()
    apart, joined = lattice.boundaries[:, 1], lattice.boundaries[:, 0]
    all_joined = np.add.reduceat(joined, lattice.firsts[:-1])[sentences]
    columns.append(all_joined + chunks.sums((apart - joined)[firsts + chunks.starts]))
    columns += [np.diff(chunks.offsets), -chunks.sums(np.abs(ranks - chunks.previous(ranks + 1)))]
    if lattice.orientations is not None:
        before = firsts + chunks.previous(chunks.ends)
        columns += _orientations(chunks, lattice.orientations, firsts + chunks.starts, before)
    return columns


def _orientations(
    spans: StepSpans, scores: np.ndarray, rows: np.ndarray, rows_before: np.ndarray
) -> list[np.ndarray]:
    follows, precedes = spans.starts == spans.previous(spans.ends), spans.ends == spans.previous(spans.starts)
    turns = orientation(follows, precedes)
    sides = scores[rows, turns], scores[rows_before, FOLLOWING + turns]
    return [spans.sums(side * (turns == turn)) for side in sides for turn in range(FOLLOWING)]

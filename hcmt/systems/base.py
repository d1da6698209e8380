"""What the pipeline needs from a translation system."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source

TuningDecoder = Callable[[np.ndarray, int], Hypotheses]  # (weights, k) to k-best lists
# A count and its total; or, for a share of distinct things, those that count and all of them.
Rate = tuple[int, int] | tuple[frozenset[str], frozenset[str]]


@dataclass(frozen=True, eq=False)
class FeatureSet:
    names: tuple[str, ...]
    initial: np.ndarray  # (feature,) float64: the weights that tuning starts from
    tunable: np.ndarray  # (feature,) bool


class System(Protocol):
    features: FeatureSet

    def tuning_decoder(self, source: Source) -> TuningDecoder:
        """A decoder of these sentences alone, for any weights."""

    def save_weights(self, weights: np.ndarray, folder: Path) -> None:
        """Write the weights, and whatever is precomputed from them."""

    def load_weights(self, folder: Path) -> None:
        """Open what `save_weights` wrote. Call this before `decode`."""

    def decode(
        self, source: Source, k: int = 1, derivations: bool = False, features: bool = True
    ) -> Hypotheses:
        """The k best distinct translations of each sentence, in the order given.

        Unless `features` are asked for, they may have no columns.
        """

    def word_links(self, hypotheses: Hypotheses) -> Ragged:
        """The (source, target) links of each hypothesis, which was decoded with its derivation."""

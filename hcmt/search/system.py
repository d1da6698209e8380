"""What a translation system is: a decoder with its tables and weights, over word ids."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from hcmt.components.lm.table import LanguageModel
from hcmt.core.errors import HcmtError
from hcmt.core.machine import ONE_CORE, Machine
from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_json, save_json
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from hcmt.search.word_order import PairScorer

TuningDecoder = Callable[[np.ndarray, int], Hypotheses]  # (weights, k) to k-best lists
# A count and its total; or, for a share of distinct things, those that count and all of them.
Rate = tuple[int, int] | tuple[frozenset[str], frozenset[str]]


@dataclass(frozen=True, eq=False)
class FeatureSet:
    names: tuple[str, ...]
    initial: np.ndarray  # (feature,) float64: the weights that tuning starts from
    tunable: np.ndarray  # (feature,) bool


@dataclass(frozen=True, eq=False)
class SearchSetup:
    """What every system is given beside its own rules or examples."""

    language_models: Sequence[LanguageModel]
    settings: SearchSettings
    machine: Machine = ONE_CORE
    pair_scorer: PairScorer | None = None  # the order model


class Step(NamedTuple):
    """A rule or phrase of a derivation, in the same form for both decoders."""

    kind: str
    depth: int  # 0 for a piece of the sentence, 1 for what fills that piece's gaps, and so on
    source: tuple[int, int]  # its first word, and the first after it
    target: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Derived:
    hypotheses: Hypotheses
    links: Ragged  # (link, 2) for each hypothesis
    steps: list[list[Step]]  # of each sentence's best hypothesis, parents first


class SecondPass(Protocol):
    """What ranks a system's k-best lists anew."""

    @property
    def depth(self) -> int:
        """How many translations of a sentence it wants."""

    def __call__(self, source: Source, hypotheses: Hypotheses, links: Ragged, k: int) -> Hypotheses: ...

    def decode(self, system: "System", source: Source, k: int) -> Hypotheses: ...


class System(ABC):
    features: FeatureSet
    _weights: np.ndarray | None = None

    @abstractmethod
    def decode(
        self, source: Source, k: int = 1, derivations: bool = False, features: bool = True
    ) -> Hypotheses:
        """The k best distinct translations of each sentence, in the order given.

        Unless `features` are asked for, they may have no columns.
        """

    @abstractmethod
    def derive(self, source: Source, k: int, second_pass: SecondPass | None) -> Derived:
        """Like `decode`, with all that is known of how the translations came about."""

    @abstractmethod
    def tuning_decoder(self, source: Source) -> TuningDecoder:
        """A decoder of these sentences alone, for any weights."""

    @abstractmethod
    def word_links(self, hypotheses: Hypotheses) -> Ragged:
        """The (source, target) links of each hypothesis, which was decoded with its derivation."""

    @abstractmethod
    def segmentation(self, source: Source, hypotheses: Hypotheses) -> np.ndarray:
        """(word,) bool: whether it opens a unit of its sentence's best derivation."""

    def show_segmentation(
        self, words: np.ndarray, source: Source, hypotheses: Hypotheses
    ) -> list[np.ndarray]:
        """The columns of `segmentation=`. Each, like `words`, is (word,) strings."""
        opens = self.segmentation(source, hypotheses) & np.roll(words != "", 1)  # no bar inside a compound
        return [np.where(opens, "| ", "").astype(object) + words]

    def chosen_chunks(self, source: Source, hypotheses: Hypotheses) -> np.ndarray | None:
        """(word,) bool: whether it opens a chunk, if the search itself chooses chunks."""
        return None

    def rates(self, tokens: list[list[str]], source: Source, hypotheses: Hypotheses) -> dict[str, Rate]:
        """The system's own figures for a batch, which a decoding run adds up and reports."""
        return {}

    @property
    def weights(self) -> np.ndarray:
        assert self._weights is not None, "set or load the weights first"
        return self._weights

    def set_weights(self, weights: np.ndarray) -> None:
        self._weights = np.array(weights, np.float64)

    def save_weights(self, weights: np.ndarray, folder: Path) -> None:
        """Set the weights, and write them with whatever is precomputed from them."""
        self.set_weights(weights)
        save_json(folder, "weights", dict(zip(self.features.names, weights.tolist(), strict=True)))

    def load_weights(self, folder: Path) -> None:
        named = load_json(folder, "weights")
        if tuple(named) != self.features.names:
            raise HcmtError(f"{folder / 'weights.json'} holds another system's weights: train again")
        self._weights = np.array(list(named.values()), np.float64)

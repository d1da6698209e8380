"""The second pass over k-best lists."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NetworkSettings:
    width: int = 96  # of a word's vector; the hidden layers are multiples of it
    context: int = 4  # target words before the predicted one
    epochs: int = 6
    dropout: float = 0.15
    min_count: int = 3  # rarer words share one vector


@dataclass(frozen=True)
class NeuralSettings(NetworkSettings):
    models: int = 0  # they read the translation from the left and from the right in turn


@dataclass(frozen=True)
class RescoringSettings:
    k_best: int = 200  # translations of each sentence that the second pass ranks
    mbr: bool = False  # prefer the translation that agrees most with the other likely ones

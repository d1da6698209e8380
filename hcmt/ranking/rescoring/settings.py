"""The second pass over k-best lists."""

from dataclasses import dataclass

from hcmt.core.settings import Settings, setting

MOST_MODELS = 16


@dataclass(frozen=True)
class NetworkSettings(Settings):
    width: int = setting(
        96,
        "the length of a word's vector; the hidden layers are two and three times as wide",
        least=1,
        most=4096,
    )
    context: int = setting(4, "target words before the predicted one", most=20)
    epochs: int = setting(
        3, "passes over the corpus; 0 gives it 3 to 8, more if it is small, and dropout to match", most=1000
    )
    dropout: float = setting(
        0.0, "the share of units that each training step leaves out; 0.15 suits twice the passes", most=0.9
    )
    min_count: int = setting(3, "rarer words share one vector", least=1)


@dataclass(frozen=True)
class NeuralSettings(NetworkSettings):
    models: int = setting(
        0,
        "joint models that rescore the k-best lists, reading from the left and from the right in turn",
        most=MOST_MODELS,
    )


@dataclass(frozen=True)
class RescoringSettings(Settings):
    k_best: int = setting(
        200, "translations of each sentence that the second pass ranks", least=1, most=10_000
    )
    shortlist: int = setting(
        0,
        "above 0, the first neural model reads each list, and the others only so many of its best",
        most=10_000,
        scope="decoding",
    )
    mbr: bool = setting(False, "prefer the translation that agrees most with the other likely ones")

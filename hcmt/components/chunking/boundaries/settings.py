"""What a user can choose about the two boundary classifiers and the chunker built on them."""

from dataclasses import dataclass

from hcmt.core.settings import Settings, setting


@dataclass(frozen=True)
class PhraseBoundarySettings(Settings):
    window: int = setting(3, "how many words and tags on each side of a word are its features", most=20)
    pair_features: bool = setting(True, "add pairs of neighbouring words and tags to the paper's features")
    l2: float = setting(10.0, "the L2 penalty on the weights")
    iterations: int = setting(20, "the most steps of L-BFGS", least=1)
    max_words: int = setting(2_000_000, "a larger corpus is sampled down to about this many words", least=1)


@dataclass(frozen=True)
class ChunkBoundarySettings(Settings):
    class_features: bool = setting(
        True, "add the classes of the surrounding words to the paper's four features"
    )
    l2: float = setting(10.0, "the L2 penalty on the weights")
    iterations: int = setting(20, "the most steps of L-BFGS", least=1)
    folds: int = setting(10, "the folds of the cross-validation that measures accuracy", least=2)
    max_words: int = setting(2_000_000, "a larger corpus is sampled down to about this many words", least=1)


@dataclass(frozen=True)
class InducedChunkerSettings(Settings):
    mean_length: float = setting(1.5, "the words in an average chunk of the training text", least=1, most=10)
    threshold: float | None = setting(
        None, "if given, chunks are only words that translation holds together with this probability", most=1
    )
    max_length: int = setting(
        5, "the most words in a chunk; a longer run is cut at its weakest point", least=1
    )
    edge_classes: int = setting(
        5,
        "a chunk's type is the classes of its first and last word; rare words add one class to these",
        least=1,
        most=100,
    )

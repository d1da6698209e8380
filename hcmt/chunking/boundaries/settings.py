"""What a user can choose about the two boundary classifiers and the chunker built on them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PhraseBoundarySettings:
    # How many words and tags on each side of a word are its features.
    window: int = 3
    # Add pairs of neighbouring words and tags to the paper's features.
    pair_features: bool = True
    # The L2 penalty on the weights.
    l2: float = 10.0
    # The most steps of L-BFGS.
    iterations: int = 20
    # A larger corpus is sampled down to about this many words.
    max_words: int = 2_000_000


@dataclass(frozen=True)
class ChunkBoundarySettings:
    # Add the classes of the surrounding words to the paper's four features.
    class_features: bool = True
    # The L2 penalty on the weights.
    l2: float = 10.0
    # The most steps of L-BFGS.
    iterations: int = 20
    # The folds of the cross-validation that measures accuracy.
    folds: int = 10
    # A larger corpus is sampled down to about this many words.
    max_words: int = 2_000_000


@dataclass(frozen=True)
class InducedChunkerSettings:
    # Two words share a chunk only if they hold together with more than this probability.
    threshold: float = 0.9
    # The most words in a chunk; a longer run is cut at its weakest point.
    max_length: int = 3
    # A chunk's type is the classes of its first and last word; rare words add one class to these.
    edge_classes: int = 5

"""Settings of the part-of-speech tagger and the chunker."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.settings import Settings, setting


@dataclass(frozen=True)
class TaggerSettings(Settings):
    l2: float = setting(0.3, "the penalty is l2 / 2 times the sum of the squared weights", positive=True)
    min_count: int = setting(
        2, "rarer features are dropped; above 1, rare words teach it about unknown ones", least=1
    )
    iterations: int = setting(30, "the most steps of L-BFGS", least=1)
    lowercase_share: float = setting(
        0.2, "of the training sentences lose their capitals, for lower-cased input", most=1
    )


@dataclass(frozen=True)
class ChunkerSettings(Settings):
    tags: Literal["given", "predicted"] = setting(
        "predicted", "train and score on the file's tags, or the tagger's"
    )
    folds: int = setting(
        4, "predicted tags for each part of the training set come from a tagger of the other parts", least=2
    )
    l2: float = setting(0.5, "the penalty is l2 / 2 times the sum of the squared weights", positive=True)
    min_count: int = setting(1, "rarer features are dropped; the paper has 3", least=1)
    iterations: int = setting(40, "the most steps of L-BFGS", least=1)

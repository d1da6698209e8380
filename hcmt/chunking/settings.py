"""Settings of the part-of-speech tagger and the chunker."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.errors import HcmtError


@dataclass(frozen=True)
class TaggerSettings:
    l2: float = 0.3  # the penalty is l2 / 2 times the sum of the squared weights
    min_count: int = 2  # rarer features are dropped; above 1, rare words teach it about unknown ones
    iterations: int = 30  # of L-BFGS, at most
    lowercase_share: float = 0.2  # of the training sentences lose their capitals, for lower-cased input

    def __post_init__(self) -> None:
        _check_training("tagger", self)
        if not 0 <= self.lowercase_share <= 1:
            raise HcmtError(f"the tagger's lowercase_share is {self.lowercase_share}: set it from 0 to 1")


@dataclass(frozen=True)
class ChunkerSettings:
    tags: Literal["given", "predicted"] = "predicted"  # train and score on the file's tags, or the tagger's
    folds: int = 4  # predicted tags for each part of the training set come from a tagger of the other parts
    l2: float = 0.5  # the penalty is l2 / 2 times the sum of the squared weights
    min_count: int = 1  # rarer features are dropped; the paper has 3
    iterations: int = 40  # of L-BFGS, at most

    def __post_init__(self) -> None:
        _check_training("chunker", self)
        if self.folds < 2:
            raise HcmtError(f"the chunker's folds is {self.folds}: set it to 2 or more")


def _check_training(model: str, settings: TaggerSettings | ChunkerSettings) -> None:
    for name in ("l2", "min_count", "iterations"):
        if not getattr(settings, name) > 0:
            raise HcmtError(f"the {model}'s {name} is {getattr(settings, name)}: set it above 0")

"""Settings of the constituency parser."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.settings import Settings, setting

Binarization = Literal["none", "left", "right", "head"]


@dataclass(frozen=True)
class ParserSettings(Settings):
    folds: int = setting(
        2, "each part of the training set is tagged by a tagger of the others; 1 keeps its own tags", least=1
    )
    l2: float = setting(2.0, "the penalty is l2 / 2 times the sum of the squared weights", positive=True)
    min_count: int = setting(2, "rarer features are dropped", least=1)
    iterations: int = setting(40, "the most steps of L-BFGS", least=1)

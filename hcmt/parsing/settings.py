"""Settings of the constituency parser."""

from dataclasses import dataclass

from hcmt.core.errors import HcmtError


@dataclass(frozen=True)
class ParserSettings:
    folds: int = 2  # each part of the training set is tagged by a tagger of the others; 1 keeps its own tags
    l2: float = 2.0  # the penalty is l2 / 2 times the sum of the squared weights
    min_count: int = 2  # rarer features are dropped
    iterations: int = 40  # of L-BFGS, at most

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not value > 0:
                raise HcmtError(f"the parser's {name} is {value}: set it above 0")

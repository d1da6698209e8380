"""How examples are matched and cut."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.errors import HcmtError

LONGEST = 32  # words in a fragment's either side; suffixes are sorted this deep


@dataclass(frozen=True)
class EbmtSettings:
    max_length: int = 7  # the most source words in a match
    samples: int = 200  # the most examples that are aligned for one match
    chunks: bool = False  # translate whole chunks by the chunk alignment where it can
    power: float = 2.0  # of the mean of word translation probabilities that boosts a chunk pair
    templates: bool = True  # translate an unseen chunk like a seen one that differs in one word
    treebank_side: Literal["source", "target"] = "source"  # the treebank's language; the other is induced

    def __post_init__(self) -> None:
        if not 1 <= self.max_length <= LONGEST:
            raise HcmtError(f"ebmt.max_length is {self.max_length}: it must be from 1 to {LONGEST}")
        for name in ("samples", "power"):
            if getattr(self, name) < 1:
                raise HcmtError(f"ebmt.{name} is {getattr(self, name)}: it must be 1 or more")

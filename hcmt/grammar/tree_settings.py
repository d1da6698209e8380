"""Which tree-to-string rules are extracted, and where they apply."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.errors import HcmtError
from hcmt.parsing.nodes import Binarization

MOST_LEAVES = 8


@dataclass(frozen=True)
class TreeSettings:
    binarize: Binarization = "head"  # the child from which a phrase is built up, two parts at a time
    max_height: int = 3  # the most levels of phrases in a fragment; those that binarisation adds are free
    max_leaves: int = 5  # the most words and variables in a fragment
    # Rules of words alone: from nodes, for nodes; from any span, for nodes; or from and for any span.
    phrases: Literal["none", "nodes", "all"] = "nodes"

    def __post_init__(self) -> None:
        if self.max_height < 1:
            raise HcmtError(f"the tree's max_height is {self.max_height}: it must be 1 or more")
        if not 1 <= self.max_leaves <= MOST_LEAVES:
            raise HcmtError(f"the tree's max_leaves is {self.max_leaves}: it must be from 1 to {MOST_LEAVES}")

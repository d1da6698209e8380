"""Which tree-to-string rules are extracted, and where they apply."""

from dataclasses import dataclass
from typing import Literal

from hcmt.components.parsing.settings import Binarization
from hcmt.core.settings import Settings, setting

MOST_LEAVES = 8


@dataclass(frozen=True)
class TreeSettings(Settings):
    binarize: Binarization = setting("head", "the child from which a phrase is built up, two parts at a time")
    max_height: int = setting(
        3, "the most levels of phrases in a fragment; those that binarisation adds are free", least=1
    )
    max_leaves: int = setting(5, "the most words and variables in a fragment", least=1, most=MOST_LEAVES)
    phrases: Literal["none", "nodes", "all"] = setting(
        "nodes", "the spans that plain phrase pairs serve: `none`, the tree's `nodes`, or `all`"
    )

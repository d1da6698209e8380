"""What sets one chart system apart from another, beyond its rules."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ChartSettings:
    partial_chunks: bool = False  # a labelled nonterminal may cover part of a chunk
    joins: bool = False  # a loose model may also join spans in order under a nonterminal
    cohesion_features: bool = False  # count the rules that cover whole chunks, and those that cross one
    default_rules: Literal["unmatched", "all"] = "unmatched"  # the spans of a tight model that get them


Boundaries = Literal["none", "soft", "hard"]

"""What sets one chart system apart from another, beyond its rules."""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.settings import Settings, setting


@dataclass(frozen=True)
class ChartSettings(Settings):
    max_span: int = setting(
        0,
        "a rule may cover so many words; beyond `rules.max_span`, only whole chunks, if there are any",
        most=50,
    )
    partial_chunks: bool = setting(False, "a labelled nonterminal may cover part of a chunk")
    inside_chunks: bool = setting(
        False, "in loose and tight models, unlabelled rules and nonterminals may lie inside one chunk"
    )
    joins: bool = setting(False, "a loose model may also join spans in order under a nonterminal")
    cohesion_features: bool = setting(
        False, "count the rules that cover whole chunks, and those that cross one"
    )
    default_rules: Literal["unmatched", "all"] = setting(
        "unmatched", "the spans of `tight` that get default rules: `unmatched` or `all`"
    )


Boundaries = Literal["none", "soft", "hard"]

"""Which rules are extracted, and how they are scored."""

from dataclasses import dataclass
from typing import Literal, get_args, get_origin, get_type_hints

from hcmt.core.errors import HcmtError

MOST_NONTERMINALS = 3


@dataclass(frozen=True)
class RuleSettings:
    # What must cover whole chunks: nothing (hiero), nonterminals (loose), or rules as well (tight).
    cohesion: Literal["none", "slots", "rules"] = "none"
    # The most words, on either side, of a phrase pair that rules are cut from.
    max_span: int = 10
    # The most words and nonterminals in a source side.
    max_source_symbols: int = 5
    # The most nonterminals in a rule; 0 gives a phrase table.
    max_nonterminals: int = 2
    # Whether two nonterminals may touch in a source side.
    adjacent_nonterminals: bool = False
    # The fewest source words that a nonterminal replaces in training.
    min_nonterminal_width: int = 2
    # The fewest aligned source words left in a rule with nonterminals; 0 admits rules with no word.
    min_aligned_words: int = 1
    # The most unaligned words at each end of a phrase pair's source side.
    max_unaligned_source: int = 2
    # The most unaligned words at each end of a phrase pair's target side.
    max_unaligned_target: int = 0
    # A phrase pair's count of 1 is shared among the rules made from it, or given whole to each.
    counting: Literal["shared", "whole"] = "shared"
    # How the counts of rare rules are discounted.
    smoothing: Literal["none", "good-turing", "kneser-ney"] = "kneser-ney"
    # Rules with nonterminals that are seen in fewer sentence pairs than this are dropped.
    min_count: int = 2
    # The most rules kept for one source side, the likeliest first.
    max_rules_per_source: int = 40
    # Translations taken from the word lexicon for a source word that has no rule of its own.
    word_rules: int = 3
    # Add the feature `rarity`: exp(1 - the number of sentence pairs that hold the rule).
    rarity_feature: bool = True
    # Add the features `hierarchical` and `reorders`.
    shape_features: bool = False
    # Labelled rules by their own counts; smoothed with unlabelled counts; or backed by unlabelled rules.
    labels: Literal["exact", "smoothed", "soft"] = "soft"
    # How many counts the unlabelled estimate is worth when a labelled one is smoothed with it.
    label_smoothing: float = 1.0
    # Learn labelled rules from spans that cut a chunk too; a part of a chunk has the chunk's type.
    partial_chunks: bool = False

    def __post_init__(self) -> None:
        for name, hint in get_type_hints(RuleSettings).items():
            if get_origin(hint) is Literal and (value := getattr(self, name)) not in get_args(hint):
                raise HcmtError(f"{name} is {value!r}: choose one of {', '.join(get_args(hint))}")
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if not value >= least or (most is not None and value > most):
                allowed = f"{least} or more" if most is None else f"from {least} to {most}"
                raise HcmtError(f"{name} is {value}: it must be {allowed}")

    @property
    def feature_names(self) -> tuple[str, ...]:
        labels = None if self.cohesion == "none" else self.labels
        optional = {
            "rarity": self.rarity_feature,
            "hierarchical": self.shape_features,
            "reorders": self.shape_features,
            "labels_given_rule": labels in ("smoothed", "soft"),
            "label_mismatch": labels == "soft",
            "fallback": self.cohesion == "rules",
        }
        return (
            "target_given_source",
            "source_given_target",
            "lexical_target_given_source",
            "lexical_source_given_target",
            *(name for name, wanted in optional.items() if wanted),
        )


_RANGES = {
    "max_span": (1, None),
    "max_source_symbols": (1, None),
    "max_nonterminals": (0, MOST_NONTERMINALS),
    "min_nonterminal_width": (1, None),
    "min_aligned_words": (0, None),
    "max_unaligned_source": (0, None),
    "max_unaligned_target": (0, None),
    "min_count": (1, None),
    "max_rules_per_source": (1, None),
    "word_rules": (0, None),
    "label_smoothing": (0, None),
}

"""Which rules are extracted, and how they are scored.

The chunk-to-string paper counts loose rules "in the same way as Chiang", which is `shared`, and tight ones
"as Liu et al.", which is `whole`. The chunk models need unaligned words at a source side's edges, as words
such as "the" often have no link.
"""

from dataclasses import dataclass
from typing import Literal

from hcmt.core.settings import Settings, setting

MOST_NONTERMINALS = 3


@dataclass(frozen=True)
class RuleSettings(Settings):
    cohesion: Literal["none", "slots", "rules"] = setting(
        "none",
        "what must cover whole chunks: nothing (hiero), nonterminals (loose), or rules as well (tight)",
    )
    max_span: int = setting(
        10, "the most words, on either side, of a phrase pair that rules are cut from", least=1, most=1000
    )
    max_source_symbols: int = setting(
        5, "the most words and nonterminals in a source side", least=1, most=1000
    )
    max_nonterminals: int = setting(
        2, "the most nonterminals in a rule; 0 gives a phrase table", most=MOST_NONTERMINALS
    )
    adjacent_nonterminals: bool = setting(False, "whether two nonterminals may touch in a source side")
    words_beside_adjacent: bool = setting(
        True, "whether a source side whose nonterminals touch may hold more than those two"
    )
    min_nonterminal_width: int = setting(
        2, "the fewest source words that a nonterminal replaces in training", least=1
    )
    min_aligned_words: int = setting(
        1, "the fewest aligned source words left in a rule with nonterminals; 0 admits rules with no word"
    )
    max_unaligned_source: int = setting(
        2, "the most unaligned words at each end of a phrase pair's source side"
    )
    max_unaligned_target: int = setting(
        0, "the most unaligned words at each end of a phrase pair's target side"
    )
    counting: Literal["shared", "whole"] = setting(
        "shared", "a phrase pair's count of 1 is shared among the rules made from it, or given whole to each"
    )
    smoothing: Literal["none", "good-turing", "kneser-ney"] = setting(
        "kneser-ney", "how the counts of rare rules are discounted"
    )
    min_count: int = setting(
        2, "rules with nonterminals that are seen in fewer sentence pairs than this are dropped", least=1
    )
    max_rules_per_source: int = setting(
        40, "the most rules kept for one source side, the likeliest first", least=1
    )
    word_rules: int = setting(
        3, "translations taken from the word lexicon for a source word that has no rule of its own"
    )
    rarity_feature: bool = setting(
        True, "add the feature `rarity`: exp(1 - the number of sentence pairs that hold the rule)"
    )
    shape_features: bool = setting(False, "add the features `hierarchical` and `reorders`")
    labels: Literal["exact", "smoothed", "soft"] = setting(
        "soft",
        "`exact` as in the paper, `smoothed` with unlabelled counts, or `soft`: a mismatch is a feature",
    )
    label_smoothing: float = setting(
        1.0, "how many counts the unlabelled estimate is worth when a labelled one is smoothed with it"
    )
    partial_chunks: bool = setting(
        False, "learn labelled rules from spans that cut a chunk too; a part of a chunk has the chunk's type"
    )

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

"""Moses' [drop-unknown]: a word with no rule of its own is left out, unless it holds a digit.

The search drops a word by a rule with an empty target side, which costs what copying it would.
"""

import re
from collections.abc import Sequence

import numpy as np

from hcmt.components.grammar.rules import RuleArrays
from hcmt.core.ragged import Ragged
from hcmt.search.weights import UNKNOWN_COST
from hcmt.text.vocabulary import END, RESERVED, UNKNOWN

DROPPED_WORDS = "dropped_words"  # the feature, which takes the weight of unknown words
DROPPED = END  # the source id of a new word that is to be dropped: no rule or sentence holds this one
DIGIT = re.compile("[0-9]")


def with_dropping_rules(rules: RuleArrays, words: Sequence[str], pattern: int) -> RuleArrays:
    """`words` are the source ids' from the first that is not reserved; `pattern` is of one unlinked word."""
    sources = rules.sources
    lacking = np.setdiff1d(
        len(RESERVED) + np.flatnonzero(_lack_digits(words)),
        sources.values[sources.offsets[:-1][sources.lengths == 1]],
    )
    dropped = np.append(DROPPED, lacking).astype(sources.values.dtype)
    features = np.pad(rules.features, ((0, len(dropped)), (0, 1)))
    features[len(sources) :, -1] = UNKNOWN_COST
    no_words = Ragged(rules.targets.values[:0], np.zeros(len(dropped) + 1, np.int64))
    return RuleArrays(
        Ragged.concatenate([sources, Ragged(dropped, np.arange(len(dropped) + 1))]),
        Ragged.concatenate([rules.targets, no_words]),
        features,
        np.append(rules.patterns, np.full(len(dropped), pattern)),
    )


def mark_dropped(words: Ragged, spellings: Sequence[str], kept: Sequence[int]) -> Ragged:
    """Give the unknown words without a digit the id DROPPED, but for those at the places `kept`."""
    unknown = np.setdiff1d(np.flatnonzero(words.values == UNKNOWN), np.array(kept, np.int64))
    ids = words.values.copy()
    ids[unknown[_lack_digits([spellings[place] for place in unknown])]] = DROPPED
    return words.with_values(ids)


def _lack_digits(words: Sequence[str]) -> np.ndarray:
    return np.array([not DIGIT.search(word) for word in words], bool)

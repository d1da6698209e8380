"""Word confidence from k-best lists, after Ueffing and Ney's word posterior probabilities."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.ranking.rescoring.consensus import posteriors
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.weights import language_model_nat


def score_unit(names: tuple[str, ...], weights: np.ndarray) -> float:
    """What scores are divided by, so that confidences do not depend on the scale of the weights."""
    return language_model_nat(names, weights) or 1.0


def mean_confidence(confidences: Sequence[float]) -> float:
    """A line's confidence, where nothing was fitted."""
    return round(fmean(confidences or [1.0]), 3)


def word_confidences(hypotheses: Hypotheses, links: Ragged, unit: float) -> Ragged:
    """For each word of each sentence's best hypothesis, the posterior of the hypotheses that share it.

    Two hypotheses share a word if both have it, and link it to the same first source word or to none.
    """
    words, sentences = hypotheses.words, hypotheses.sentence_ids()
    firsts = hypotheses.offsets[:-1]
    shares = posteriors(hypotheses.offsets, hypotheses.scores / unit)  # (hypothesis,)
    origins = np.full(len(words.values), np.iinfo(np.int16).max, np.int64)  # (word,)
    np.minimum.at(origins, words.offsets[links.row_ids()] + links.values[:, 1], links.values[:, 0])
    owners = words.row_ids()
    keys = sentences[owners] << 47 | origins << 32 | words.values.astype(np.int64) & 0xFFFFFFFF
    events = np.unique(keys, return_inverse=True)[1]
    once = np.unique(events * len(sentences) + owners, return_index=True)[1]  # a repeat adds nothing
    totals = np.bincount(events[once], shares[owners[once]])
    return words.with_values(totals[events].clip(0, 1)).take(firsts)

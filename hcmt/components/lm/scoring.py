"""Scoring whole sentences.

To score the words that a model knows from extra text or an ARPA file alone, encode the text with
`model.full_vocabulary(vocabulary)`.
"""

from dataclasses import dataclass

import numpy as np

from hcmt.components.lm.table import LanguageModel, LmTables, advance, stack_models
from hcmt.core.compiled import tight_kernel
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.text.vocabulary import END, UNKNOWN


@dataclass(frozen=True)
class Perplexity:
    with_unknown: float
    without_unknown: float
    tokens: int  # words and sentence ends
    unknown_words: int


def score_words(model: LanguageModel, text: Ragged) -> Ragged:
    """The log probability of each word of each sentence, and then of the sentence's end."""
    log_probs = np.empty(len(text.values) + len(text), np.float32)
    _score_words(stack_models([model]), text.values.astype(np.int32), text.offsets, log_probs)
    return Ragged(log_probs, text.offsets + np.arange(len(text) + 1))


def score_sentences(model: LanguageModel, text: Ragged) -> np.ndarray:
    """(sentence,) natural log probabilities, with the sentence's end."""
    log_probs = score_words(model, text)
    return np.bincount(log_probs.row_ids(), log_probs.values, len(text))


def perplexity(model: LanguageModel, text: Ragged) -> Perplexity:
    if not len(text):
        raise HcmtError("the text has no sentence, so it has no perplexity: give it at least one")
    log_probs = score_words(model, text).values.astype(np.float64)
    unknown = ~np.isin(text.values, np.flatnonzero(model.word_map != UNKNOWN))
    known = np.delete(log_probs, np.flatnonzero(unknown) + text.row_ids()[unknown])
    return Perplexity(
        float(np.exp(-log_probs.mean())), float(np.exp(-known.mean())), len(log_probs), int(unknown.sum())
    )


@tight_kernel
def _score_words(tables: LmTables, words: np.ndarray, offsets: np.ndarray, log_probs: np.ndarray) -> None:
    for row in range(len(offsets) - 1):
        state = tables.begin_states[0]
        for position in range(offsets[row], offsets[row + 1] + 1):
            word = words[position] if position < offsets[row + 1] else END
            log_probs[position + row], state = advance(tables, 0, state, word)

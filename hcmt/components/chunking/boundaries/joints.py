"""How likely a phrase is to end in each gap, from counts in the source text and its word links.

A gap's score adds signs that hold in many languages. A phrase ends after a word that often ends a clause,
between classes of words that seldom meet, where translations often break, and beside a frequent word. It
always ends beside punctuation, and never inside a word.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hcmt.components.chunking.boundaries.gaps import chunk_boundaries, sentence_ends
from hcmt.core.ragged import Ragged
from hcmt.core.storage import Saved
from hcmt.text.tokenising.characters import JOINER, is_mark
from hcmt.text.vocabulary import RESERVED, UNKNOWN

# The weight of each sign's logarithm, fitted to the training part of CoNLL-2000.
CLOSES_CLAUSES, CLASSES_MEET, TRANSLATION_BREAKS = 0.45, -0.5, 1.2
FREQUENT_BEFORE, FREQUENT_AFTER = 0.35, 1.0
RARE = 1e-4  # the share of the text below which all words are equally rare
PRIOR_COUNT = 20
CERTAIN = 40.0


@dataclass(frozen=True, eq=False)
class JointScorer(Saved):
    prefix = "joints."

    classes: np.ndarray  # (vocabulary,) int32
    after: np.ndarray  # (vocabulary,) float32: what a word adds to the gap after it
    before: np.ndarray  # and to the gap before it
    between: np.ndarray  # (class, class) float32

    def scores(self, words: Ragged) -> np.ndarray:
        """(word,) float32: above 0 if a phrase ends with it."""
        ids = np.where(words.values < len(self.classes), words.values, UNKNOWN)
        following = np.roll(ids, -1)
        scores = self.after[ids] + self.before[following]
        scores += self.between[self.classes[ids], self.classes[following]]
        return np.where(sentence_ends(words), np.float32(CERTAIN), scores)

    def probabilities(self, words: Ragged) -> np.ndarray:
        """The scores on the scale of a probability."""
        return (1 + np.tanh(self.scores(words) / 8)) / 2


def fit_joints(
    words: Ragged, links: Ragged, spellings: Sequence[str], classes: np.ndarray, mean_length: float
) -> JointScorer:
    """`spellings` and `classes` are by word id. Phrases of `words` get `mean_length` words on average."""
    ids, ends, count = words.values, sentence_ends(words), int(classes.max()) + 1
    marks = np.fromiter(map(is_mark, spellings), bool)
    marks[: len(RESERVED)] = False
    continues = np.array([word.startswith(JOINER) for word in spellings]) & ~marks

    closes = ends | (marks[ids] != np.roll(marks[ids], -1))
    overall = (closes.sum() + 1) / (len(ids) + 2)
    of_class = _rates(classes[ids], closes, count, overall)
    closing = np.log(_rates(ids, closes, len(spellings), of_class[classes]) / overall)
    frequent = np.log(np.maximum(np.bincount(ids, minlength=len(spellings)) / len(ids) / RARE, 1))

    pairs = (classes[ids].astype(np.int64) * count + np.roll(classes[ids], -1))[~ends]
    meetings = np.bincount(pairs, minlength=count**2).reshape(count, count) + 1.0
    meetings *= meetings.sum() / np.outer(meetings.sum(1), meetings.sum(0))
    breaks = chunk_boundaries(words, links)[~ends]
    breaking = _rates(pairs, breaks, count**2, (breaks.sum() + 1) / (len(breaks) + 2)).reshape(count, count)

    tables = (
        CLOSES_CLAUSES * closing + FREQUENT_BEFORE * frequent + CERTAIN * marks,
        FREQUENT_AFTER * frequent + CERTAIN * marks - CERTAIN / 2 * continues,
        CLASSES_MEET * np.log(meetings) + TRANSLATION_BREAKS * np.log(breaking / (1 - breaking)),
    )
    scorer = JointScorer(classes, *(table.astype(np.float32) for table in tables))
    scores = scorer.scores(words)[ends | ~np.roll(continues[ids], -1)]
    cut = np.quantile(scores, 1 - 1 / mean_length) if mean_length > 1 and len(pairs) else -CERTAIN / 4
    scorer.between[:] -= np.clip(cut, -CERTAIN / 4, CERTAIN / 3)
    return scorer


def _rates(keys: np.ndarray, events: np.ndarray, size: int, prior: np.ndarray | float) -> np.ndarray:
    return (np.bincount(keys, events, size) + PRIOR_COUNT * prior) / (
        np.bincount(keys, minlength=size) + PRIOR_COUNT
    )

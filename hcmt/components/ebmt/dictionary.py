"""Word translation probabilities, looked up for many pairs of words at once."""

from dataclasses import dataclass

import numpy as np

from hcmt.components.alignment.lexicon import NULL, Lexicon, link_positions
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import best_of_groups
from hcmt.core.storage import Saved

SOURCE, TARGET = range(2)  # the side of a link, or of the word that is generated
NEW_LINK = np.log(0.1)  # for a link that only an added pair has
UNEXPLAINED = np.log(1e-4)  # for a word that nothing generates


@dataclass(frozen=True, eq=False)
class Dictionary(Saved):
    prefix = "dictionary."

    keys: np.ndarray  # (entry,) int64, sorted: a source and a target word, either of which may be NULL
    scores: np.ndarray  # (entry, side) float32: the log probability of that side's word given the other
    likeliest: np.ndarray  # (source word,) int32: its likeliest translation, which may be NULL

    @classmethod
    def of(cls, lexicon: Lexicon, source_words: int) -> "Dictionary":
        scores = np.log(np.stack([lexicon.source_given_target, lexicon.target_given_source], axis=1))
        best = best_of_groups(lexicon.source_words - NULL, lexicon.target_given_source)
        likeliest = np.full(source_words + 1, NULL, np.int32)  # the spare last cell takes NULL's own
        likeliest[lexicon.source_words[best]] = lexicon.target_words[best]
        return cls(
            _pack(lexicon.source_words, lexicon.target_words), scores.astype(np.float32), likeliest[:-1]
        )

    def link_scores(self, source: Ragged, target: Ragged, links: Ragged) -> np.ndarray:
        """(link, side) float32."""
        sources, targets = link_positions(source, target, links)
        return self._look_up(_pack(source.values[sources], target.values[targets]), NEW_LINK)

    def explain(self, source: Ragged, target: Ragged, links: Ragged) -> np.ndarray:
        """(pair, 4): each side's log probability given the other, then each side's unlinked words.

        A word comes from the likeliest of the words that it is linked to, or else from NULL.
        """
        scores, columns = self.link_scores(source, target, links), np.zeros((len(source), 4))
        ends = link_positions(source, target, links)
        for side, text in enumerate((source, target)):
            best = np.full(len(text.values), -np.inf, np.float32)
            np.maximum.at(best, ends[side], scores[:, side])
            lone, rows = np.isinf(best), text.row_ids()
            words, nulls = text.values[lone], np.full(lone.sum(), NULL)
            keys = _pack(words, nulls) if side == SOURCE else _pack(nulls, words)
            best[lone] = self._look_up(keys, UNEXPLAINED)[:, side]
            columns[:, side] = np.bincount(rows, best, len(text))
            columns[:, 2 + side] = np.bincount(rows, lone, len(text))
        return columns

    def _look_up(self, keys: np.ndarray, missing: float) -> np.ndarray:
        entries = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where((self.keys[entries] == keys)[:, None], self.scores[entries], np.float32(missing))


def _pack(source_words: np.ndarray, target_words: np.ndarray) -> np.ndarray:
    return ((source_words.astype(np.int64) + 1) << 32) + target_words + 1

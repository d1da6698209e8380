"""Searching again, by ever stronger means, for the sentences whose translation has a fault.

The best translation that has none is taken from a k-best list, so this works with any decoder. Failing that,
a chart's rules are kept from reaching across what was lost. At last its words are hidden, as any search
copies a word that it does not know.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source
from hcmt.search.system import Derived, SecondPass
from hcmt.text.vocabulary import UNKNOWN
from hcmt.translation.meaning.faults import NEGATIONS, PRICES, ZONES, Sieve, best_text
from hcmt.translation.meaning.zones import BROKEN_TERM, term_words, zone_edges

Search = Callable[[Source, SecondPass | None], Derived]

SHORT_LIST, LONG_LIST = 40, 300


class Retrier:
    """The search of one batch."""

    def __init__(self, search: Search, sieve: Sieve, source: Source) -> None:
        self._search, self._sieve, self._source = search, sieve, source
        self._found = search(source, sieve.then)
        self._faults = sieve.judge_lists(source, self._found)  # (sentence, fault)
        self._forced = np.zeros(len(source.copies), bool)

    def mended(self) -> tuple[Derived, np.ndarray]:
        """The translations, and (word,) bool: a negation that no rule kept, and that got its stand-in."""
        source, faults = self._source, self._faults  # each retry updates these
        self._retry(faults.sum(axis=1) > 0, source)
        self._retry(faults[:, ZONES] > 0, source, LONG_LIST)
        if (is_torn := faults[:, ZONES] + faults[:, NEGATIONS] > 0).any():
            lost = self._lost_negations()
            self._retry(is_torn, replace(source, walls=zone_edges(source) | lost | np.roll(lost, 1)))
        if (has_broken_term := faults[:, ZONES] >= BROKEN_TERM).any():
            self._retry(has_broken_term, _hiding(source, term_words(source)))
        if self._sieve.usage and faults[:, NEGATIONS].any():
            self._force(self._sieve.usage.negation.stand_ins.take(source.words.values, mode="clip"))
        return self._found, self._forced

    def _force(self, stand_ins: np.ndarray) -> None:
        """Have each lost negation copied as its stand-in, which is (word,) a target id, or UNKNOWN."""
        source, sentences = self._source, self._source.words.row_ids()
        self._forced = forced = self._lost_negations() & (stand_ins != UNKNOWN)
        hidden = replace(_hiding(source, forced), copies=np.where(forced, stand_ins, source.copies))
        self._forced &= self._retry(np.bincount(sentences, forced, len(source)) > 0, hidden)[sentences]

    def _retry(self, is_wanted: np.ndarray, changed: Source, choices: int = SHORT_LIST) -> np.ndarray:
        """Both masks are (sentence,): those to search again in `changed`, and those that came out better."""
        is_better = np.zeros(len(changed), bool)
        if len(rows := np.flatnonzero(is_wanted)):
            again = self._search(changed.take(rows), replace(self._sieve, choices=choices))
            again = replace(again, hypotheses=self._with_stand_ins(again.hypotheses, changed, rows))
            faults = self._sieve.judge_lists(self._source.take(rows), again)
            better = np.flatnonzero(faults @ PRICES < self._faults[rows] @ PRICES)
            self._found = _spliced(self._found, rows[better], again, better)
            self._faults[rows[better]], is_better[rows[better]] = faults[better], True
        return is_better

    def _with_stand_ins(self, found: Hypotheses, changed: Source, rows: np.ndarray) -> Hypotheses:
        ids = found.words.values.copy()
        copies = np.flatnonzero(ids < 0)
        sentences = rows[found.sentence_ids()[found.words.row_ids()[copies]]]
        origins = changed.words.offsets[sentences] - 1 - ids[copies]
        ids[copies] = np.where(self._forced[origins], changed.copies[origins], ids[copies])
        return replace(found, words=found.words.with_values(ids))

    def _lost_negations(self) -> np.ndarray:
        """(word,) bool"""
        if self._sieve.usage is None:
            return np.zeros(len(self._forced), bool)
        return self._sieve.usage.negation.lost(best_text(self._source, self._found))[1]


def _hiding(source: Source, is_hidden: np.ndarray) -> Source:
    words = source.words.with_values(np.where(is_hidden, UNKNOWN, source.words.values))
    return replace(source, words=words, offers=None, offered=None)


def _spliced(found: Derived, rows: np.ndarray, again: Derived, new_rows: np.ndarray) -> Derived:
    """With the sentences `new_rows` of `again` in place of its `rows`."""
    order, width = np.arange(len(found.hypotheses)), found.hypotheses.features.shape[1]
    order[rows] = len(order) + new_rows
    parts = [  # only one of the searches may have kept its features, or its links
        replace(part.hypotheses, features=part.hypotheses.features[:, :width], links=part.links)
        for part in (found, again)
    ]
    chosen, steps = Hypotheses.concatenate(parts).take(order), found.steps + again.steps
    assert chosen.links is not None
    return Derived(chosen, chosen.links, [steps[row] for row in order if steps])

"""What may be wrong with a translation, and the choice of the least faulty ones from a k-best list."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hcmt.components.alignment.links import AlignedText
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import places
from hcmt.ranking.rescoring.rescorer import LISTED_A_THREAD, map_k_best_lists
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.offers import NO_SIDE
from hcmt.search.source import Source
from hcmt.search.system import Derived, SecondPass, System
from hcmt.translation.meaning.usage import Usage
from hcmt.translation.meaning.zones import breakage

# The kinds of fault. A slip is a sure word that is dropped.
SLIPS, ZONES, NEGATIONS = range(3)
PRICES = np.array([1, 1 << 8, 1 << 20])  # of each; a broken term costs more than any negations
REACH = 5.0  # language model nats: a slip is not worth a translation that scores so much less


@dataclass(frozen=True, eq=False)
class Sieve:
    """A second pass that keeps the translations whose faults cost the least, and hands them to `then`."""

    usage: Usage | None
    nat: float  # the first pass' score of one language model nat
    then: SecondPass | None
    k: int
    choices: int = 1  # the least cost is that of so many, whatever k is, so that every list opens alike

    @property
    def passed(self) -> int:
        return self.then.depth if self.then else self.k

    @property
    def depth(self) -> int:
        return max(self.passed, self.choices)

    def decode(self, system: System, source: Source, k: int) -> Hypotheses:
        return map_k_best_lists(partial(self, k=k), system, source, self.depth, LISTED_A_THREAD)

    def __call__(self, source: Source, hypotheses: Hypotheses, links: Ragged, k: int) -> Hypotheses:
        offsets, sentences = hypotheses.offsets, hypotheses.sentence_ids()
        text, firsts = listed_text(source, hypotheses, links), offsets[sentences]
        faults = self._judge(source, sentences, text)
        far = np.flatnonzero(hypotheses.scores < hypotheses.scores[firsts] - REACH * self.nat)
        faults[far, SLIPS] = np.maximum(faults[far, SLIPS], faults[firsts[far], SLIPS])
        if self.usage:  # a new negation is a fault, but the best one's may be right, as "not" for "verboten"
            invented = self.usage.negation.invented(text)
            faults[invented & ~invented[firsts], NEGATIONS] += 1
        costs = faults @ PRICES
        counted = np.where(np.arange(len(costs)) - firsts < self.choices, costs, costs.max())
        rows = np.flatnonzero(costs <= np.minimum.reduceat(counted, offsets[:-1])[sentences])
        rows = rows[places(Ragged(rows, np.searchsorted(rows, offsets))) < self.passed]
        kept = hypotheses.select(rows, np.searchsorted(rows, offsets))
        return self.then(source, kept, links.take(rows), k) if self.then else kept

    def judge_lists(self, source: Source, found: Derived) -> np.ndarray:
        """(sentence, fault): those of its best translation, but the worst breakage of zones in its list."""
        faults, lists = (
            self._judge(source, np.arange(len(source)), best_text(source, found)),
            found.hypotheses,
        )
        if source.zones and self.k > 1:
            costs = breakage(source.zones.take(lists.sentence_ids()), found.links)
            faults[:, ZONES] = np.maximum.reduceat(costs, lists.offsets[:-1])
        return faults

    def _judge(self, source: Source, sentences: np.ndarray, text: AlignedText) -> np.ndarray:
        """(pair, fault) int64. `sentences` is (pair,)."""
        faults = np.zeros((len(sentences), len(PRICES)), np.int64)
        if source.zones:
            faults[:, ZONES] = breakage(source.zones.take(sentences), text.links)
        if self.usage:
            dropped = self.usage.omitted(text, self.usage.is_sure)
            if source.offered is not None:  # the corpus is no judge of a word that a correction translates
                dropped &= source.words.with_values(source.offered[:, 0] == NO_SIDE).take(sentences).values
            faults[:, SLIPS] = np.diff(np.searchsorted(np.flatnonzero(dropped), text.source.offsets))
            faults[:, NEGATIONS] = self.usage.negation.lost(text)[0]
        return faults


def listed_text(source: Source, hypotheses: Hypotheses, links: Ragged) -> AlignedText:
    """A pair for each hypothesis."""
    return AlignedText(source.words.take(hypotheses.sentence_ids()), hypotheses.words, links)


def best_text(source: Source, found: Derived) -> AlignedText:
    """A pair for each sentence."""
    best = found.hypotheses.offsets[:-1]
    return AlignedText(source.words, found.hypotheses.words.take(best), found.links.take(best))

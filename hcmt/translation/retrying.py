"""Searching again, by ever stronger means, for the sentences whose translation breaks a zone.

The best translation that does not is taken from a k-best list, so this works with any decoder.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.core.ranges import places
from hcmt.ranking.rescoring.rescorer import LISTED_A_THREAD, map_k_best_lists
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source
from hcmt.search.system import Derived, SecondPass, System
from hcmt.translation.zones import BROKEN_TERM, SCATTERED, breakage, with_hidden_terms, with_walls

Search = Callable[[Source, SecondPass | None], Derived]

SHORT_LIST, LONG_LIST = 40, 300
# Of each retry: the least cost that is worth it, the translations to choose from, the change to the source.
RETRIES = (
    (SCATTERED, SHORT_LIST, None),
    (SCATTERED, LONG_LIST, None),
    (SCATTERED, SHORT_LIST, with_walls),
    (BROKEN_TERM, SHORT_LIST, with_hidden_terms),
)


def search_with_retries(search: Search, source: Source, second_pass: SecondPass | None, k: int) -> Derived:
    found = search(source, second_pass)
    if source.zones is None:
        return found
    costs = _worst_costs(source, found)
    for least_cost, choices, change in RETRIES:
        if not len(rows := np.flatnonzero(costs >= least_cost)):
            continue
        part = change(source.take(rows)) if change else source.take(rows)
        again = search(part, _Sieve(second_pass, k, choices))
        new_costs = _worst_costs(part, again)
        better = np.flatnonzero((new_costs < costs[rows]) | (change is with_hidden_terms))
        found, costs[rows[better]] = _spliced(found, rows[better], again, better), new_costs[better]
    return found


@dataclass(frozen=True, eq=False)
class _Sieve:
    """A second pass that keeps the translations which cost the least, and hands them to `then`."""

    then: SecondPass | None
    k: int
    choices: int  # the least cost is that of so many, whatever k is, so that every list opens alike

    @property
    def passed(self) -> int:
        return self.then.depth if self.then else self.k

    @property
    def depth(self) -> int:
        return max(self.passed, self.choices)

    def decode(self, system: System, source: Source, k: int) -> Hypotheses:
        return map_k_best_lists(partial(self, k=k), system, source, self.depth, LISTED_A_THREAD)

    def __call__(self, source: Source, hypotheses: Hypotheses, links: Ragged, k: int) -> Hypotheses:
        costs = Ragged(_costs(source, hypotheses, links), hypotheses.offsets)
        counted = np.where(places(costs) < self.choices, costs.values, costs.values.max())
        least = np.minimum.reduceat(counted, costs.offsets[:-1])
        rows = np.flatnonzero(costs.values <= least[costs.row_ids()])
        rows = rows[places(Ragged(rows, np.searchsorted(rows, costs.offsets))) < self.passed]
        kept = hypotheses.select(rows, np.searchsorted(rows, costs.offsets))
        return self.then(source, kept, links.take(rows), k) if self.then else kept


def _costs(source: Source, hypotheses: Hypotheses, links: Ragged) -> np.ndarray:
    assert source.zones is not None
    return breakage(source.zones.take(hypotheses.sentence_ids()), links)


def _worst_costs(source: Source, found: Derived) -> np.ndarray:
    """(sentence,) the highest cost in its list."""
    return np.maximum.reduceat(_costs(source, found.hypotheses, found.links), found.hypotheses.offsets[:-1])


def _spliced(found: Derived, rows: np.ndarray, again: Derived, new_rows: np.ndarray) -> Derived:
    """With the sentences `new_rows` of `again` in place of its `rows`."""
    order = np.arange(len(found.hypotheses))
    order[rows] = len(order) + new_rows
    both, steps = Hypotheses.concatenate([found.hypotheses, again.hypotheses]), found.steps + again.steps
    links = Ragged.concatenate([found.links, again.links])
    chosen = Ragged(np.arange(len(both.scores)), both.offsets).take(order).values
    return Derived(both.take(order), links.take(chosen), [steps[row] for row in order if steps])

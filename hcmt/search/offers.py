"""Phrase pairs that come with a batch, and compete with the trained rules under the trained weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hcmt.components.lm.table import LmTables
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.ranges import fingerprints, ranges
from hcmt.search.hypergraph import Ranking
from hcmt.search.hypotheses import STEP_RULE, Hypotheses
from hcmt.search.ranking import RuleWeights, empty_ranking, rank_rules

NO_SIDE = -1
NO_RULE = -1
RULE_WORTH = 1.5  # how many added occurrences of a source side each of its trained rules stands for
DISCOUNT = 0.5  # of the count of an offer that no trained rule supports
UNSEEN = 0.5  # the count that is kept for a side's other translations
BACKWARD_COST = 1.0  # nats, as the few added pairs overrate p(source | target)


@dataclass(frozen=True, eq=False)
class Offers:
    offsets: np.ndarray  # (side + 1,): each source side's range of offers
    targets: Ragged  # (offer, word) int32 target ids
    links: Ragged  # (offer, link, 2) int16
    widths: np.ndarray  # (offer,) its source words
    counts: np.ndarray  # (offer,) its occurrences, of which the older weigh less
    source_counts: np.ndarray  # (offer,) those of its source side
    backward: np.ndarray  # (offer,) log p(source | target)
    lexical: np.ndarray  # (offer, 2) log lexical weights: of the target, of the source
    gains: np.ndarray  # (offer,) nats that the language models, which never saw the added text, owe it
    pairs: Ragged  # (offer, occurrence): the added pairs that gave it, the latest first


class Rules(Protocol):
    """A rule table, or the options of a lattice."""

    @property
    def targets(self) -> Ragged: ...

    @property
    def features(self) -> np.ndarray: ...

    @property
    def patterns(self) -> np.ndarray: ...

    @property
    def pattern_links(self) -> Ragged: ...


@dataclass(frozen=True, eq=False)
class Merged:
    """The rules of one batch: for each of its source sides the trained ones, and then the offered ones."""

    ranges: np.ndarray  # (side, 2) int32: its first rule and their number
    targets: Ragged
    features: np.ndarray  # (rule, feature) float32
    links: Ragged
    gains: np.ndarray  # (rule,) float32
    trained: np.ndarray  # (rule,) the trained rule that it is, or that has an offer's words; or NO_RULE
    offered: np.ndarray  # (rule,) the offer that it is, or NO_RULE

    def ranking(self, lms: LmTables, weights: RuleWeights) -> Ranking:
        ranking, features = empty_ranking(self), np.column_stack([self.features, self.gains])
        weights = weights._replace(features=np.append(weights.features, weights.language_models.sum()))
        rank_rules(replace(self, features=features), lms, weights, self.ranges, ranking, 1)
        return ranking

    def pick(self, of_trained: np.ndarray, of_offers: np.ndarray) -> np.ndarray:
        """(rule, ...), from a row for each of the rules that are not offers and one for each of the rest."""
        rows = np.empty((len(self.offered), *of_trained.shape[1:]), of_trained.dtype)
        rows[self.offered == NO_RULE], rows[self.offered != NO_RULE] = of_trained, of_offers
        return rows


def merge(rules: Rules, names: Sequence[str], own: Ragged, offers: Offers, sides: np.ndarray) -> Merged:
    """`own` has each side's trained rules, and `sides` its number among the offers' sides, or NO_SIDE."""
    sizes = np.where(sides == NO_SIDE, 0, np.diff(offers.offsets)[sides])
    new = ranges(offers.offsets[sides], sizes)
    owners, new_owners = own.row_ids(), new.row_ids()
    targets = rules.targets.take(own.values), offers.targets.take(new.values)
    rivals = np.flatnonzero(sizes[owners] > 0)
    twins = _twins(targets[0].take(rivals), owners[rivals], targets[1], new_owners)
    twins = np.append(own.values[rivals], NO_RULE)[twins]

    worth = RULE_WORTH * own.lengths[new_owners]
    features = rules.features[own.values], _features(rules, names, offers, new.values, twins, worth)
    if "target_given_source" in names:  # the added occurrences take their share from the trained rules
        totals = np.zeros(len(sides))
        totals[new_owners] = offers.source_counts[new.values]
        shares = np.log1p(totals[owners] / (RULE_WORTH * own.lengths[owners]))
        features[0][:, names.index("target_given_source")] -= shares

    order = np.argsort(np.concatenate([owners, new_owners]), kind="stable")
    links = rules.pattern_links.take(rules.patterns[own.values]), offers.links.take(new.values)
    counts = own.lengths + sizes
    return Merged(
        ranges=np.stack([offsets_of(counts)[:-1], counts], axis=1).astype(np.int32),
        targets=Ragged.concatenate(targets).take(order),
        features=np.concatenate(features, dtype=np.float32)[order],
        links=Ragged.concatenate(links).take(order),
        gains=np.concatenate([np.zeros(len(owners)), offers.gains[new.values]], dtype=np.float32)[order],
        trained=np.concatenate([own.values, twins])[order],
        offered=np.concatenate([np.full(len(owners), NO_RULE), new.values])[order],
    )


def distinct_sides(firsts: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of spans with a first trained rule and an offered side: one of each kind, by rule; and each's kind."""
    keys = firsts.astype(np.int64) << 32 | sides - NO_SIDE
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def with_gains(
    hypotheses: Hypotheses, gains: np.ndarray, names: Sequence[str], weights: np.ndarray
) -> Hypotheses:
    """Add the gains of the derivations' rules to every language model's feature, and so to the scores."""
    assert hypotheses.steps is not None
    steps = hypotheses.steps
    totals = np.bincount(steps.row_ids(), gains[steps.values[:, STEP_RULE]], len(steps))
    features = hypotheses.features + np.outer(totals, [name.startswith("language_model") for name in names])
    return replace(hypotheses, features=features, scores=(features * weights).sum(axis=1))


def _twins(rivals: Ragged, owners: np.ndarray, targets: Ragged, new_owners: np.ndarray) -> np.ndarray:
    """For each target, the rival of its side that has the same words, or -1."""
    keys = np.concatenate([fingerprints(rivals), fingerprints(targets)])
    keys += np.concatenate([owners, new_owners]).astype(np.uint64)
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    found = firsts[kinds[len(rivals) :]]
    return np.where(found < len(rivals), found, -1)


def _features(
    rules: Rules, names: Sequence[str], offers: Offers, rows: np.ndarray, twins: np.ndarray, worth: np.ndarray
) -> np.ndarray:
    """An offer pools its evidence with that of its trained twin. Features of other names are the twin's."""
    has_twin, counts = twins != NO_RULE, offers.counts[rows]
    features = np.where(has_twin[:, None], rules.features[twins], np.float32(0))
    lexical = offers.lexical[rows].T
    for name, own in zip(names, features.T, strict=True):
        if name == "target_given_source":
            joint = counts - DISCOUNT * ~has_twin + has_twin * worth * np.exp(own)
            own[:] = np.log(joint.clip(min=0.05) / (offers.source_counts[rows] + worth + UNSEEN))
        elif name == "source_given_target":
            own[:] = np.maximum(np.where(has_twin, own, -np.inf), offers.backward[rows] - BACKWARD_COST)
        elif name in ("lexical_target_given_source", "lexical_source_given_target"):
            own[:] = np.maximum(np.where(has_twin, own, -np.inf), lexical[int("_source_" in name)])
        elif name == "rarity":
            own[:] = np.where(has_twin, own, math.e) * np.exp(-offers.pairs.lengths[rows].clip(max=20))
    return features

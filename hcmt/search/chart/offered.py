"""A batch with offered phrases: a rule table of its own, and its forest numbered by that table."""

from dataclasses import replace

import numpy as np

from hcmt.components.grammar.table import STRUCTURAL_TARGETS, RuleTable
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.ranges import ranges
from hcmt.search.chart.features.join_patterns import tabulate_patterns
from hcmt.search.chart.features.joins import JoinTables
from hcmt.search.chart.forest import (
    CHILDREN,
    FIRST_BUNDLE,
    FIRST_RULE,
    KIND,
    NO_CHILD,
    RULE_COUNT,
    Forest,
    Kind,
    bundle_cells,
)
from hcmt.search.chart.scoring import Valued
from hcmt.search.hypergraph import Ranking
from hcmt.search.offers import NO_RULE, NO_SIDE, Merged, Offers, distinct_sides, merge


def merge_forest(
    forest: Forest, table: RuleTable, ranking: Ranking, rule_limit: int, offers: Offers
) -> tuple[Forest, Merged]:
    """The matcher gave a span's offers a bundle of their own, with -1 - side as its first rule.

    That bundle takes in the span's trained phrases. The structural rules keep their numbers.
    """
    bundles, cells = forest.bundles.copy(), bundle_cells(forest)
    offered = np.flatnonzero(bundles[:, FIRST_RULE] < 0)
    is_phrase = (bundles[:, KIND] == Kind.RULE) & (bundles[:, CHILDREN] == NO_CHILD)
    phrases = np.flatnonzero(is_phrase & (bundles[:, FIRST_RULE] >= 0))
    of_cell = np.full(len(forest.cells), -1)
    np.maximum.at(of_cell, cells[phrases], phrases)  # the last, which has no label
    rivals = of_cell[cells[offered]]
    sides = np.full(len(bundles), NO_SIDE)
    sides[offered] = -1 - bundles[offered, FIRST_RULE]
    bundles[offered, :KIND] = np.where(rivals[:, None] < 0, (len(table), 0), bundles[rivals, :KIND])
    is_kept = np.ones(len(bundles), bool)
    is_kept[rivals[rivals >= 0]] = False
    bundles, new_cells = bundles[is_kept], forest.cells.copy()
    new_cells[:, FIRST_BUNDLE] = offsets_of(is_kept)[forest.cells[:, FIRST_BUNDLE]]

    structural = len(STRUCTURAL_TARGETS)
    firsts = np.append(np.arange(structural), bundles[:, FIRST_RULE])
    counts = np.append(np.ones(structural, int), bundles[:, RULE_COUNT])
    sides = np.append(np.full(structural, NO_SIDE), sides[is_kept])
    chosen, kinds = distinct_sides(firsts, sides)
    counts = np.where(sides == NO_SIDE, np.minimum(counts, rule_limit), counts)
    ranks = ranges(firsts[chosen], counts[chosen])
    own = ranks.with_values(ranking.rules[ranks.values])
    merged = merge(table, table.feature_names, own, offers, sides[chosen])
    bundles[:, :KIND] = merged.ranges[kinds[structural:]]
    return Forest(new_cells, bundles, forest.copies), merged


def merged_table(table: RuleTable, merged: Merged, offers: Offers) -> RuleTable:
    """Each rule has a pattern of its own. The trie is of no use."""
    is_offer = merged.offered != NO_RULE
    own = table.pattern_slots.take(table.patterns[merged.trained[~is_offer]])
    lengths = merged.pick(own.lengths, offers.widths[merged.offered[is_offer]])
    slots = np.zeros(lengths.sum(), np.int8)
    slots[np.repeat(~is_offer, lengths)] = own.values
    return replace(
        table, targets=merged.targets, features=merged.features, pattern_links=merged.links,
        patterns=np.arange(len(lengths), dtype=np.int32), pattern_slots=Ragged(slots, offsets_of(lengths)),
    )  # fmt: skip


def renumbered(batch: Valued, merged: Merged, table: RuleTable) -> Valued:
    """What the span features know of each trained rule, for the rules of the merged table."""
    trained, new = merged.trained[merged.offered == NO_RULE], np.flatnonzero(merged.offered != NO_RULE)
    joins = batch.joins
    if len(joins.outcomes):
        rows = {
            name: getattr(table, name).take(np.append(0, new)) for name in ("pattern_links", "pattern_slots")
        }
        symbols, outcomes = tabulate_patterns(replace(table, **rows), 1)
        patterns, width = joins.rule_patterns[trained], max(symbols.shape[1], joins.symbols.shape[1])
        sides = (
            np.pad(side, ((0, 0), (0, width - side.shape[1])))
            for side in (joins.symbols[patterns], symbols[1:])
        )
        outcomes = merged.pick(joins.outcomes[patterns], outcomes[1:])
        joins = JoinTables(table.patterns, merged.pick(*sides), outcomes, joins.gains)
    return batch._replace(joins=joins)

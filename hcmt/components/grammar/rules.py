"""Rule tables from arrays of rules that fit in memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.grouping import run_starts
from hcmt.components.grammar.table import (
    STRUCTURAL_LINKS,
    STRUCTURAL_SLOTS,
    STRUCTURAL_TARGETS,
    RuleTable,
)
from hcmt.components.grammar.trie import SourceSides, build_trie, padded, side_order
from hcmt.core.ragged import Ragged, offsets_of

Links = tuple[tuple[int, int], ...]


class Pattern(NamedTuple):
    links: Links
    slots: tuple[int, ...]  # for each source symbol but the head: 1 for a nonterminal, 0 for a word


class RuleArrays(NamedTuple):
    """Rules in any order."""

    sources: Ragged
    targets: Ragged
    features: np.ndarray  # (rule, feature)
    patterns: np.ndarray  # (rule,): an index into a list of patterns


def is_slot(symbol: np.ndarray | int) -> np.ndarray | bool:
    return (symbol < 0) & (symbol % 2 == 1)


def table_from_arrays(
    rules: RuleArrays, patterns: Sequence[Pattern], feature_names: Sequence[str]
) -> RuleTable:
    width = int(rules.sources.lengths.max(initial=1))
    sources = padded(rules.sources, width)
    order = side_order(sources)
    sources = sources[order]
    starts, structural = run_starts(sources), len(STRUCTURAL_TARGETS)
    sides = SourceSides(sources[starts], structural + starts, np.diff(starts, append=len(sources)))

    features = np.zeros((structural + len(order), len(feature_names)), np.float32)
    features[structural:] = rules.features[order]
    links, slots = pattern_rows([*structural_patterns(), *patterns])
    return RuleTable(
        trie=build_trie(sides),
        targets=Ragged.concatenate([Ragged.from_rows(STRUCTURAL_TARGETS), rules.targets.take(order)]),
        features=features,
        feature_names=tuple(feature_names),
        patterns=np.append(np.arange(structural), structural + rules.patterns[order]).astype(np.int32),
        pattern_links=links,
        pattern_slots=slots,
        max_children=max((sum(pattern.slots) for pattern in patterns), default=0),
    )


def structural_patterns() -> list[Pattern]:
    return list(map(Pattern, STRUCTURAL_LINKS, STRUCTURAL_SLOTS))


def pattern_rows(patterns: Sequence[Pattern]) -> tuple[Ragged, Ragged]:
    """A table's `pattern_links` and `pattern_slots`."""
    links = np.array([link for pattern in patterns for link in pattern.links], np.int16).reshape(-1, 2)
    return (
        Ragged(links, offsets_of([len(pattern.links) for pattern in patterns])),
        Ragged.from_rows((pattern.slots for pattern in patterns), np.int8),
    )

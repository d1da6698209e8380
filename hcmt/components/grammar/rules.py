"""Rule tables from rules that fit in memory, and back."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.grouping import run_starts
from hcmt.components.grammar.table import (
    FIRST_CHILD,
    STRUCTURAL_LINKS,
    STRUCTURAL_SLOTS,
    STRUCTURAL_TARGETS,
    RuleTable,
)
from hcmt.components.grammar.trie import SourceSides, build_trie, padded, rule_nodes, side_order, source_sides
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged, offsets_of

Links = tuple[tuple[int, int], ...]


class Rule(NamedTuple):
    """One rule, in the symbols of `hcmt.components.grammar.table`."""

    source: tuple[int, ...]
    target: tuple[int, ...]
    features: tuple[float, ...]
    links: Links = ()  # (source, target) symbol positions; those of nonterminals may be left out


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


def is_head(symbol: np.ndarray | int) -> np.ndarray | bool:
    return (symbol < 0) & (symbol % 2 == 0)


def table_from_rules(rules: Iterable[Rule], feature_names: Sequence[str]) -> RuleTable:
    """Rules with the same source side keep their order."""
    rules = list(rules)
    for rule in rules:
        if len(rule.features) != len(feature_names):
            raise HcmtError(f"{rule} needs one value for each of {tuple(feature_names)}")
    numbers: dict[Pattern, int] = {}
    arrays = RuleArrays(
        Ragged.from_rows(rule.source for rule in rules),
        Ragged.from_rows(rule.target for rule in rules),
        np.array([rule.features for rule in rules], np.float32).reshape(len(rules), len(feature_names)),
        np.array([numbers.setdefault(_pattern_of(rule), len(numbers)) for rule in rules], np.int32),
    )
    return table_from_arrays(arrays, list(numbers), feature_names)


def _pattern_of(rule: Rule) -> Pattern:
    slots = tuple(int(is_slot(symbol)) for symbol in rule.source if not is_head(symbol))
    children = [position for position, slot in enumerate(slots) if slot]
    if slots in ((), (1,)) or any(map(is_head, rule.source[:-1])):
        raise HcmtError(f"{rule} needs a word or two nonterminals in its source side, before any head")
    if sorted(-1 - symbol for symbol in rule.target if symbol < 0) != list(range(len(children))):
        raise HcmtError(f"{rule} must name each of its {len(children)} children once in its target side")
    links = {(children[-1 - symbol], position) for position, symbol in enumerate(rule.target) if symbol < 0}
    return Pattern(tuple(sorted(links.union(rule.links))), slots)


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


def rules_of(table: RuleTable) -> list[Rule]:
    """The table's rules in its own order, without the structural ones that open it."""
    structural = len(STRUCTURAL_TARGETS)
    first_children = np.ascontiguousarray(table.trie.nodes[:, FIRST_CHILD])
    links = [tuple(map(tuple, row)) for row in table.pattern_links.tolist()]
    return [
        Rule(tuple(source), tuple(target), tuple(features), links[pattern])
        for source, target, features, pattern in zip(
            source_sides(first_children, table.trie.symbols, rule_nodes(table.trie)).tolist(),
            table.targets.tolist()[structural:],
            table.features[structural:].tolist(),
            table.patterns[structural:].tolist(),
            strict=True,
        )
    ]

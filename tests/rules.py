"""Rules and labels written out one by one, and tables made of them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hcmt.components.chunking.labels import ANY_LABEL
from hcmt.components.grammar.rules import Links, Pattern, RuleArrays, is_slot, table_from_arrays
from hcmt.components.grammar.table import (
    FIRST_CHILD,
    STRUCTURAL_TARGETS,
    RuleTable,
)
from hcmt.components.grammar.trie import rule_nodes, source_sides
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged


class Rule(NamedTuple):
    """One rule, in the symbols of `hcmt.components.grammar.table`."""

    source: tuple[int, ...]
    target: tuple[int, ...]
    features: tuple[float, ...]
    links: Links = ()  # (source, target) symbol positions; those of nonterminals may be left out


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


def label_of(first: str, last: str | None, type_names: Sequence[str]) -> int:
    """The label of one chunk of type `first`, or of several from `first` to `last`."""
    after = 0 if last is None else type_names.index(last) + 1
    return 1 + type_names.index(first) * (len(type_names) + 1) + after


def label_name(label: int, type_names: Sequence[str]) -> str:
    if label == ANY_LABEL:
        return "X"
    first, after = divmod(label - 1, len(type_names) + 1)
    return f"{type_names[first]}-{type_names[after - 1]}" if after else type_names[first]

from hcmt.components.grammar.table import (
    FIRST_RULE,
    NO_NODE,
    ROOT,
    RULE_COUNT,
    STRUCTURAL_TARGETS,
    RuleTable,
    follow,
    head_symbol,
    slot_symbol,
)
from tests.rules import Rule, rules_of, table_from_rules

SWAP = Rule(
    (slot_symbol(2), 4, slot_symbol(1), head_symbol(3)), (-2, 9, -1), (-1.0,), ((0, 2), (1, 1), (2, 0))
)
RULES = [
    Rule((4, 5), (7,), (-2.0,), ((1, 0),)),
    Rule((4,), (9,), (-3.0,), ((0, 0),)),
    SWAP,
    Rule((4,), (), (-0.5,)),
    Rule((3, 4, 5), (8, 8), (0.0,)),
]


def targets_of(table, source):
    node = ROOT
    for symbol in source:
        if (node := follow(table.trie, node, symbol)) == NO_NODE:
            return None
    first, count = table.trie.nodes[node, [FIRST_RULE, RULE_COUNT]]
    return table.targets.tolist()[first : first + count]


def test_a_saved_table_gives_its_rules_back(tmp_path):
    table_from_rules(RULES, ["score"]).save(tmp_path)
    table = RuleTable.load(tmp_path)
    assert sorted(rules_of(table)) == sorted(RULES)
    assert table.max_children == 2
    assert table.targets.tolist()[:4] == list(map(list, STRUCTURAL_TARGETS))


def test_the_trie_leads_to_a_source_sides_rules_in_their_order():
    table = table_from_rules(RULES, ["score"])
    assert targets_of(table, (4,)) == [[9], []]
    assert targets_of(table, SWAP.source) == [[-2, 9, -1]]
    assert targets_of(table, (3, 4)) == []
    assert targets_of(table, (4, 4)) is None


def test_nonterminals_are_linked_without_being_told():
    table = table_from_rules([SWAP._replace(links=((1, 1),))], ["score"])
    assert rules_of(table) == [SWAP]
    assert table.pattern_slots[table.patterns[-1]].tolist() == [1, 0, 1]


def test_a_table_may_hold_no_rule():
    table = table_from_rules([], ["score"])
    assert rules_of(table) == []
    assert targets_of(table, (3,)) is None

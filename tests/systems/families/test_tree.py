from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from hcmt.components.grammar.tree_settings import TreeSettings
from hcmt.components.lm.scoring import score_sentences
from hcmt.components.parsing.trees import Trees
from hcmt.core.ragged import Ragged
from hcmt.search.chart.settings import ChartSettings
from hcmt.search.source import Source
from hcmt.search.system import SearchSetup
from hcmt.systems.families.tree import TreeSystem
from tests.components.parsing.toy import NAMES, Node, label_id, random_tree
from tests.rules import Rule, table_from_rules
from tests.search.toy import TARGET_WORDS, UNPRUNED, language_model


def cuts(node):
    """The leaves of each fragment at the node: word positions and nodes."""
    if not node.children:
        return [(node.start,)]
    sides = [cuts(child) + [(child,)] * (child.label is not None) for child in node.children]
    return [left + right for left, right in product(*sides)]


def matches(node, words):
    """The source sides that fit the node, each with the nodes under its variables."""
    for leaves in cuts(node) if node.label else ():
        children = [leaf for leaf in leaves if isinstance(leaf, Node)]
        yield tuple(-1 if x in children else words[x] for x in leaves), children
        if children:
            side = (-1 - 2 * label_id(x.label) if x in children else words[x] for x in leaves)
            yield (*side, -2 - 2 * label_id(node.label)), children


def random_rules(random, root, words):
    rules = []
    for node in root.walk():
        for side, children in matches(node, words):
            if random.random() < (0.1 if node.children else 0.7):
                target = [-1 - n for n in range(len(children))] + [int(random.choice(TARGET_WORDS))]
                rules.append(Rule(side, tuple(random.permutation(target).tolist()), (-random.random(),)))
    return rules


def enumerate_scores(system, rules, root, words, always_default):
    weights = dict(zip(system.features.names, system.weighted.weights, strict=True))

    @cache
    def best(node):
        """The best score of each translation, without the language model and the word penalty."""
        options = [
            (rule.target, children, rule.features[0] * weights["label_mismatch"])
            for side, children in matches(node, words)
            for rule in rules
            if rule.source == side
        ]
        if node.children and (always_default or not options):
            options.append(((-1, -2), node.children, weights["default_rules"]))
        found = (
            {} if options else {(-1 - node.start,): weights["rule_penalty"] - 100 * weights["unknown_words"]}
        )
        for target, children, own in options:
            for below in product(*(best(child).items() for child in children)):
                text = sum((below[-1 - x][0] if x < 0 else (x,) for x in target), ())
                score = own + weights["rule_penalty"] + sum(score for _, score in below)
                found[text] = max(score, found.get(text, -np.inf))
        return found

    texts = Ragged.from_rows([max(word, 0) for word in text] for text in best(root))
    scores = np.array(list(best(root).values())) + 3 * weights["rule_penalty"]  # <s>, glue and </s>
    scores += weights["language_model"] * score_sentences(system.language_models[0], texts)
    return np.sort(scores - weights["word_penalty"] * (texts.lengths + 2))[::-1]


def tree_system(rules, settings, default_rules="unmatched", search=UNPRUNED):
    table, chart = table_from_rules(rules, ["label_mismatch"]), ChartSettings(default_rules=default_rules)
    system = TreeSystem(table, settings, chart, SearchSetup([language_model(3)], search))
    weights = np.random.default_rng(0).uniform(0.1, 1, len(system.features.names))
    system.set_weights(np.where(system.features.tunable, weights, 0.02))
    return system


def source_of(words, tree):
    trees = Trees.of([tree]).relabelled(NAMES)
    return Source(Ragged.from_rows([words]), np.zeros(len(words), np.int32), trees=trees)


@pytest.mark.parametrize(
    ("binarization", "default_rules"), [("none", "unmatched"), ("left", "all"), ("right", "unmatched")]
)
def test_unpruned_search_finds_the_best_enumerated_translations(binarization, default_rules):
    for seed in range(10):
        random = np.random.default_rng(seed)
        words = random.integers(3, 6, random.integers(3, 6)).tolist()
        tree, root = random_tree(random, len(words), binarization)
        rules = random_rules(random, root, words)
        rules += random_rules(random, random_tree(random, len(words), binarization)[1], words)
        system = tree_system(rules, TreeSettings(binarization, phrases="nodes"), default_rules)
        expected = enumerate_scores(system, rules, root, words, default_rules == "all")
        assert system.decode(source_of(words, tree), k=20).scores == pytest.approx(expected[:20], abs=1e-3)


def test_torch_kernels_search_trees_as_the_compiled_ones_do():
    random = np.random.default_rng(3)
    words = random.integers(3, 6, 8).tolist()
    tree, root = random_tree(random, len(words), "left")
    rules, searches = random_rules(random, root, words), (UNPRUNED, replace(UNPRUNED, kernels="torch"))
    compiled, tensors = (
        tree_system(rules, TreeSettings("left"), search=search).decode(source_of(words, tree), k=5)
        for search in searches
    )
    assert tensors.scores == pytest.approx(compiled.scores, abs=1e-4)


def test_a_phrase_that_crosses_a_node_applies_only_where_phrases_serve_all_spans():
    tree = random_tree(np.random.default_rng(0), 3, "left")[0]._replace(phrases=[("S", 0, 2), ("S", 0, 3)])
    rules, source = [Rule((3,), (3,), (0,)), Rule((4, 5), (7,), (0,))], source_of([3, 4, 5], tree)
    for phrases, expected in ("nodes", [3, -2, -3]), ("all", [3, 7]):
        assert tree_system(rules, TreeSettings(phrases=phrases)).decode(source).words.tolist() == [expected]

import math
from collections import Counter
from itertools import product

import numpy as np
import pytest

from hcmt.components.alignment.lexicon import estimate_lexicon, word_weights
from hcmt.components.alignment.links import AlignedText
from hcmt.components.grammar import tree_extraction
from hcmt.components.grammar.files import read_partition
from hcmt.components.grammar.ghkm import MAX_TARGET_SYMBOLS
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.tree_extraction import extract_tree_rules
from hcmt.components.grammar.tree_settings import TreeSettings
from hcmt.components.parsing.trees import Trees
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from tests.components.parsing.toy import NAMES, Node, label_id, random_tree
from tests.devices import machine
from tests.rules import rules_of

EVERY_RULE = {"smoothing": "none", "min_count": 1, "max_rules_per_source": 10_000, "word_rules": 0}


def extract(corpus, settings, rules, folder, threads=1, memory=1 << 30):
    return rules_of(
        extract_tree_rules(
            AlignedText(*corpus[:3]),
            corpus[3],
            settings,
            rules,
            folder,
            machine(threads=threads, memory=memory),
        )
    )


def random_pair(random, binarization):
    """Source, target, links near the diagonal, tree and root."""
    source, target = (random.integers(3, 7, random.integers(1, 8)).tolist() for _ in range(2))
    scale = len(target) / len(source)
    links = {
        (s, int(np.clip(s * scale + random.normal(), 0, len(target) - 1)))
        for s in random.integers(0, len(source), len(source) + 1).tolist()
    }
    return source, target, sorted(links), *random_tree(random, len(source), binarization)


def arrays(pairs):
    sources, targets, links, trees, _ = zip(*pairs, strict=True)
    return *map(Ragged.from_rows, (sources, targets, links)), Trees.of(trees).relabelled(NAMES)


def target_span(node, links):
    """None unless it is a frontier node."""
    own = [t for s, t in links if node.start <= s < node.end]
    others = [t for s, t in links if not node.start <= s < node.end]
    if node.label is None or not own or any(min(own) <= t <= max(own) for t in others):
        return None
    return min(own), max(own) + 1


def fragments(node, links):
    """Each one's height and leaves, which are word positions and nodes."""
    if not node.children:
        return [(0, (node.start,))]
    sides = [fragments(c, links) + [(0, (c,))] * bool(target_span(c, links)) for c in node.children]
    return [(max(a[0], b[0]) + (not node.added), a[1] + b[1]) for a, b in product(*sides)]


def source_sides(pair, settings):
    source, _, links, _, root = pair
    for node in root.walk():
        for height, leaves in fragments(node, links) if target_span(node, links) else ():
            wanted = settings.phrases == "none" or any(isinstance(leaf, Node) for leaf in leaves)
            if wanted and height + node.added <= settings.max_height and len(leaves) <= settings.max_leaves:
                yield node, leaves
    for start, width in product(range(len(source)), range(1, settings.max_leaves + 1)):
        span = Node("any", start, start + width)
        if settings.phrases != "none" and span.end <= len(source) and target_span(span, links):
            yield span, tuple(range(start, span.end))


def instances(pair, settings, rules):
    """Each rule's two sides, its links, and the positions of its words on each side."""
    source, target, links, _, _ = pair
    for node, leaves in source_sides(pair, settings):
        (low, high), children = target_span(node, links), [x for x in leaves if isinstance(x, Node)]
        for start, end in product(range(low + 1), range(high, len(target) + 1)):
            extra = {*range(start, low), *range(high, end)}
            if max(low - start, end - high) > rules.max_unaligned_target or extra & {t for _, t in links}:
                continue
            items = list(range(start, end))
            for child in children:
                first, stop = target_span(child, links)
                items[items.index(first) : items.index(stop - 1) + 1] = [child]
            right = tuple(-1 - children.index(x) if x in children else target[x] for x in items)
            own = product(enumerate(leaves), enumerate(items))
            own = tuple((i, j) for (i, s), (j, t) in own if (s, t) in links or (s in children and s == t))
            words = [[x for x in side if x not in children] for side in (items, leaves)]
            for labelled in [True] * bool(children) + [False] * (not children or rules.labels == "soft"):
                left = [-1 - 2 * labelled * label_id(x.label) if x in children else source[x] for x in leaves]
                left += [-2 - 2 * label_id(node.label)] if labelled else []
                if len(right) <= MAX_TARGET_SYMBOLS:
                    yield tuple(left), right, labelled, own, words


@pytest.mark.parametrize(
    ("settings", "labels", "unaligned"),
    [
        (TreeSettings("none", 3, 5, "none"), "exact", 0),
        (TreeSettings("left", 1, 4, "none"), "soft", 1),
        (TreeSettings("right", 2, 6, "nodes"), "soft", 2),
        (TreeSettings("right", 2, 1, "none"), "exact", 1),
    ],
)
def test_rules_and_scores_equal_those_of_the_frontier_definition(
    settings, labels, unaligned, monkeypatch, tmp_path
):
    monkeypatch.setattr(tree_extraction, "BLOCK_WORDS", 50)
    random = np.random.default_rng(0)
    pairs = [random_pair(random, settings.binarize) for _ in range(40)]
    rules, corpus = RuleSettings(labels=labels, max_unaligned_target=unaligned, **EVERY_RULE), arrays(pairs)
    backward, forward = word_weights(estimate_lexicon(*corpus[:3]), *corpus[:3])
    weights = corpus[1].with_values(np.log(forward)), corpus[0].with_values(np.log(backward))
    seen, lefts, rights = {}, Counter(), Counter()
    for row, pair in enumerate(pairs):
        for left, right, labelled, links, words in instances(pair, settings, rules):
            lexical = [side[row][at].sum() for side, at in zip(weights, words, strict=True)]
            seen.setdefault((left, right), []).append((sum(lexical), links, lexical, labelled))
            lefts[left] += 1
            rights[right, labelled] += 1
    found = extract(corpus, settings, rules, tmp_path, threads=2)
    assert sorted(rule[:2] for rule in found) == sorted(seen)
    for left, right, features, links in found:
        own = seen[left, right]
        best, _, lexical, labelled = max(x for x in own if x[1] == links)
        assert best == pytest.approx(max(own)[0], abs=1e-4)
        shares = [math.log(len(own) / total) for total in (lefts[left], rights[right, labelled])]
        mismatch = [float(-1 in left)] * (labels == "soft")
        assert features == pytest.approx([*shares, *lexical, math.exp(1 - len(own)), *mismatch], abs=1e-4)


def test_the_rules_of_a_pair_rebuild_its_target_from_minimal_fragments(tmp_path):
    def translations(node):
        """By the fragment that stops at the nearest frontier nodes."""

        def leaves(at):
            if at is not node and target_span(at, links):
                return [at]
            return [leaf for child in at.children for leaf in leaves(child)] or [at.start]

        children = [x for x in leaves(node) if isinstance(x, Node)]
        side = [-1 - 2 * label_id(x.label) if x in children else source[x] for x in leaves(node)]
        side += [-2 - 2 * label_id(node.label)] * bool(children)
        return {
            sum((below[-1 - symbol] if symbol < 0 else (symbol,) for symbol in rule.target), ())
            for below in product(*map(translations, children))
            for rule in rules
            if rule.source == tuple(side)
        }

    random = np.random.default_rng(1)
    for _ in range(15):
        source, target, links, tree, root = random_pair(random, "left")
        source = list(range(3, 3 + len(source)))
        limits = TreeSettings("left", 8, 8, "none"), RuleSettings(max_unaligned_target=7, **EVERY_RULE)
        rules = extract(arrays([(source, target, links, tree, root)]), *limits, tmp_path)
        assert tuple(target) in translations(root)


def test_pruning_drops_rare_rules_with_variables_and_keeps_the_likeliest_of_a_side(tmp_path):
    random = np.random.default_rng(2)
    corpus = arrays([random_pair(random, "left") for _ in range(200)])
    full, pruned = (
        extract(corpus, TreeSettings(), RuleSettings(**EVERY_RULE | limits), tmp_path)
        for limits in ({}, {"min_count": 2, "max_rules_per_source": 1})
    )
    best = {}
    for rule in full:
        if min(rule.source) >= 0 or rule.features[4] < 1:
            best[rule.source] = max(best.get(rule.source, -math.inf), rule.features[0])
    assert sorted((rule.source, rule.features[0]) for rule in pruned) == sorted(best.items())


def test_threads_and_memory_change_no_byte_and_memory_bounds_a_job(tmp_path, monkeypatch):
    monkeypatch.setattr(tree_extraction, "BLOCK_WORDS", 50)
    random, read = np.random.default_rng(3), []
    corpus = arrays([random_pair(random, "left") for _ in range(40)])
    limits = TreeSettings(), RuleSettings(max_rules_per_source=2)
    extract(corpus, *limits, tmp_path / "whole")
    monkeypatch.setattr(
        tree_extraction,
        "read_partition",
        lambda part, row: read.append(part.rows) or read_partition(part, row),
    )
    extract(corpus, *limits, tmp_path / "parts", threads=2, memory=2 * 40 * tree_extraction.BYTES_PER_ROW)
    assert max(read) <= 40 < sum(read) / 10
    whole, parts = ({path.name: path.read_bytes() for path in own.iterdir()} for own in tmp_path.iterdir())
    assert whole == parts


def test_a_corpus_without_links_is_refused(tmp_path):
    source, target, _, tree, root = random_pair(np.random.default_rng(0), "left")
    with pytest.raises(HcmtError, match="no links"):
        extract(arrays([(source, target, [], tree, root)]), TreeSettings(), RuleSettings(), tmp_path)

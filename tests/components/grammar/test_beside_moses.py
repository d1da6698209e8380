"""The rules that hcmt extracts from Multi30k, beside those that Moses extracted from the same links."""

from itertools import islice

import numpy as np

from hcmt.components.alignment.links import AlignedText
from hcmt.components.grammar.extraction import extract_rules
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import FIRST_RULE, NO_NODE, ROOT, RULE_COUNT, follow
from hcmt.core.ragged import Ragged
from hcmt.systems.moses.rule_reader import read_moses_rules
from hcmt.text.formats.lines import read_lines
from hcmt.text.vocabulary import Vocabulary
from tests.rules import rules_of

AS_MOSES = RuleSettings(
    min_nonterminal_width=2,
    max_unaligned_source=10,
    max_unaligned_target=10,
    counting="shared",
    smoothing="good-turing",
    min_count=1,
    max_rules_per_source=1_000_000,
    word_rules=0,
    rarity_feature=False,
    shape_features=False,
)
MOSES_ORDER = [1, 3, 0, 2]


def features_of(table, source, target):
    node = ROOT
    for symbol in source:
        node = follow(table.trie, node, symbol)
        assert node != NO_NODE
    first, count = table.trie.nodes[node, [FIRST_RULE, RULE_COUNT]]
    return table.features[first + table.targets.slice(first, first + count).tolist().index(target)]


def renumbered(symbols, old, new):
    return [new.ids[old.words[symbol]] if symbol >= 0 else symbol for symbol in symbols]


def test_moses_settings_and_links_give_moses_rules_and_scores(real_data, moses_model, tmp_path):
    corpus = real_data / "multi30k-de-en"
    sides = [
        [line.lower().split() for line in read_lines(corpus / name)] for name in ("train.de", "train.en")
    ]
    german, english = map(Vocabulary.from_sentences, sides)
    lines = read_lines(moses_model / "train.links.gz")
    links = [sorted(tuple(map(int, link.split("-"))) for link in line.split()) for line in lines]
    arrays = german.encode(sides[0]), english.encode(sides[1]), Ragged.from_rows(links, np.int16)
    table = extract_rules(AlignedText(*arrays), AS_MOSES, None, tmp_path / "table")

    (tmp_path / "sample").write_text(
        "\n".join(islice(read_lines(moses_model / "rules.gz"), 49, None, 50)), "utf-8"
    )
    sample, sources, targets = read_moses_rules(tmp_path / "sample")
    ours = [
        features_of(
            table, renumbered(rule.source, sources, german), renumbered(rule.target, targets, english)
        )
        for rule in rules_of(sample)
    ]
    agreement = (np.abs(np.array(ours)[:, MOSES_ORDER] - sample.features[4:]) < 0.01).mean(axis=0)
    assert agreement[0] == agreement[2] == 1
    assert agreement.min() > 0.999  # lexical weights differ where two alignments tie

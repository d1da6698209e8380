import errno
import pickle
from collections import Counter
from dataclasses import replace
from math import exp, log

import numpy as np
import pytest

from hcmt.components.alignment.links import AlignedText
from hcmt.components.chunking.chunks import Chunks
from hcmt.components.grammar.counting import count_rules
from hcmt.components.grammar.extraction import extract_rules
from hcmt.components.grammar.files import BUCKETS
from hcmt.components.grammar.rules import is_slot
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import FIRST_RULE, ROOT, RULE_COUNT, RuleTable, follow
from hcmt.core.errors import HcmtError
from hcmt.text.vocabulary import Vocabulary
from tests.components.grammar import definitions
from tests.components.grammar.definitions import TYPES, Pair, arrays_of, extract, random_pairs
from tests.rules import label_name, rules_of

PLAIN = RuleSettings(
    max_span=6,
    min_nonterminal_width=1,
    max_unaligned_source=2,
    max_unaligned_target=1,
    counting="shared",
    smoothing="none",
    min_count=1,
    max_rules_per_source=10_000,
    word_rules=0,
    rarity_feature=True,
    shape_features=True,
    labels="exact",
)
FREE = {"adjacent_nonterminals": True, "min_aligned_words": 0}
VARIANTS = [
    {},
    {"max_unaligned_source": 0, "max_unaligned_target": 0, "max_span": 7},
    {"max_unaligned_source": 9, "max_unaligned_target": 9, "min_nonterminal_width": 2},
    {"max_nonterminals": 0, "max_source_symbols": 7, "max_span": 7},
    {"max_nonterminals": 1, "max_source_symbols": 2, "max_span": 3},
    {"max_nonterminals": 3, "max_source_symbols": 4, **FREE},
    {"min_aligned_words": 2, "counting": "whole", "min_count": 2},
    {"cohesion": "slots", **FREE},
    {"cohesion": "slots", "partial_chunks": True},
    {"cohesion": "slots", "labels": "smoothed", "label_smoothing": 0.3, "min_count": 2},
    {"cohesion": "slots", "labels": "soft", **FREE},
    {"cohesion": "rules", "counting": "whole", "max_nonterminals": 3, **FREE},
    {"cohesion": "rules"},
    {"cohesion": "rules", "labels": "smoothed", **FREE},
    {"cohesion": "rules", "labels": "soft", "counting": "whole"},
    {"max_nonterminals": 3, "words_beside_adjacent": False, **FREE},
]


def scored(table):
    return {rule[:2]: dict(zip(table.feature_names, rule.features, strict=True)) for rule in rules_of(table)}


@pytest.mark.parametrize("variant", range(len(VARIANTS)))
def test_rules_features_and_links_follow_the_definitions(variant, tmp_path):
    settings, pairs = replace(PLAIN, **VARIANTS[variant]), random_pairs(seed=variant)
    rules = rules_of(table := extract(pairs, settings, tmp_path))
    expected, lexicon = definitions.expected_rules(pairs, settings), definitions.word_pairs(pairs)
    assert sorted(rule[:2] for rule in rules) == sorted(expected)
    assert table.max_children == max(sum(map(is_slot, rule.source)) for rule in rules)
    for rule, pattern in zip(rules, table.patterns[4:], strict=True):
        features, alignments = expected[rule[:2]]
        features["lexical_source_given_target"] = definitions.lexical_weight(lexicon, rule, rule.links, 0)
        features["lexical_target_given_source"] = definitions.lexical_weight(lexicon, rule, rule.links, 1)
        wanted = [float(features[name]) for name in table.feature_names]
        assert rule.features == pytest.approx(wanted, abs=1e-4)
        assert alignments[rule.links] > max(alignments.values()) - 1e-4
        slots = list(map(is_slot, definitions.without_labels(rule)[0]))
        assert table.pattern_slots[pattern].tolist() == slots


def test_a_rule_differs_from_one_with_a_word_moved_to_its_other_side(tmp_path):
    pairs = [Pair([3, 4], [5], [(0, 0), (1, 0)], []), Pair([3], [4, 5], [(0, 0), (0, 1)], [])]
    assert set(scored(extract(pairs, PLAIN, tmp_path))) == {((3, 4), (5,)), ((3,), (4, 5))}


def test_the_widest_span_is_extracted_whole(tmp_path):
    pair = Pair(
        list(range(3, 33)), list(range(3, 33)), [(0, 0), (0, 29), *((i, 29 - i) for i in range(1, 30))], []
    )
    settings = replace(PLAIN, max_span=30, max_source_symbols=30, max_nonterminals=1)
    links = {rule[:2]: rule.links for rule in rules_of(extract([pair], settings, tmp_path))}
    assert links[tuple(pair.source), tuple(pair.target)] == tuple(pair.links)
    assert links[(3, -1, 32), (3, -1, 32)] == ((0, 0), (0, 2), (1, 1), (2, 0))


FIGURE_1 = [
    (
        "a request for a purchase of shares was made",
        "goumai gufen de shenqing bei dijiao",
        [(1, 3), (2, 2), (4, 0), (6, 1), (7, 4), (8, 5)],
        [("NP", 0, 2), ("IN", 2, 3), ("NP", 3, 5), ("IN", 5, 6), ("NP", 6, 7), ("VBD", 7, 8), ("VP", 8, 9)],
    ),
    (
        "the bank has filed for bankruptcy",
        "gai yinhang yijing shenqing pochan",
        [(0, 0), (1, 1), (2, 2), (3, 3), (5, 4)],
        [("NP", 0, 2), ("VBZ", 2, 3), ("VBN", 3, 4), ("IN", 4, 5), ("NP", 5, 6)],
    ),
]


def papers_rules(cohesion, folder):
    words = Vocabulary.from_sentences(text.split() for pair in FIGURE_1 for text in pair[:2])
    pairs = [Pair(*words.encode([s.split(), t.split()]).tolist(), *rest) for s, t, *rest in FIGURE_1]
    settings = replace(PLAIN, cohesion=cohesion, max_span=10, **FREE)
    for source, target, _, _ in rules_of(extract(pairs, settings, folder)):
        slots = [label_name((-1 - symbol) // 2, TYPES) for symbol in source if is_slot(symbol)]
        names = [f"{name}[{number}]" for number, name in enumerate(slots, 1)]
        head = "X"
        if source[-1] < 0 and not is_slot(source[-1]):
            head, source = label_name((-2 - source[-1]) // 2, TYPES), source[:-1]
        in_order = iter(names)
        left = " ".join(words.words[symbol] if symbol >= 0 else next(in_order) for symbol in source)
        right = " ".join(words.words[symbol] if symbol >= 0 else names[-1 - symbol] for symbol in target)
        yield f"{head} -> {left}, {right}"


def test_the_loose_model_learns_the_papers_rules(tmp_path):
    rules = set(papers_rules("slots", tmp_path))
    assert rules >= {
        "X -> VBN[1] for NP[2], VBN[1] NP[2]",
        "X -> NP[1] for NP-NP[2], NP-NP[2] de NP[1]",
        "X -> NP-NP[1] VBD[2], NP-NP[1] VBD[2]",
        "X -> a request, shenqing",
        "X -> a purchase of shares, goumai gufen",
        "X -> was, bei",
        "X -> made, dijiao",
        "X -> request for NP-NP[1], NP-NP[1] de shenqing",  # a loose rule may cut a chunk
    }
    assert not [rule for rule in rules if rule.startswith("X -> the NP")]  # a nonterminal may not


def test_the_tight_model_learns_the_papers_rules(tmp_path):
    rules = set(papers_rules("rules", tmp_path))
    assert rules >= {
        "NP-NP -> NP[1] for NP-NP[2], NP-NP[2] de NP[1]",
        "NP-VBD -> NP-NP[1] VBD[2], NP-NP[1] VBD[2]",
        "NP -> a request, shenqing",
        "NP-NP -> a purchase of shares, goumai gufen",
        "VBD -> was, bei",
        "VP -> made, dijiao",
    }
    assert {rule for rule in rules if "-> request" in rule and "[" in rule} == set()
    assert {rule for rule in rules if "-> bank," in rule} == {"X -> bank, yinhang"}


def test_a_phrase_pair_shares_its_count_among_its_rules(tmp_path):
    pairs = [Pair([3, 4], [5, 6], [(0, 0), (1, 1)], []), Pair([3, 7], [8, 9], [(0, 0), (1, 1)], [])]
    pairs.append(Pair([3, 4, 7], [5, 6], [(0, 0), (1, 1), (2, 1)], []))
    rule = (3, -1), (5, -1)
    # Each long pair gives three rules: itself, and one gap at either end. `3 X` is in all three.
    shared = scored(extract(pairs, PLAIN, tmp_path))[rule]
    assert exp(shared["target_given_source"]) == pytest.approx(2 / 3)
    assert exp(shared["source_given_target"]) == pytest.approx(1)
    assert exp(shared["lexical_target_given_source"]) == pytest.approx(2 / 3)
    assert shared["rarity"] == pytest.approx(exp(-1))
    # Too long for two symbols, the third pair keeps one rule, which gets its whole count.
    shorter = replace(PLAIN, max_source_symbols=2)
    assert exp(scored(extract(pairs, shorter, tmp_path))[rule]["target_given_source"]) == pytest.approx(4 / 5)


@pytest.mark.parametrize(
    ("smoothing", "once", "thrice"),
    [("good-turing", 2 * 1.1 / 4.1, 3), ("kneser-ney", 1 - 0.5 + 0.5 * 2 / 6, 3 - 1.5 + 1.5 * 2 / 6)],
)
def test_rare_rules_are_discounted(smoothing, once, thrice, tmp_path):
    seen = {(3, 4): 1, (3, 5): 3, (6, 6): 2, (7, 7): 1, (8, 8): 1, (9, 9): 1}
    pairs = [Pair([s], [t], [(0, 0)], []) for (s, t), count in seen.items() for _ in range(count)]
    rules = scored(extract(pairs, replace(PLAIN, smoothing=smoothing), tmp_path))
    assert rules[(3,), (4,)]["target_given_source"] == pytest.approx(log(once / 4))
    assert rules[(3,), (4,)]["source_given_target"] == pytest.approx(log(once / 1))
    assert rules[(3,), (5,)]["target_given_source"] == pytest.approx(log(thrice / 4))


def test_the_likeliest_rules_of_a_source_side_are_kept(tmp_path):
    pairs = random_pairs(seed=1)
    full = rules_of(extract(pairs, PLAIN, tmp_path / "full"))
    kept = rules_of(extract(pairs, replace(PLAIN, max_rules_per_source=2), tmp_path / "kept"))
    assert set(kept) < set(full)
    sizes = Counter(rule.source for rule in full)
    for side, size in Counter(rule.source for rule in kept).items():
        best, chosen = (sorted(r.features[0] for r in rules if r.source == side) for rules in (full, kept))
        assert (size, chosen) == (min(sizes[side], 2), best[-2:])
    assert set(sizes) == {rule.source for rule in kept}


@pytest.mark.parametrize("cohesion", ["none", "slots", "rules"])
def test_a_word_with_no_rule_of_its_own_gets_its_best_lexicon_entries(cohesion, tmp_path):
    pairs = [Pair([3, 4], [t], [(0, 0), (1, 0)], [("NP", 0, 2)]) for t in (7, 7, 7, 8, 8, 9)]
    pairs.append(Pair([4, 5], [6], [(0, 0)], [("NP", 0, 2)]))
    rules = scored(extract(pairs, replace(PLAIN, word_rules=2, cohesion=cohesion), tmp_path))
    assert {rule for rule in rules if len(rule[0]) == 1} == {((3,), (7,)), ((3,), (8,)), ((4,), (6,))}
    assert exp(rules[(3,), (8,)]["target_given_source"]) == pytest.approx(2 / 6)
    assert exp(rules[(3,), (8,)]["lexical_source_given_target"]) == pytest.approx(2 / 4)
    assert rules[(3,), (8,)].get("fallback") == (1 if cohesion == "rules" else None)


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def twice_and_backwards(function, jobs):
    """As a cluster might: jobs are pickled, come in any order, and are retried."""
    function, jobs = pickle.loads(pickle.dumps((function, jobs)))
    for job in reversed(jobs):
        function(job)
    return map(function, jobs)


@pytest.mark.parametrize("cohesion", ["none", "rules"])
@pytest.mark.slow
def test_threads_memory_and_executor_change_no_byte(cohesion, tmp_path):
    pairs = random_pairs(seed=2, count=60, longest=9, words=5)
    settings = replace(PLAIN, cohesion=cohesion, labels="soft", smoothing="kneser-ney", **FREE)
    settings = replace(settings, max_rules_per_source=3, word_rules=2)
    job_counts = []

    def counting(function, jobs):
        job_counts.append(len(jobs))
        return twice_and_backwards(function, jobs)

    extract(pairs, settings, tmp_path / "one")
    extract(pairs, settings, tmp_path / "threads", threads=3, memory=1_000_000)
    extract(pairs, settings, tmp_path / "cluster", memory=100_000, run=counting)
    assert min(job_counts) > 1
    assert files_of(tmp_path / "one") == files_of(tmp_path / "threads") == files_of(tmp_path / "cluster")


@pytest.mark.slow
def test_instances_give_back_their_disk_while_they_are_counted(tmp_path):
    pairs, sizes = random_pairs(seed=2, count=300, longest=9, words=9), []

    def watching(function, jobs):
        if function is count_rules:
            files = (tmp_path / "waves" / "scratch").glob("instances-*")
            sizes.append(sum(path.stat().st_size - 8 * (BUCKETS + 1) for path in files))
        return twice_and_backwards(function, jobs)

    extract(pairs, PLAIN, tmp_path / "one")
    extract(pairs, PLAIN, tmp_path / "waves", memory=100_000, run=watching)
    assert len(sizes) > 2
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] < sizes[0] / 2
    assert files_of(tmp_path / "one") == files_of(tmp_path / "waves")


def test_the_saved_table_is_the_one_that_save_writes_and_its_trie_finds_each_rule(tmp_path):
    table = extract(random_pairs(seed=3), replace(PLAIN, cohesion="rules"), tmp_path / "made", memory=30_000)
    RuleTable.load(tmp_path / "made").save(tmp_path / "saved")
    assert files_of(tmp_path / "made") == files_of(tmp_path / "saved")
    for number, rule in enumerate(rules_of(table), 4):
        node = ROOT
        for symbol in rule.source:
            node = follow(table.trie, node, symbol)
        assert 0 <= number - table.trie.nodes[node, FIRST_RULE] < table.trie.nodes[node, RULE_COUNT]
    patterns = list(zip(map(str, table.pattern_links.tolist()), map(str, table.pattern_slots), strict=True))[
        4:
    ]
    assert len(set(patterns)) == len(patterns)


def test_a_failed_run_leaves_no_scratch_files(tmp_path):
    def full_disk(function, jobs):
        function(jobs[0])
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        extract(random_pairs(seed=4), PLAIN, tmp_path, run=full_disk)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("pairs", "changes", "message"),
    [
        ([], {}, "no rule can be extracted"),
        ([Pair([], [], [], [])], {}, "no rule can be extracted"),
        ([Pair([3], [3], [], [])], {}, "no rule can be extracted"),
        ([Pair([3], [3], [(0, 0)], []), Pair([3], [3], [(0, 1)], [])], {}, "pair 2 .* link 0-1"),
        ([Pair([3, 4], [3], [(0, 0)], [("NP", 0, 1)])], {"cohesion": "slots"}, "word for word"),
        ([Pair([3], [3], [(0, 0)], [])], {"max_span": 31}, "30 or less"),
    ],
)
def test_a_corpus_that_cannot_give_rules_is_refused(pairs, changes, message, tmp_path):
    with pytest.raises(HcmtError, match=message):
        extract(pairs, replace(PLAIN, **changes), tmp_path)


def test_chunk_models_need_chunks_and_hiero_ignores_them(tmp_path):
    corpus = arrays_of(random_pairs(seed=5))
    with pytest.raises(HcmtError, match="needs the source's chunks"):
        extract_rules(AlignedText(*corpus), RuleSettings(cohesion="slots"), None, tmp_path)
    unrelated = Chunks(corpus[1], np.zeros(0, bool), TYPES)
    for name, chunks in ("without", None), ("with", unrelated):
        extract_rules(AlignedText(*corpus), RuleSettings(), chunks, tmp_path / name)
    assert files_of(tmp_path / "without") == files_of(tmp_path / "with")

from dataclasses import replace

import numpy as np
import pytest

from tests.systems.families.figures import FIGURE_1A, best_steps, chunked, system_of, translations

TRANSLATION = "goumai gufen de shenqing bei dijiao"
TIGHT_RULES = [
    "NP-NP -> NP for NP-NP, 2 de 1",  # r2
    "NP-VBD -> NP-NP VBD, 1 2",  # r3
    "NP -> a request, shenqing",  # r6
    "NP-NP -> a purchase of shares, goumai gufen",  # r7
    "VBD -> was, bei",  # r8
    "VP -> made, dijiao",  # r9
]
LOOSE_RULES = ["X -> " + rule.partition(" -> ")[2] for rule in TIGHT_RULES]
# r3 over "A request ... was"; r2; r6; r7; r8. Then r9.
RULE_STEPS = [("RULE", 0, 8), ("RULE", 0, 7), ("RULE", 0, 2), ("RULE", 3, 7), ("RULE", 7, 8)]


def test_loose_model_makes_the_derivation_of_figure_3a():
    system, source = system_of(LOOSE_RULES, "slots"), chunked(FIGURE_1A)
    assert translations(system, source)[0] == TRANSLATION
    # r4 over the sentence; r5 is r4 with <s> as its left part.
    assert best_steps(system, source) == [("GLUE", 0, 9), ("GLUE", 0, 8), *RULE_STEPS, ("RULE", 8, 9)]


def test_tight_model_makes_the_derivation_of_figure_3b_with_a_default_rule():
    system, source = system_of(TIGHT_RULES, "rules"), chunked(FIGURE_1A)
    assert translations(system, source)[0] == TRANSLATION
    assert best_steps(system, source) == [("GLUE", 0, 9), ("DEFAULT", 0, 9), *RULE_STEPS, ("RULE", 8, 9)]


def test_labels_keep_r2_from_reordering_filed_for_bankruptcy():
    source = chunked("VBN: filed | IN: for | NP: bankruptcy")
    words = ["X -> filed, shenqing", "X -> bankruptcy, pochan"]
    labelled = system_of([*words, "X -> VBN for NP, 1 2", "X -> NP for NP, 2 de 1"], "slots")  # r1 first
    assert translations(labelled, source) == ["shenqing pochan", "shenqing ? pochan"]
    unlabelled = system_of([*words, "X -> X for X, 2 de 1"], "none")
    assert translations(unlabelled, source)[0] == "pochan de shenqing"


@pytest.mark.parametrize("side", ["NP for NP-NP", "NP for a NP-NP"])
def test_only_the_noncohesive_model_lets_a_nonterminal_cover_part_of_a_chunk(side):
    rules = [f"X -> {side}, 2 de 1", "X -> request, shenqing"]
    rules += ["X -> a purchase of shares, goumai gufen", "X -> purchase of shares, goumai gufen"]
    source = chunked(FIGURE_1A)
    assert "? goumai gufen de shenqing ? ?" in translations(
        system_of(rules, "slots", partial_chunks=True), source
    )
    assert not any("de" in words.split() for words in translations(system_of(rules, "slots"), source))


@pytest.mark.parametrize("cohesion", ["slots", "rules"])
def test_soft_labels_admit_unlabelled_rules_over_whole_chunks_only(cohesion):
    rules = ["X -> X for X, 2 de 1", "X -> request, shenqing", "X -> bankruptcy, pochan", "X -> a, bei"]
    source = chunked("NP: a request | IN: for | NP: bankruptcy")
    soft = translations(system_of([*rules, "X -> a request, dijiao"], cohesion, "soft"), source)
    assert soft[0] == "pochan de dijiao"
    assert "bei pochan de shenqing" not in soft
    assert not any("de" in words.split() for words in translations(system_of(rules, cohesion), source))


def test_joins_build_a_loose_nonterminal_that_no_one_rule_covers():
    rules = ["X -> NP for NP, 2 de 1", "X -> a, bei", "X -> request, shenqing", "X -> shares, gufen"]
    source = chunked("NP: a request | IN: for | NP: shares")
    assert translations(system_of(rules, "slots"), source) == ["bei shenqing ? gufen"]
    assert translations(system_of(rules, "slots", joins=True), source)[0] == "gufen de bei shenqing"


def test_tight_model_falls_back_on_words_inside_an_unmatched_chunk_only():
    words = ["X -> a, bei", "X -> request, shenqing", "X -> request for, de", "IN -> for, dijiao"]
    source = chunked("NP: a request | IN: for")
    assert translations(system_of(words, "rules"), source) == ["bei shenqing dijiao"]
    assert ("FALLBACK", 0, 2) in best_steps(system_of(words, "rules"), source)
    matched = [*words, "NP -> a request, pochan"]
    assert translations(system_of(matched, "rules"), source) == ["pochan dijiao"]
    assert len(translations(system_of(matched, "rules", default_rules="all"), source)) == 2


def test_tight_model_has_default_rules_only_where_no_rule_matches():
    rules = ["VBD -> was, bei", "VP -> made, dijiao", "VBD-VP -> was made, shenqing"]
    source = chunked("VBD: was | VP: made")
    assert translations(system_of(rules, "rules"), source) == ["shenqing"]
    assert translations(system_of(rules, "rules", default_rules="all"), source) == ["shenqing", "bei dijiao"]


@pytest.mark.parametrize("cohesion", ["slots", "rules"])
def test_a_chunk_longer_than_any_rule_is_still_translated(cohesion):
    source = chunked("NP: " + "request " * 25 + "| VP: made")
    assert translations(system_of(["X -> request, shenqing"], cohesion), source) == ["shenqing " * 25 + "?"]


@pytest.mark.parametrize("cohesion", ["none", "slots", "rules"])
def test_hard_boundaries_bar_rules_that_cross_a_translation_span_and_still_translate(cohesion):
    rules = ["X -> for, de", "X -> was, bei", "X -> for was, pochan", "X -> was made, shenqing"]
    tags = np.log(np.eye(4, dtype=np.float32)[[3, 0, 2]] + 0.01)  # s b e
    source = replace(chunked("IN: for | VBD: was | VP: made"), boundary_tags=tags)
    free = translations(system_of(rules, cohesion, "soft", default_rules="all"), source)
    bound = translations(system_of(rules, cohesion, "soft", "hard", default_rules="all"), source)
    assert sorted(free) == ["de bei ?", "de shenqing", "pochan ?"]
    assert sorted(bound) == ["de bei ?", "de shenqing"]


def test_cohesion_features_count_the_spans_of_whole_chunks_and_those_that_cross_one():
    rules = ["X -> a, bei", "X -> request, shenqing", "X -> for, de", "X -> shares, gufen"]
    rules += ["X -> request for, pochan", "X -> a X for shares, dijiao 1", "X -> X shares, goumai 1"]
    system = system_of(rules, "none", cohesion_features=True)
    source = chunked("NP: a request | IN: for | NP: shares")
    names = ["glue", "cohesive_rules", "crossing_rules", "cohesive_glue", "crossing_glue"]
    values = system.decode(source, k=50).features[:, [system.features.names.index(name) for name in names]]
    counts = dict(zip(translations(system, source), values.tolist(), strict=True))
    assert counts["bei shenqing de gufen"] == [4, 2, 0, 2, 0]  # "a" and "request" lie inside one chunk
    assert counts["bei pochan gufen"] == [3, 1, 1, 1, 1]
    assert counts["bei goumai pochan"] == [2, 0, 2, 0, 1]
    assert counts["dijiao shenqing"] == [1, 1, 0, 1, 0]
    assert sorted(counts) == sorted(translations(system_of(rules, "none"), source))
    assert best_steps(system, source) == [("GLUE", 0, 4), ("RULE", 0, 4), ("RULE", 1, 2)]

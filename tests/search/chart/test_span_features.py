from dataclasses import replace

import numpy as np
import pytest

from hcmt.components.chunking.chunks import Chunks
from hcmt.core.ragged import Ragged
from hcmt.search.chart.features.span import SpanFeature
from hcmt.search.chart.forest import CHILDREN, END, KIND, NO_CHILD, START, Kind, bundle_cells
from hcmt.search.chart.matching import GLUE, match
from hcmt.search.chart.spans import hiero_spans, tight_spans, whole_chunks_beyond
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from hcmt.search.workspace import Workspace
from tests.rules import Rule
from tests.search.toy import (
    UNPRUNED,
    X,
    checked_lists,
    enumerate_translations,
    random_rules,
    random_source,
    toy_system,
)

both_kernels = pytest.mark.parametrize("kernels", ["compiled", "torch"])


class WideRules(SpanFeature):
    weights = {"wide_rules": 0.05}

    def values(self, source, forest):
        cells = forest.cells[bundle_cells(forest)]
        return ((cells[:, END] - cells[:, START] > 1) & (forest.bundles[:, KIND] == Kind.RULE))[:, None]


class WordsBelow(SpanFeature):
    """The words under the children of each rule."""

    weights = {"words_below": -0.1}

    def values(self, source, forest):
        children = forest.bundles[:, CHILDREN:]
        widths = (forest.cells[children, END] - forest.cells[children, START]) * (children != NO_CHILD)
        return (widths.sum(axis=1) * (forest.bundles[:, KIND] == Kind.RULE))[:, None]


def by_definition(uses):
    wide = below = 0
    for (start, end), children, _ in uses:
        wide += end - start > 1
        below += sum(stop - first for first, stop in children)
    return [wide, below]


@both_kernels
def test_new_features_score_as_they_do_in_plain_enumeration(kernels):
    seen = np.zeros(2)
    for seed in range(4):
        random = np.random.default_rng(seed)
        rules = [*random_rules(random, 10, 3), Rule((X, X), (-2, -1), (-1, -1))]
        search, features = replace(UNPRUNED, kernels=kernels), [WideRules(), WordsBelow()]
        system = toy_system(rules, search, (2,), "soft" if seed % 2 else "none", seed, features)
        source = random_source(random, [4])
        expected = enumerate_translations(system, rules, source, by_definition)
        for found in checked_lists(system, source, expected):
            for words, values in zip(found.words, found.features, strict=True):
                assert values == pytest.approx(expected[tuple(words)][1], abs=1e-3)
            seen += found.features[:, 6:8].sum(axis=0)
    assert seen.all()


def test_both_sets_of_kernels_prune_alike_under_new_features():
    random = np.random.default_rng(0)
    rules, source = random_rules(random, 70, 3), random_source(random, random.integers(0, 10, 8))
    compiled, tensors = (
        toy_system(rules, search, features=[WordsBelow(), WideRules()]).decode(source, 5, derivations=True)
        for search in (SearchSettings(beam=3, margin=2, kernels=kernels) for kernels in ("compiled", "torch"))
    )
    assert tensors.steps.tolist() == compiled.steps.tolist()
    assert tensors.features.tolist() == compiled.features.tolist()


@both_kernels
@pytest.mark.parametrize(("weight", "words"), [(50, [6]), (-50, [4, 4])])
def test_the_first_parse_sees_a_new_feature(kernels, weight, words):
    rules = [Rule((3,), (4,), (0, 0)), Rule((3, 3), (6,), (0, 0))]
    system = toy_system(rules, SearchSettings(margin=0, kernels=kernels), features=[WideRules()])
    system.set_weights(np.where(np.array(system.features.names) == "wide_rules", weight, system.weights))
    assert system.decode(Source(Ragged.from_rows([[3, 3]]), np.zeros(2, np.int32))).words.tolist() == [words]


def test_tuning_starts_from_a_features_own_weight():
    features = toy_system([Rule((3,), (4,), (0, 0))], features=[WideRules(), WordsBelow()]).features
    initial = dict(zip(features.names, features.initial, strict=True))
    assert initial["words_below"] == pytest.approx(-2 * initial["wide_rules"])
    assert initial["wide_rules"] > 0


def test_a_span_beyond_the_rules_own_width_must_be_whole_chunks():
    words = Ragged.from_rows([[3] * 6])
    chunks = Chunks(words, np.array([1, 0, 1, 1, 0, 0], bool), ())
    permits = whole_chunks_beyond(2, hiero_spans(words, 5), chunks).permits
    wide = {(start, start + width + 3) for start, width in np.argwhere(permits[:, 2:]).tolist()}
    assert permits[:, :2].all() and {span for span in wide if span[1] <= 6} == {(0, 3), (2, 6), (3, 6)}


@pytest.mark.parametrize("length", [5, 6, 9, 15])
def test_a_chunk_far_longer_than_any_rule_is_joined_from_its_words_under_tight(length):
    source = random_source(np.random.default_rng(0), [length])
    chunks = Chunks(source.words.with_values(np.zeros(length, np.int32)), np.arange(length) == 0, ("NP",))
    spans = whole_chunks_beyond(2, tight_spans(chunks, 6, True, True), chunks)
    forest = match(toy_system([Rule((3,), (4,), (0, 0))]).table, source, spans, Workspace())
    glued = forest.cells[bundle_cells(forest)[forest.bundles[:, KIND] == Kind.GLUE], END]
    assert glued.tolist() == [*range(6, length, 6), length]


def test_a_sentence_with_no_derivation_is_translated_all_the_same(monkeypatch):
    random = np.random.default_rng(0)
    system, source = toy_system(random_rules(random, 20)), random_source(random, [4, 0, 7])
    expected, spans = system.decode(source), system._spans(source)
    monkeypatch.setattr(system, "_spans", lambda _: spans._replace(permits=spans.permits & ~GLUE))
    assert system.decode(source).scores.tolist() == expected.scores.tolist()

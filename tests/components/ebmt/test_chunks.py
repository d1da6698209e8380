from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from hcmt.components.alignment.chunks import align_chunks, boost, chunk_rows, word_tables
from hcmt.components.alignment.lexicon import estimate_lexicon
from hcmt.components.ebmt.evidence import CHUNKS, PHRASE, TEMPLATE
from hcmt.components.ebmt.fragments import FEATURES
from tests.components.ebmt.toy import (
    chunked,
    example_base,
    link_rows,
    random_links,
    random_pairs,
    random_starts,
)


def test_the_boost_is_the_power_mean_of_each_words_best_probability():
    source, target, links = random_pairs(np.random.default_rng(0), 12, 3)
    lexicon = estimate_lexicon(source, target, links)
    words = zip(lexicon.source_words, lexicon.target_words, strict=True)
    probability = dict(zip(words, lexicon.source_given_target, strict=True))
    pairs = np.array(list(np.ndindex(12, 12)))
    expected = [
        np.mean([max(probability.get((f, e), 0) for e in target[b]) ** 3 for f in source[a]]) ** (1 / 3)
        for a, b in pairs
    ]
    table = word_tables(lexicon, source, target)[0]
    assert boost(table, source, target, pairs.T, 3) == pytest.approx(expected, abs=1e-6)


def test_word_probabilities_align_chunks_that_are_each_seen_once_against_the_diagonal():
    _, source, source_starts = chunked(["a b | c | d e", "c d | a"])
    _, target, target_starts = chunked(["D E | C | the A B", "A | C D"])
    links = link_rows([[(0, 4), (1, 5), (2, 2), (3, 0), (4, 1)], [(0, 1), (1, 2), (2, 0)]])
    found = align_chunks(
        source, target, (source_starts, target_starts), estimate_lexicon(source, target, links), 2
    )
    assert found.tolist() == [[[0, 2], [1, 1], [2, 0]], [[0, 1], [1, 0]]]


def test_chunk_sequence_pairs_are_the_enumerated_consistent_ones():
    random = np.random.default_rng(1)
    source, target, links = random_pairs(random, 40, 7)
    starts = random_starts(random, source), random_starts(random, target)
    chunk_links = random_links(random, chunk_rows(source, starts[0])[1], chunk_rows(target, starts[1])[1])
    base, cuts, expected = example_base(source, target, links, starts, chunk_links), [], []
    for pair, own in enumerate(chunk_links.tolist()):
        edges, target_edges = (
            np.flatnonzero([*side.with_values(opens)[pair], True])
            for side, opens in zip((source, target), starts, strict=True)
        )
        for a, b in combinations(range(len(edges)), 2):
            cuts.append([pair, edges[a], edges[b], 0, 0])
            for c, d in combinations(range(len(target_edges)), 2):
                if all((a <= i < b) == (c <= j < d) for i, j in own) and {c, d - 1} <= {j for _, j in own}:
                    expected.append([*cuts[-1][:3], target_edges[c], target_edges[d]])
    assert len(expected) > 20
    assert base.chunk_pairs.project(base.examples, np.array(cuts))[0].tolist() == expected


def translations(sources, targets, links, line, **settings):
    """The fragments of the whole line, and their kinds."""
    (vocabulary, source, source_starts), (words, target, target_starts) = chunked(sources), chunked(targets)
    starts, links = (source_starts, target_starts), link_rows(links)
    chunk_links = align_chunks(source, target, starts, estimate_lexicon(source, target, links), 2)
    _, sentence, opens = chunked([line], vocabulary)
    found = example_base(source, target, links, starts, chunk_links, **settings).fragments(sentence, opens)
    ((_, _, first, count),) = found.spans[found.spans[:, 1] == len(opens)]
    texts = list(map(" ".join, words.decode(found.targets)))
    return {texts[row]: found.kinds[row] for row in range(first, first + count)}


def test_a_chunk_drops_the_case_marker_and_brings_the_article_as_in_the_paper():
    corpus = ["sa-moo-sil yi | keu-da"], ["the office | is big"], [[(0, 1), (2, 2), (2, 3)]]
    assert translations(*corpus, "sa-moo-sil yi", chunks_first=True) == {"the office": CHUNKS}
    assert translations(*corpus, "sa-moo-sil yi") == {"office": PHRASE, "the office": CHUNKS}
    assert translations(*corpus, "sa-moo-sil | yi") == {"office": PHRASE, "the office": PHRASE}


def test_chunks_take_no_translation_away_and_count_no_example_twice():
    corpus = ["sa-moo-sil yi | keu-da"], ["the office | is big"], [[(0, 1), (2, 2), (2, 3)]]
    (_, source, starts), (_, target, target_starts) = chunked(corpus[0]), chunked(corpus[1])
    chunk_links = link_rows([[(0, 0), (1, 1)]])
    base = example_base(source, target, link_rows(corpus[2]), (starts, target_starts), chunk_links)
    found, plain = base.fragments(source, starts), replace(base, chunk_pairs=None).fragments(source, None)
    assert CHUNKS in found.kinds
    assert sorted(
        zip(found.targets.tolist(), found.features[:, : len(FEATURES)].tolist(), strict=True)
    ) == sorted(zip(plain.targets.tolist(), plain.features.tolist(), strict=True))


def test_a_template_translates_in_the_office_from_in_the_school_and_office_as_in_the_paper():
    sources, targets = ["in the school", "office", "in the"], ["hak-gyo e", "sa-moo-sil", "e"]
    corpus = sources, targets, [[(0, 1), (2, 0)], [(0, 0)], [(0, 0)]]
    assert translations(*corpus, "in the office") == {"sa-moo-sil e": TEMPLATE}
    assert translations(*corpus, "in the office", templates=False) == {}
    assert translations(*corpus, "in the school") == {"hak-gyo e": CHUNKS}

from itertools import combinations

import numpy as np
import pytest

from hcmt.components.ebmt.dictionary import UNEXPLAINED
from hcmt.components.ebmt.phrasal import LOOSE_WORDS, align_phrases, widen
from hcmt.components.ebmt.suffixes import SuffixArray
from hcmt.core.ragged import Ragged
from tests.components.ebmt.toy import example_base, random_pairs


def spans(length):
    return combinations(range(length + 1), 2)


def test_the_suffix_array_finds_exactly_the_occurrences_inside_sentences():
    random = np.random.default_rng(0)
    rows = [random.integers(3, 5, length).tolist() for length in (9, 0, 1, 80, 4)] + [[3] * 70, [3] * 20]
    text = Ragged.from_rows(rows)
    phrases = [
        text.values[start : start + length].tolist() for start in range(0, 180, 3) for length in (1, 3, 6, 32)
    ]
    index = SuffixArray.of(text)
    for phrase, first, count in zip(phrases, *index.find(Ragged.from_rows(phrases)), strict=True):
        expected = [
            offset + start
            for offset, row in zip(text.offsets, rows, strict=False)
            for start in range(len(row))
            if row[start : start + len(phrase)] == phrase
        ]
        assert sorted(index.order[first : first + count]) == expected


def loss(links, scores, source, target):
    """Each word's best log probability by any link, less that by a link which the spans leave whole."""
    whole = [(i in source) == (j in target) for i, j in links]
    total = 0
    for side in range(2):
        for word in {link[side] for link in links}:
            own = [n for n, link in enumerate(links) if link[side] == word]
            total += max(scores[own, side]) - max([UNEXPLAINED, *(scores[n, side] for n in own if whole[n])])
    return total


def test_the_phrasal_aligner_finds_the_enumerated_span_of_least_loss():
    source, target, links = random_pairs(np.random.default_rng(1), 25, 7)
    examples = example_base(source, target, links).examples
    cuts = np.array([(pair, *span, 0, 0) for pair, n in enumerate(source.lengths) for span in spans(n)])
    aligned, losses = align_phrases(examples, cuts, 4)
    assert 0 < np.isfinite(losses).mean() < 1
    for (pair, start, end, low, high), found in zip(aligned, losses.sum(1), strict=True):
        own, scores = links[pair].tolist(), links.with_values(examples.link_scores)[pair]
        candidates = {
            (a, b): loss(own, scores, range(start, end), range(a, b))
            for a, b in spans(len(target[pair]))
            if b - a <= 4 and any(start <= i < end and a <= j < b for i, j in own)
        }
        assert found == pytest.approx(min(candidates.values(), default=np.inf), abs=1e-3)
        assert candidates.get((low, high), np.inf) == pytest.approx(found, abs=1e-3)


def test_a_target_span_widens_over_unlinked_words_only():
    source, target, links = random_pairs(np.random.default_rng(2), 20, 7)
    cuts = np.array([(pair, 0, 1, *span) for pair, n in enumerate(target.lengths) for span in spans(n)])
    wider, origins = widen(example_base(source, target, links).examples, cuts)
    for index, (pair, _, _, low, high) in enumerate(cuts):
        expected = [
            [a, b]
            for a, b in spans(len(target[pair]))
            if a <= low and high <= b <= high + LOOSE_WORDS - (low - a)
            if not {*range(a, low), *range(high, b)} & set(links[pair][:, 1])
        ]
        assert sorted(wider[origins == index, 3:].tolist()) == expected

from collections import Counter

import numpy as np
import pytest

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.ranking.rescoring.consensus import consensus, posteriors


def ngrams(words, order):
    return Counter(tuple(words[start : start + order]) for start in range(len(words) - order + 1))


def by_definition(words, evidence):
    length, precision = sum(share * len(other) for other, share in evidence), 1
    for order in range(1, 5):
        counts = ngrams(words, order)
        expected = {
            gram: sum(share * ngrams(other, order)[gram] for other, share in evidence) for gram in counts
        }
        precision *= (sum(min(counts[gram], expected[gram]) for gram in counts) + 1) / (counts.total() + 1)
    return length * precision**0.25 * min(np.exp(1 - (length + 1) / (len(words) + 1)), 1)


def test_consensus_is_bleu_against_the_expected_counts():
    for seed in range(20):
        random = np.random.default_rng(seed)
        offsets = offsets_of(random.integers(1, 7, 4))
        rows = [random.integers(-1, 3, random.integers(9)).tolist() for _ in range(offsets[-1])]
        shares = posteriors(offsets, random.normal(size=len(rows)))
        assert np.add.reduceat(shares, offsets[:-1]) == pytest.approx(1)
        expected = [
            by_definition(words, list(zip(rows[first:stop], shares[first:stop], strict=True)))
            for first, stop in zip(offsets, offsets[1:], strict=False)
            for words in rows[first:stop]
        ]
        assert consensus(offsets, Ragged.from_rows(rows), shares) == pytest.approx(expected)


def test_several_alike_translations_outvote_a_likelier_odd_one():
    rows = Ragged.from_rows([[9, 8, 7, 6, 5], [1, 2, 3, 4, 5], [1, 2, 3, 4, 6], [0, 2, 3, 4, 5]])
    assert consensus(np.array([0, 4]), rows, np.array([0.34, 0.22, 0.22, 0.22])).argmax() == 1

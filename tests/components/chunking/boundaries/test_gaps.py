from itertools import pairwise

import numpy as np

from hcmt.components.chunking.boundaries.gap_counts import GapCounts
from hcmt.components.chunking.boundaries.gaps import chunk_boundaries, loose_gaps
from hcmt.core.ragged import Ragged

# Words f1 to f7, with all that the paper's text says of its Figure 1: nothing is aligned to e2, which lies
# between the links of f1 and f2; (f1, f2) and (f6, f7) run left to right, and (f3, f4, f5) right to left.
FIGURE_WORDS = Ragged.from_rows([range(1, 8)])
FIGURE_LINKS = Ragged.from_rows([list(enumerate([0, 2, 5, 4, 3, 6, 7]))], np.int16)


def plain_boundaries(length, links):
    boundaries = [word == length - 1 for word in range(length)]
    for left, right in pairwise(sorted({i for i, _ in links})):
        a, b = ([j for i, j in links if i == word] for word in (left, right))
        boundaries[right - 1] = any(max(a) < j < min(b) or max(b) < j < min(a) for _, j in links)
    return boundaries


def test_figure_1_has_three_chunks():
    assert FIGURE_WORDS.values[chunk_boundaries(FIGURE_WORDS, FIGURE_LINKS)].tolist() == [2, 5, 7]


def test_figure_1_gives_the_counts_that_the_paper_lists():
    counts = GapCounts.collect(FIGURE_WORDS, chunk_boundaries(FIGURE_WORDS, FIGURE_LINKS))
    pairs = [divmod(pair, 1 << 32) for pair in counts.pairs[:-1].tolist()]
    expected = {pair: [0, 1] if pair in [(2, 3), (5, 6)] else [1, 0] for pair in pairwise(range(1, 8))}
    assert dict(zip(pairs, counts.pair_counts[:-1].tolist(), strict=True)) == expected
    assert np.flatnonzero(counts.left_counts[:, 1]).tolist() == [1, 3, 6]
    assert np.flatnonzero(counts.right_counts[:, 1]).tolist() == [2, 5, 7]


def test_features_lean_as_the_counts_do_and_are_zero_for_the_unseen():
    thrice = np.zeros(3, int)
    words = FIGURE_WORDS.take(thrice)
    counts = GapCounts.collect(words, chunk_boundaries(words, FIGURE_LINKS.take(thrice)))
    features = counts.features(Ragged.from_rows([[1, 2, 3, 99, 98, 6, 0]]))
    assert features.dtype == np.float32
    assert np.sign(features[:5]).tolist() == [
        [-1, -1, -1, 1],
        [1, 1, 1, 1],
        [0, 0, -1, 0],
        [0, 0, 0, 0],
        [0, 1, 0, 0],
    ]


def test_boundaries_are_those_of_the_plain_definition():
    random = np.random.default_rng(1)
    lengths = random.integers(0, 9, 1000)
    alignments = [
        random.integers(0, (n or 1, 8), (n and random.integers(n + 3), 2)).tolist() for n in lengths
    ]
    words = Ragged.from_rows([0] * length for length in lengths)
    found = words.with_values(chunk_boundaries(words, Ragged.from_rows(alignments, np.int16)))
    assert found.tolist() == [plain_boundaries(*case) for case in zip(lengths, alignments, strict=True)]


def test_only_aligned_neighbours_that_keep_their_order_hold_together():
    assert FIGURE_WORDS.values[~loose_gaps(FIGURE_WORDS, FIGURE_LINKS)].tolist() == [1, 6]
    third_unaligned = Ragged.from_rows([[(0, 0), (1, 1), (3, 2), (4, 3)]], np.int16)
    assert loose_gaps(Ragged.from_rows([range(5)]), third_unaligned).tolist() == [
        False,
        True,
        True,
        False,
        True,
    ]

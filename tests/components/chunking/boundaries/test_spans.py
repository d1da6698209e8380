from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest

from hcmt.components.chunking.boundaries.spans import TAG_NAMES, join_words, translation_span_tags
from hcmt.core.ragged import Ragged


def spelled_tags(lengths, alignments, **options):
    source = Ragged.from_rows([0] * length for length in lengths)
    tags = translation_span_tags(source, Ragged.from_rows(alignments, np.int16), **options)
    return ["".join(TAG_NAMES[tag] for tag in row) for row in source.with_values(tags)]


def is_span(links, first, last, strict):
    rows = [[t for s, t in links if s == word] for word in range(first, last + 1)]
    if not rows[0] or not rows[-1]:
        return False
    rows = [row for row in rows if row]
    low, high = min(map(min, rows)), max(map(max, rows))
    closed = all(first <= s <= last for s, t in links if low <= t <= high)
    ordered = all((max if strict else min)(left) <= min(right) for left, right in pairwise(rows))
    return first == last or (closed and ordered)


def enumerated_tags(length, links, strict):
    spans = [
        span for span in combinations_with_replacement(range(length), 2) if is_span(links, *span, strict)
    ]
    maximal = [(a, b) for a, b in spans if not any(c <= a and b <= d and (c, d) != (a, b) for c, d in spans)]
    assert all(left[1] < right[0] for left, right in pairwise(maximal))
    edges = [0, *(first for first, _ in maximal[1:]), length]
    sizes = [stop - start for start, stop in pairwise(edges) if stop > start]
    return "".join("s" if size == 1 else "b" + "m" * (size - 2) + "e" for size in sizes)


def random_alignment(random):
    length = int(random.integers(0, 9))
    count = random.integers(0, length + 4) if length else 0
    sources = random.integers(0, max(length, 1), count)
    return length, [(int(s), int(max(0, s + random.integers(-2, 3)))) for s in sources]


@pytest.mark.parametrize("strict", [False, True])
def test_tags_mark_the_maximal_enumerated_spans(strict):
    random = np.random.default_rng(1)
    lengths, alignments = zip(*(random_alignment(random) for _ in range(1500)), strict=True)
    expected = [enumerated_tags(*case, strict) for case in zip(lengths, alignments, strict=True)]
    assert spelled_tags(lengths, alignments, strict=strict) == expected


def test_figure_5_has_four_translation_spans():
    # 她 将 成为 印度 有史以来 的 首位 女 总统: she will become the first female president in India's history
    links = [(0, 0), (1, 1), (2, 2), (3, 8), (4, 9), (5, 7), (6, 3), (6, 4), (7, 5), (8, 6)]
    assert spelled_tags([9], [links]) == ["bme" + "be" + "s" + "bme"]


def test_a_link_that_crosses_only_an_upper_bound_is_pseudo_monotone_but_not_monotone():
    links = [(0, 0), (0, 2), (1, 1)]
    assert spelled_tags([2], [links]) == ["be"]
    assert spelled_tags([2], [links], strict=True) == ["ss"]


def test_join_words_overwrites_dirty_buffers_and_stays_inside_them():
    joins, scratch = np.full(7, 9, np.uint8), np.full(20, 77, np.int32)
    join_words(np.array([(4, 0), (1, 1), (2, 2)], np.int16), 5, joins, scratch)
    assert joins.tolist() == [0, 1, 1, 1, 0, 0, 9]
    assert (scratch[2 * (5 + 3) :] == 77).all()

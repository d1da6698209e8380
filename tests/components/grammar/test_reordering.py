from itertools import combinations, product

import numpy as np
import pytest

from hcmt.components.grammar.reordering import (
    CHUNK_SMOOTHING,
    PHRASE_SMOOTHING,
    chunk_orientations,
    phrase_orientations,
)
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import STRUCTURAL_TARGETS
from hcmt.core.ragged import Ragged
from tests.rules import Rule, rules_of, table_from_rules


def smoothed(counts, strength):
    counts = np.reshape(counts, (-1, 2, 3))
    overall = (counts.sum(0) + 1) / (counts.sum((0, 2)) + 3)[:, None]
    return np.log((counts + strength * overall) / (counts.sum(2, keepdims=True) + strength)).reshape(-1, 6)


def occurrences(source, target, links):
    """Each consistent phrase pair, with its orientation towards the previous and the next target word."""
    points = {*links, (-1, -1), (len(source), len(target))}
    spans = (combinations(range(len(side) + 1), 2) for side in (source, target))
    for (left, right), (low, high) in product(*spans):
        inside = [(left <= word < right, low <= partner < high) for word, partner in links]
        if (True, True) in inside and all(first == second for first, second in inside):
            corners = [((left - 1, low - 1), (right, low - 1)), ((right, high), (left - 1, high))]
            turns = [
                {(True, False): 0, (False, True): 1}.get((a in points, b in points), 2) for a, b in corners
            ]
            yield (tuple(source[left:right]), tuple(target[low:high])), turns


def test_phrase_orientations_are_counted_from_the_links_at_their_corners():
    random = np.random.default_rng(0)
    source, target = (
        [random.integers(3, 6, random.integers(1, 6)).tolist() for _ in range(400)] for _ in "st"
    )
    links = [
        [link for link in np.ndindex(len(words), len(partners)) if random.random() < 0.25]
        for words, partners in zip(source, target, strict=True)
    ]
    seen = [found for pair in zip(source, target, links, strict=True) for found in occurrences(*pair)]
    kept = [*dict(seen[::2]), ((7,), (7,))]  # a table lacks some pairs, and has some that no text holds
    table = table_from_rules([Rule(*sides, (0,)) for sides in kept], ["only"])
    rows = {(rule.source, rule.target): row for row, rule in enumerate(rules_of(table))}
    counts = np.zeros((len(rows), 6))
    for sides, (previous, following) in seen:
        if sides in rows:
            counts[rows[sides], [previous, 3 + following]] += 1
    settings = RuleSettings(max_unaligned_source=5, max_unaligned_target=5)
    texts = Ragged.from_rows(source), Ragged.from_rows(target), Ragged.from_rows(links, np.int16)
    found = phrase_orientations(table, *texts, settings)
    assert counts.sum(0).min() > 5
    assert found[len(STRUCTURAL_TARGETS) :] == pytest.approx(smoothed(counts, PHRASE_SMOOTHING), abs=1e-5)
    assert not found[: len(STRUCTURAL_TARGETS)].any()


def test_chunk_orientations_belong_to_a_chunks_first_word_and_to_the_last_of_the_one_before():
    # [3 4] [5 6] [7 8] [9] is translated in the order 1, 3, 2, 4. The second sentence has no link.
    links = Ragged.from_rows([list(enumerate([0, 1, 4, 5, 2, 3, 6])), [], [(0, 0)]], np.int16)
    counts = np.zeros((10, 6))
    counts[[3, 7, 5, 9, 4], [0, 2, 1, 2, 0]] = 1
    counts[[4, 8, 6], [5, 4, 5]] = 1
    found = chunk_orientations(Ragged.from_rows([range(3, 10), [5, 6], [4]]), links, 10)
    assert found == pytest.approx(smoothed(counts, CHUNK_SMOOTHING), abs=1e-5)

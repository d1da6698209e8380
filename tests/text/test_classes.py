import math
from collections import Counter

import numpy as np
import pytest

from hcmt.core.ragged import Ragged
from hcmt.text import classes as module
from hcmt.text.classes import FIRST_CLASS, induce_classes
from hcmt.text.vocabulary import BEGIN, END, UNKNOWN


def log_likelihood(rows, classes):
    """Of the class bigram model, but for a term that no clustering changes."""
    pairs = Counter(
        (classes[a], classes[b]) for row in rows for a, b in zip([BEGIN, *row], [*row, END], strict=True)
    )
    sizes = Counter(classes[word] for row in rows for word in row)
    return sum(n * math.log(n) for n in pairs.values()) - 2 * sum(n * math.log(n) for n in sizes.values())


@pytest.mark.parametrize(("seed", "tabled"), [(0, 1000), (1, 1000), (2, 8)])
def test_no_single_move_improves_the_clustering(seed, tabled, monkeypatch):
    monkeypatch.setattr(module, "TABLED_COUNTS", tabled)
    random = np.random.default_rng(seed)
    rows = [(3 + random.zipf(1.4, random.integers(1, 9)) % 15).tolist() for _ in range(60)]
    classes = induce_classes(Ragged.from_rows([[], *rows, []]), 18, 4, seed=seed, iterations=50).tolist()
    best = log_likelihood(rows, classes)
    for word in (word for word in range(18) if classes[word] >= FIRST_CLASS):
        for label in range(FIRST_CLASS, FIRST_CLASS + 4):
            assert log_likelihood(rows, [*classes[:word], label, *classes[word + 1 :]]) <= best + 1e-5


def test_words_that_fill_the_same_slot_share_a_class():
    slots = 3 + np.arange(24).reshape(3, 8)
    rows = slots[np.arange(3), np.random.default_rng(0).integers(8, size=(300, 3))]
    classes = induce_classes(Ragged.from_rows(rows), 27, 3, seed=1)[slots]
    assert sorted(map(tuple, classes.tolist())) == [(label,) * 8 for label in (3, 4, 5)]


def test_edges_keep_their_own_classes_and_rare_words_share_the_unknown_words():
    classes = induce_classes(Ragged.from_rows([[3, 4], [3, 4, 3, 5]]), 7, 10, seed=1)
    assert classes.dtype == np.int32
    assert classes.tolist() == [UNKNOWN, BEGIN, END, 3, 4, UNKNOWN, UNKNOWN]
    assert induce_classes(Ragged.from_rows([]), 4, 10, seed=1).tolist() == [UNKNOWN, BEGIN, END, UNKNOWN]

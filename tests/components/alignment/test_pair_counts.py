import numpy as np
import pytest

from hcmt.components.alignment.pair_counts import PairCounter, pack, unpack
from tests.memory import peak_memory


def random_tallies(count, words):
    first, second, sums, squares = np.random.default_rng(1).integers(0, words, (4, count))
    return np.column_stack([pack(first, second), sums, squares])


@pytest.mark.parametrize("memory", [1, 1 << 18, 1 << 30])
def test_totals_are_exact_whatever_the_budget_and_no_file_is_left(memory, tmp_path):
    tallies = random_tallies(30_000, 120)
    counter = PairCounter(memory, tmp_path)
    for part in np.array_split(tallies, 7):
        counter.add(part)
    assert any(tmp_path.iterdir()) == (memory < 1 << 30)
    totals = np.concatenate(list(counter.drain()))
    pairs, ids = np.unique(tallies[:, 0], return_inverse=True)
    expected = np.column_stack([pairs, np.bincount(ids, tallies[:, 1]), np.bincount(ids, tallies[:, 2])])
    np.testing.assert_array_equal(totals[np.argsort(totals[:, 0])], expected)
    assert not any(tmp_path.iterdir())


def test_counting_far_more_pairs_than_fit_stays_within_the_budget(tmp_path):
    tallies, memory = random_tallies(500_000, 10_000), 2 << 20

    def count():
        counter = PairCounter(memory, tmp_path)
        counter.add(tallies)
        return sum(part[:, 1].sum() for part in counter.drain())

    total, peak = peak_memory(count)
    assert total == tallies[:, 1].sum()
    assert peak < memory


def test_unpack_undoes_pack():
    first, second = np.array([0, 7, 2**31 - 2], np.int32), np.array([0, 2**31 - 1, 3], np.int32)
    np.testing.assert_array_equal(unpack(pack(first, second)), (first, second))

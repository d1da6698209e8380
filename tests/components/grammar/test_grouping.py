import numpy as np
import pytest

from hcmt.components.grammar.grouping import group, row_keys, sort_order


@pytest.mark.parametrize("count", [0, 1, 2, 3000])
def test_the_radix_sort_is_numpys_stable_sort(count):
    random = np.random.default_rng(count)
    columns = [random.integers(-(2**31), 2**31, 5, np.int32), np.zeros(5, int), random.integers(0, 2**63, 5)]
    columns = [random.choice(values, count) for values in columns]
    assert sort_order(columns).tolist() == np.lexsort(columns[::-1]).tolist()


def test_equal_rows_are_grouped_in_order_of_first_appearance():
    rows = np.random.default_rng(0).integers(-6, 6, (3000, 3))
    numbers = {}
    expected = [numbers.setdefault(tuple(row), len(numbers)) for row in rows.tolist()]
    groups = group(row_keys(rows))
    assert groups.of_row.tolist() == expected
    assert list(map(tuple, rows[groups.first_rows].tolist())) == list(numbers)

import numpy as np

from hcmt.components.grammar.grouping import group, row_keys


def test_equal_rows_are_grouped_in_order_of_first_appearance():
    rows = np.random.default_rng(0).integers(-6, 6, (3000, 3))
    numbers = {}
    expected = [numbers.setdefault(tuple(row), len(numbers)) for row in rows.tolist()]
    groups = group(row_keys(rows))
    assert groups.of_row.tolist() == expected
    assert list(map(tuple, rows[groups.first_rows].tolist())) == list(numbers)

import numpy as np
import pytest

from hcmt.core.sorting import sort_order


@pytest.mark.parametrize("count", [0, 1, 2, 3000])
def test_the_radix_sort_is_numpys_stable_sort(count):
    random = np.random.default_rng(count)
    columns = [random.integers(-(2**31), 2**31, 5, np.int32), np.zeros(5, int), random.integers(0, 2**63, 5)]
    columns = [random.choice(values, count) for values in columns]
    assert sort_order(columns).tolist() == np.lexsort(columns[::-1]).tolist()

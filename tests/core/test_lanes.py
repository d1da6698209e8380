"""Each compiled step on lanes does what its Python form says."""

import numba
import numpy as np
import pytest

from hcmt.core import lanes
from hcmt.core.lanes import LANES


def both_forms(step):
    return numba.njit(lambda *arguments: step(*arguments)), step.python_form


@pytest.mark.parametrize("kind", [np.float32, np.int64])
def test_a_comparison_gives_a_bit_for_each_lane(kind):
    values = np.random.default_rng(0).integers(-3, 3, 3 * LANES).astype(kind)
    if kind is np.float32:
        values[::5] = np.nan
    compiled, plain = both_forms(lanes.lanes_reaching)
    masks = [compiled(values, start, kind(0)) for start in range(2 * LANES)]
    assert masks == [plain(values, start, kind(0)) for start in range(2 * LANES)]
    assert len(set(masks)) > LANES


@pytest.mark.parametrize("kind", [np.float32, np.int32])
def test_adding_and_filling_write_their_own_lanes_alone(kind):
    values, results = np.arange(3 * LANES, dtype=kind), []
    for add, fill in zip(both_forms(lanes.add_lanes), both_forms(lanes.fill_lanes), strict=True):
        results.append(np.zeros(3 * LANES, kind))
        add(results[-1], 3, values, 7, kind(-2))
        fill(results[-1], LANES + 5, kind(9))
    assert results[0].tolist() == results[1].tolist() == [0] * 3 + [*range(5, 21), 0, 0] + [9] * 16 + [0] * 11


@pytest.mark.parametrize("columns", [1, 4, 5, 17])
def test_a_padded_row_is_copied_whole(columns):
    source = np.arange(3 * lanes.padded_width(columns), dtype=np.int32).reshape(3, -1)
    assert source.shape[1] >= columns
    for copy in both_forms(lanes.copy_row):
        out = np.zeros_like(source)
        copy(out, 1, source, 2)
        assert out.tolist() == [[0] * source.shape[1], source[2].tolist(), [0] * source.shape[1]]


def test_the_lanes_of_a_mask_are_counted_and_found():
    for count, first in zip(both_forms(lanes.lane_count), both_forms(lanes.first_lane), strict=True):
        assert [count(0), count(0b10110), count(1 << 47)] == [0, 3, 1]
        assert [first(1), first(0b10100), first(~0xFFFF)] == [0, 2, 16]

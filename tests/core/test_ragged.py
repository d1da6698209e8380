import numpy as np
import pytest

from hcmt.core.ragged import Ragged

ROWS = [[], [1, 2, 3], [], [4], [5, 6], []]


def test_rows_come_back_as_they_went_in():
    rows = Ragged.from_rows(ROWS)
    assert rows.tolist() == [row.tolist() for row in rows] == ROWS
    assert rows[-2].tolist() == [5, 6]
    assert rows.row_ids().tolist() == [1, 1, 1, 3, 4, 4]
    with pytest.raises(IndexError):
        rows[len(ROWS)]


@pytest.mark.parametrize("picks", [[], [0], [4, 4, 2, 1]])
def test_take_is_indexing_a_list(picks):
    assert Ragged.from_rows(ROWS).take(np.array(picks, np.int64)).tolist() == [ROWS[row] for row in picks]


@pytest.mark.parametrize("cut", range(len(ROWS) + 1))
def test_slices_concatenate_to_the_whole(cut):
    rows = Ragged.from_rows(ROWS)
    first, second = rows.slice(0, cut), rows.slice(cut, len(rows))
    assert second.tolist() == ROWS[cut:]
    assert Ragged.concatenate([first, second]).tolist() == ROWS

import numpy as np
import pytest

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_array, load_json, load_ragged, save_array, save_json, save_ragged


@pytest.mark.parametrize("rows", [[], [[], []], [[1], [], [2, 3]]])
def test_rows_survive_saving(tmp_path, rows):
    save_ragged(tmp_path / "new", "rows", Ragged.from_rows(rows))
    assert load_ragged(tmp_path / "new", "rows").tolist() == rows


def test_writing_to_a_loaded_array_leaves_its_file_alone(tmp_path):
    save_array(tmp_path, "array", np.arange(3))
    load_array(tmp_path, "array")[:] = 7
    assert load_array(tmp_path, "array").tolist() == [0, 1, 2]


def test_a_pickle_is_refused(tmp_path):
    np.save(tmp_path / "array.npy", np.array([{}], object))
    with pytest.raises(HcmtError, match="array.npy"):
        load_array(tmp_path, "array")


@pytest.mark.parametrize("kept", [0, 0.5, 0.95])
def test_a_truncated_file_is_named(tmp_path, kept):
    save_array(tmp_path, "a", np.arange(100))
    save_json(tmp_path, "a", ["茶"] * 100)
    for path, load in ((tmp_path / "a.npy", load_array), (tmp_path / "a.json", load_json)):
        path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
        with pytest.raises(HcmtError, match=path.name):
            load(tmp_path, "a")

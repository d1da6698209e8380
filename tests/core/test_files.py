import pytest

from hcmt.core import files
from hcmt.core.errors import HcmtError
from tests import windows


@windows.enforced
def test_an_output_waits_for_a_reader_of_the_earlier_one_but_not_for_ever(tmp_path, monkeypatch, refused):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    with path.open() as reader:
        monkeypatch.setattr(files.time, "sleep", lambda _: None)
        with pytest.raises(HcmtError, match="close any program"):
            files.write_bytes(path, b"new")
        assert [entry.read_bytes() for entry in tmp_path.iterdir()] == [b"old"]
        monkeypatch.setattr(files.time, "sleep", lambda _: reader.close())
        files.write_bytes(path, b"new")
    assert path.read_bytes() == b"new"
    refused.clear()

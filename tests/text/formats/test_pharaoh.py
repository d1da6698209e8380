import numpy as np
import pytest

from benchmarks.alignment import alignment_error_rate
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.text.formats import pharaoh
from hcmt.text.formats.pharaoh import format_links, read_links


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(pharaoh, "LINES_PER_BLOCK", 2)

    def read(text, source_lengths=(3, 3, 3), target_lengths=(4, 4, 4), encoding="utf-8"):
        (tmp_path / "my.links").write_bytes(text.encode(encoding))
        return read_links(tmp_path / "my.links", np.array(source_lengths), np.array(target_lengths))

    return read


def test_links_are_read_sorted_and_distinct_and_written_back(read):
    links = read("2-3 0-1 0-0 2-3\n\n1-2\n")
    assert links.values.dtype == np.int16
    assert links.tolist() == [[[0, 0], [0, 1], [2, 3]], [], [[1, 2]]]
    assert list(format_links(links)) == ["0-0 0-1 2-3", "", "1-2"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_marks_line_endings_and_stray_space_change_nothing(read, encoding):
    links = read(" 0-0\t1-1  \r\n2-2\u00a00-3\r\n1-0\r\n\r\n", encoding=encoding)
    assert list(format_links(links)) == ["0-0 1-1", "0-3 2-2", "1-0"]


def test_the_line_of_a_dropped_pair_is_ignored(read):
    links = read("0-0\n70-80 junk\n1-1\n", (3, 0, 3), (4, 0, 4))
    assert list(format_links(links)) == ["0-0", "", "1-1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0-0\n0-0\n1-1 3-0\n", r"my.links, line 3: link 3-0 lies outside a pair of 3 source and 4 target"),
        ("0-0\n0-65536\n0-0\n", r"line 2: link 0-65536 lies outside"),
        ("0-0\n0-0\n0-0 1:1\n", r"my.links, line 3: '1:1' is not a link"),
        ("0-0 1-2-3\n0-0\n0-0\n", r"line 1: '1-2-3' is not a link"),
        ("0-0\n-1-2\n0-0\n", r"line 2: '-1-2' is not a link"),
        ("0-0\n0-0\n", r"my.links has 2 lines but the training text has 3"),
        ("0-0\n0-0\n0-0\n\n0-0\n", r"has 5 lines but the training text has 3"),
        ("", r"has 0 lines"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(read, text, message):
    with pytest.raises(HcmtError, match=message):
        read(text)


def test_error_rate_forgives_possible_links_and_misses_only_sure_ones():
    found = Ragged.from_rows([[(0, 0), (1, 1), (2, 2)], [(1, 2)]])
    sure = Ragged.from_rows([[(0, 0), (1, 2)], [(0, 0)]])
    possible = Ragged.from_rows([[(1, 1)], [(5, 5)]])
    assert alignment_error_rate(found, sure, possible) == pytest.approx(1 - (1 + 2) / (4 + 3))
    assert alignment_error_rate(found, sure) == pytest.approx(1 - (1 + 1) / (4 + 3))
    assert alignment_error_rate(sure, sure) == 0

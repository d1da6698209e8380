import gzip

import pytest
import sacrebleu

from hcmt.cli import compare
from tests.runs import SAMPLE, read, write

REFERENCE = read(SAMPLE / "test.zh")[:30]
BASELINE, SYSTEM = ([" ".join(line.split()[cut:]) for line in REFERENCE] for cut in (2, 1))


@pytest.fixture
def compared(tmp_path, capsys):
    def compared(system, *options, status=0):
        (tmp_path / "system").write_bytes(system)
        files = write(tmp_path / "base", BASELINE), tmp_path / "system", write(tmp_path / "ref", REFERENCE)
        assert compare.main([*map(str, files), *options]) == status
        return capsys.readouterr()[status]

    return compared


def test_both_scores_are_sacrebleus_and_a_gain_on_every_line_is_significant(compared):
    lines = compared("\n".join(SYSTEM).encode()).splitlines()
    for line, output in zip(lines, (BASELINE, SYSTEM), strict=False):
        assert line.endswith(f" {sacrebleu.corpus_bleu(output, [REFERENCE], tokenize='zh').score:.2f}")
    assert "p = 0.002" in lines[3]
    assert f"p = {2 / 2**30:.3g}; of 30 sentences the system is better on 30 and worse on 0" in lines[4]


def test_padding_with_the_source_is_shown_and_warned_of(compared, tmp_path):
    source = write(tmp_path / "source", ["untranslated words"] * 30)
    padded = "\n".join(line + " untranslated" * 9 for line in REFERENCE).encode()
    assert "copied" not in compared(padded).splitlines()[-2]
    baseline, system = compared(padded, "--source", str(source)).splitlines()[-2:]
    assert ", 0% of words copied (warning: unusually short," in baseline
    assert "warning: unusually long, and the references copy only 0%" in system


def test_a_file_does_not_differ_from_itself(compared):
    assert compared("\n".join(BASELINE).encode()).replace(";", ",").count("p = 1,") == 2


def test_encodings_and_layouts_do_not_change_the_result(compared):
    text = "\n".join(SYSTEM)
    expected = compared(text.encode())
    assert compared((text + "\n\n\n").replace("\n", "\r\n").encode("utf-16")) == expected
    assert compared(gzip.compress(text.encode("gb18030")), "--encoding", "gb18030") == expected
    assert "--encoding=gb18030" in compared(text.encode("gb18030"), status=1)


def test_unequal_line_counts_are_refused_with_both_files_and_counts(compared, tmp_path):
    error = compared("\n".join(SYSTEM[1:]).encode(), status=1)
    assert f"{tmp_path / 'system'} has 29 lines but {tmp_path / 'base'} has 30" in error

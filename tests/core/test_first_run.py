import json
import subprocess
from unittest.mock import Mock

import pytest

from hcmt.core import first_run
from tests.runs import QUICK, QUICK_CHUNKER, SAMPLE, arguments, read, start, write, write_corpus

pytestmark = pytest.mark.slow

CALLS = json.loads(first_run.CALLS.read_bytes())


@pytest.fixture
def workers(monkeypatch):
    """The commands of the workers that a first miss in the cache would start, on four cores."""
    started = []
    monkeypatch.setattr(first_run, "available_cores", lambda: 4)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: started.append(command) or Mock())
    return started


@pytest.mark.parametrize(("threads", "count"), [("", 3), ("2", 1), ("1", 0)])
def test_a_first_run_says_so_and_starts_a_worker_for_each_other_core(
    workers, monkeypatch, caplog, threads, count
):
    monkeypatch.setenv("OMP_NUM_THREADS", threads)
    with caplog.at_level("INFO", "hcmt"):
        first_run.start_compiling.__wrapped__()
    assert "Compiling" in caplog.text
    assert [command[-2:] for command in workers] == [[str(number), str(count)] for number in range(count)]


def test_a_worker_compiles_its_share_into_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    with start("-m", first_run.__name__, 0, len(CALLS)) as process:
        assert process.communicate() == (b"", b"")
    assert list(tmp_path.glob(CALLS[0][0].replace(":", ".") + ".*.kernel"))


def test_the_list_has_each_kernel_that_training_calls_with_its_types(tmp_path):
    trees = {"treebank.train": write(tmp_path / "trees.ptb", read(SAMPLE / "train.ptb")[:20])}
    settings = write_corpus(tmp_path) | QUICK | QUICK_CHUNKER | trees | {"model_dir": tmp_path / "model"}
    with start("-m", "tests.first_run", *arguments(settings)) as process:
        output, errors = process.communicate()
    assert process.returncode == 0, errors.decode()
    unlisted = [name for name, kinds in json.loads(output) if [name, kinds] not in CALLS]
    assert not unlisted, "run `make first-run`"

import os
import signal
from contextlib import closing, suppress
from functools import partial

import pytest

from hcmt.apps.tasks.decoding import run_decoding
from hcmt.apps.tasks.training import run_training
from hcmt.core.executors import DaskExecutor, ExecutorSettings, open_executor
from tests.runs import QUICK, contents, read, write_corpus

pytestmark = pytest.mark.slow

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    with closing(open_executor(ExecutorSettings("dask"), 2)) as executor:
        yield executor


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    settings = write_corpus(folder) | QUICK | {"model_dir": folder / "model", "memory": "16MB"}
    run_training(settings)
    return settings


def on(cluster):
    return {"executor": "dask", "executor.address": cluster.client.scheduler.address}


def test_results_come_in_order_from_other_processes_on_loopback(cluster):
    assert list(cluster.run(len, [(len, "x" * size) * size for size in range(9)])) == list(range(0, 18, 2))
    assert os.getpid() not in set(cluster.run(lambda _: os.getpid(), range(4)))
    assert cluster.client.scheduler.address.startswith("tcp://127.0.0.1:")


def test_sharded_decoding_writes_what_one_process_does(cluster, local, tmp_path):
    for name, executor in (("local", {}), ("dask", on(cluster))):
        files = {key: tmp_path / name / key for key in ("output", "nbest", "segmentation")}
        run_decoding({"model_dir": local["model_dir"], "k": 3} | files | executor)
    assert contents(tmp_path / "dask") == contents(tmp_path / "local")
    assert len(read(tmp_path / "dask" / "nbest")) > len(read(tmp_path / "dask" / "output")) > 0


def test_dask_writes_the_same_table_though_a_worker_is_killed(cluster, local, tmp_path, monkeypatch):
    marker, run = tmp_path / "killed", DaskExecutor.run

    def die_once(function, job):
        result = function(job)
        with suppress(FileExistsError):
            marker.touch(exist_ok=False)
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    monkeypatch.setattr(
        DaskExecutor, "run", lambda self, function, jobs: run(self, partial(die_once, function), jobs)
    )
    run_training(local | on(cluster) | {"model_dir": tmp_path / "model", "task": "rules"})
    assert marker.exists()
    ours, theirs = (
        next(folder.glob("stages/rules-*")) for folder in (local["model_dir"], tmp_path / "model")
    )
    assert contents(ours) == contents(theirs)

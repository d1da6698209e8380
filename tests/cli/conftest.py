import io
import json
import shutil
import sys
from dataclasses import dataclass

import pytest

from hcmt.cli import main
from tests.runs import QUICK, arguments, write_corpus


@dataclass
class Outcome:
    status: int
    out: str
    err: str
    metrics: dict

    @property
    def lines(self):
        return self.out.split("\n")[:-1]


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("corpus")) | QUICK


@pytest.fixture(scope="session")
def trained(tmp_path_factory, corpus):
    """A folder with a hiero system, which no test may change."""
    folder = tmp_path_factory.mktemp("trained")
    assert main.train(arguments(corpus, {"model_dir": folder})) == 0
    return folder


@pytest.fixture
def model_dir(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "model")


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """`run("train", settings...)` runs the command in this process, in an empty working folder."""
    (tmp_path / "cwd").mkdir()
    monkeypatch.chdir(tmp_path / "cwd")

    def run(verb, *settings, stdin=(), status=0):
        text = "".join(f"{line}\n" for line in stdin)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        metrics = tmp_path / "metrics.json"
        metrics.unlink(missing_ok=True)
        capsys.readouterr()
        code = getattr(main, verb)(arguments({"metrics": metrics}, *settings))
        outcome = Outcome(
            code, *capsys.readouterr(), json.loads(metrics.read_text()) if metrics.exists() else {}
        )
        assert code == status, outcome.err
        assert "Traceback" not in outcome.err
        return outcome

    return run

"""What only a process of its own can show: pipes, signals, imports and parallel jobs."""

import signal

import pytest

from tests.runs import ROOT, arguments, contents, stages, start

pytestmark = pytest.mark.slow

KILLED_WHILE_SAVING = """
import os, signal, sys
from hcmt.cli.main import train
from hcmt.core.model_folder import stages

finish = stages.write_manifest
stages.write_manifest = lambda folder, *rest: (
    os.kill(os.getpid(), signal.SIGKILL) if folder.name.startswith("rules") else finish(folder, *rest)
)
train(sys.argv[1:])
"""
LISTING_IMPORTS = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores Ctrl-C in its background jobs
from hcmt.cli.main import decode
SLOW = "torch", "sacrebleu", "dask", "pooch", "scipy.linalg", "hydra", "omegaconf", "filelock"
SLOW += "numba.np.linalg", "hcmt.systems.training"  # the first stands for the compiler's registries
print(decode(), [name for name in SLOW if sys.modules.get(name)])
"""
STUCK_IN_A_KERNEL = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from hcmt.cli.main import decode
from hcmt.core.compiled import tight_kernel
from hcmt.translation.engine import Engine

@tight_kernel
def count_to(goal):
    state = 1
    while state != goal:
        state = (state * 5) % 1009
    return state

def translate(*_):
    count_to(1), print("stuck", flush=True), count_to(0)

Engine.translate, Engine.warm_up = translate, lambda *_: None
raise SystemExit(decode())
"""


def ask(process, line):
    process.stdin.write(f"{line}\n".encode())
    process.stdin.flush()
    return process.stdout.readline().decode()


def test_a_pipe_is_answered_line_by_line_with_no_needless_import_and_ctrl_c_is_quiet(run, trained):
    run(
        "decode", {"model_dir": trained, "input": "-"}, stdin=["Zork"]
    )  # so that no kernel is left to compile
    with start(
        "-c", LISTING_IMPORTS, *arguments({"model_dir": trained, "input": "-", "device": "cpu"})
    ) as process:
        assert [ask(process, line) for line in ("Zork", "", "blip")] == ["Zork\n", "\n", "blip\n"]
        process.send_signal(signal.SIGINT)
        assert process.stdout.read() == b"130 []\n"
        assert b"Traceback" not in process.stderr.read()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_run_inside_an_endless_kernel_and_leaves_no_draft(trained, tmp_path, stop):
    with start(
        "-c", STUCK_IN_A_KERNEL, *arguments({"model_dir": trained, "output": tmp_path / "out"})
    ) as process:
        try:
            assert process.stdout.readline() == b"stuck\n"
            process.send_signal(stop)
            assert process.wait(60) == 128 + stop
        finally:
            process.kill()
    assert not list(tmp_path.iterdir())


def test_a_closed_pipe_ends_the_run_quietly(trained):
    with start(ROOT / "decode.py", *arguments({"model_dir": trained, "input": "-"})) as process:
        process.stdout.close()
        errors = process.communicate(b"tea\n")[1]
    assert process.returncode == 141
    assert b"rror" not in errors


def test_standard_output_is_utf8_whatever_the_systems_code_page(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    with start(ROOT / "train.py", "output=茶", "--cfg", "job") as process:
        assert "output: 茶\n".encode() in process.communicate()[0]


def test_a_run_killed_while_it_saves_keeps_the_old_model_and_the_next_resumes(run, corpus, model_dir):
    folder = {"model_dir": model_dir}
    before, count = run("decode", folder).lines, len(stages(model_dir))
    changed = corpus | folder | {"lm.order": 2, "rules.max_span": 3}
    with start("-c", KILLED_WHILE_SAVING, *arguments(changed)) as process:
        process.communicate()
    assert process.returncode == -signal.SIGKILL
    assert not all((model_dir / "stages" / name / "manifest.json").exists() for name in stages(model_dir))
    assert run("decode", folder).lines == before
    run("train", folder, "task=align")  # clears the folder of what no run needs
    assert run("train", changed).metrics["stage_seconds"].keys() == {"rules", "weights", "confidence"}
    assert len(stages(model_dir)) == count


def test_parallel_jobs_of_a_sweep_build_each_shared_stage_once(corpus, trained, tmp_path):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    launcher = ["-m", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "seed=1,2"]
    with start(ROOT / "train.py", *arguments(corpus, "model_dir=model"), *launcher, cwd=tmp_path) as process:
        output, errors = process.communicate()
    assert (process.returncode, output) == (0, b""), errors.decode()
    assert [errors.count(f"{kind}: building".encode()) for kind in ("alignment", "rules", "weights")] == [
        1,
        1,
        2,
    ]
    assert contents(tmp_path / "model" / "stages").items() >= contents(trained / "stages").items()
    assert [path.name for path in tmp_path.iterdir()] == ["model"]

"""Running a program and measuring it. Import nothing large here: a child's peak starts at its parent's."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[1]
_BY_CPU_TIME = """import os, runpy, sys, time
time.perf_counter = time.process_time
del sys.argv[0]
sys.path[0] = os.path.dirname(sys.argv[0])
runpy.run_path(sys.argv[0], run_name="__main__")"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_megabytes: float
    output: str


def measure(command: Sequence[object], text: str = "", folder: Path | None = None) -> Usage:
    words = list(map(str, command))
    with tempfile.TemporaryFile() as source, tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as log:
        source.write(text.encode())
        source.seek(0)
        started = time.perf_counter()
        try:
            child = subprocess.Popen(
                words, stdin=source, stdout=out, stderr=log, cwd=folder, env=os.environ | {"LC_ALL": "C"}
            )
        except OSError as error:
            sys.exit(f"cannot run {words[0]}: {error.strerror}")
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - started, status
        out.seek(0)
        log.seek(0)
        if status:
            sys.exit(f"{shlex.join(words)} failed:\n{log.read()[-2000:].decode(errors='replace')}")
        megabytes = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
        return Usage(seconds, usage.ru_utime + usage.ru_stime, megabytes, out.read().decode())


@contextmanager
def with_bytecode() -> Iterator[None]:
    """An install has bytecode, whatever this environment has. A child's first run writes it."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        yield


def run_hcmt(
    program: str, settings: Sequence[str], text: str = "", checkout: Path = CHECKOUT, cpu_time: bool = False
) -> tuple[Usage, dict[str, Any]]:
    """Run train.py or decode.py. Returns its figures too, whose seconds may be `cpu_time`."""
    with tempfile.TemporaryDirectory() as folder:
        metrics = Path(folder) / "metrics.json"
        python = [sys.executable, "-c", _BY_CPU_TIME] if cpu_time else [sys.executable]
        command = [*python, checkout / f"{program}.py", *settings, f"metrics={metrics}"]
        return measure(command, text), json.loads(metrics.read_text())


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)

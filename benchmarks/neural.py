"""How neural training fares when another program takes a core.

    python -m benchmarks.neural corpus=multi30k-de-en neural.epochs=1

It trains two models with all threads, first alone and then beside a busy loop. The settings name the corpus.
"""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from shutil import rmtree

from benchmarks.processes import print_table, run_hcmt

BRIEF = ("tuning.rounds=0", "rescoring.k_best=1", "order=none")


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        settings = [*sys.argv[1:], *BRIEF, f"model_dir={folder}"]
        run_hcmt("train", settings)
        for machine in ("quiet", "one core busy"):
            for stage in Path(folder, "stages").glob("neural-*"):
                rmtree(stage)
            with ExitStack() as stack:
                if machine != "quiet":
                    rival = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
                    stack.callback(rival.kill)
                usage, _ = run_hcmt("train", [*settings, "neural.models=2"])
            rows.append((machine, f"{usage.seconds:.1f}", f"{usage.cpu_seconds:.1f}"))
    print_table(("machine", "seconds", "CPU seconds"), rows)


if __name__ == "__main__":
    main()

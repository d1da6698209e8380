"""How long a new process takes over one sentence, and how long the first run after an install takes.

python -m benchmarks.start_up "A sentence to translate." model_dir=models/files/en-de
python -m benchmarks.start_up --first-run [--beside ANOTHER_CHECKOUT]
"""

import argparse
import os
import statistics
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.processes import CHECKOUT, Usage, measure, print_table, with_bytecode


def one_sentence(sentence: str, settings: list[str], repeats: int) -> dict[str, list[Usage]]:
    """The two commands take turns, after a run of each that fills the caches."""
    commands = {
        "importing Numba and Hydra": [sys.executable, "-c", "import numba, hydra"],
        "one sentence": [sys.executable, str(CHECKOUT / "decode.py"), "input=-", *settings],
    }
    turns = [
        {name: measure(commands[name], f"{sentence}\n") for name in commands} for _ in range(1 + repeats)
    ]
    return {name: [turn[name] for turn in turns[1:]] for name in commands}


def first_run(checkout: Path) -> list[Usage]:
    """Training on the sample, with no kernel compiled."""
    with TemporaryDirectory() as empty:
        os.environ |= {"NUMBA_CACHE_DIR": empty, "XDG_CACHE_HOME": empty}
        return [measure([sys.executable, checkout / "train.py", "model=loose", f"model_dir={empty}/model"])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sentence", nargs="?", default="The weather is good today.")
    parser.add_argument("settings", nargs="*", metavar="key=value")
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--first-run", action="store_true")
    parser.add_argument("--beside", type=Path, help="a checkout whose first run is timed too")
    options = parser.parse_args()
    with with_bytecode():
        if options.first_run:
            checkouts = [options.beside, CHECKOUT] if options.beside else [CHECKOUT]
            measure([sys.executable, "-c", "import numba, hydra, torch"])
            runs = {f"first run of {checkout.resolve().name}": first_run(checkout) for checkout in checkouts}
        else:
            runs = one_sentence(options.sentence, options.settings, options.repeats)
    seconds = {name: statistics.median(usage.seconds for usage in runs[name]) for name in runs}
    first, *_ = seconds.values()
    print_table(
        ("command", "seconds", "against the first"),
        [(name, f"{value:.2f}", f"{value / first:.2f}") for name, value in seconds.items()],
    )


if __name__ == "__main__":
    main()

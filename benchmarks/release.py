"""This checkout beside an earlier one: each trains a system, and then they take turns to decode its test set.

    python -m benchmarks.release EARLIER corpus=multi30k-de-en preset=best threads=1

EARLIER is a checkout whose requirements are installed too. Each must have run once, so that its kernels are
compiled.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.processes import CHECKOUT, print_table, run_hcmt


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("earlier", type=Path)
    parser.add_argument("settings", nargs="+")
    parser.add_argument("--repeats", type=int, default=2, help="of the decoding; the fastest counts")
    parser.add_argument("--keep", type=Path, help="leave both model folders here")
    parser.add_argument("--cpu-time", action="store_true", help="time the decoding so, on a busy machine")
    options = parser.parse_args()
    checkouts = {"earlier": options.earlier.resolve(), "this": CHECKOUT}
    with tempfile.TemporaryDirectory() as scratch:
        folders = {name: f"model_dir={(options.keep or Path(scratch)) / name}" for name in checkouts}
        training = {
            name: run_hcmt("train", [*options.settings, folders[name]], checkout=checkout)[0]
            for name, checkout in checkouts.items()
        }
        decoding = dict.fromkeys(checkouts, float("inf"))
        bleu = {}
        for _ in range(options.repeats):
            for name, checkout in checkouts.items():
                settings = [*options.settings, folders[name]]
                _, figures = run_hcmt("decode", settings, checkout=checkout, cpu_time=options.cpu_time)
                decoding[name] = min(decoding[name], 1000 * figures["seconds"] / figures["sentences"])
                bleu[name] = figures["bleu"]
    times = {name: (usage.seconds, usage.cpu_seconds, decoding[name]) for name, usage in training.items()}
    rows = [(name, *(f"{time:,.2f}" for time in own), f"{bleu[name]:.2f}") for name, own in times.items()]
    ratios = (f"{before / now:.2f}" for before, now in zip(*times.values(), strict=True))
    header = "checkout", "training s", "its CPU s", "decoding, ms a sentence", "test BLEU"
    print_table(header, [*rows, ("earlier against this", *ratios, "")])


if __name__ == "__main__":
    main()

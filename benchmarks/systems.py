"""The CPU time of some systems of one folder, against the first. They take turns, on one thread.

python -m benchmarks.systems SOURCE models/coursera-en-zh/en-zh none@word_order near@word_order
"""

import argparse
import time
from itertools import islice
from pathlib import Path

import hcmt
from benchmarks.processes import print_table
from hcmt.text.formats.lines import read_lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("model_dir", type=Path)
    parser.add_argument("names", nargs="+", help="each system's model.name")
    parser.add_argument("--lines", type=int, default=500)
    parser.add_argument("--repeats", type=int, default=4, help="the fastest counts")
    options = parser.parse_args()
    lines, shared = list(islice(read_lines(options.source), options.lines)), {"threads": 1, "seed": 1}
    systems = {
        name: hcmt.load(options.model_dir, None, shared | {"model.name": name}) for name in options.names
    }
    seconds = dict.fromkeys(systems, float("inf"))
    for _ in range(options.repeats):
        for name, system in systems.items():
            started = time.process_time()
            system.translate(lines)
            seconds[name] = min(seconds[name], time.process_time() - started)
    first = seconds[options.names[0]]
    rows = [(name, f"{1000 * own / len(lines):.2f}", f"{own / first:.2f}") for name, own in seconds.items()]
    print_table(("system", "CPU ms a sentence", "against the first"), rows)


if __name__ == "__main__":
    main()

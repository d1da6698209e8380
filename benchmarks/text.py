"""The share of decoding time that goes to handling text: all that is not the search itself.

usage: python -m benchmarks.text MODEL_DIR INPUT
"""

import argparse
import gc
import multiprocessing
import time
from pathlib import Path
from typing import Any

import hcmt
from hcmt.text.formats.lines import read_lines

RUNS = 3


def measure(model_dir: Path, lines: list[str]) -> tuple[float, float]:
    """CPU seconds to translate the lines, and those of them spent outside the system's `decode`.

    Call it once in a process, so that no word is remembered from an earlier run.
    """
    translator = hcmt.load(model_dir, None, {"threads": 1})
    engine, searching = translator._engine, 0.0
    engine.warm_up()
    gc.collect()  # or what loading left behind is collected at the expense of whichever step comes next
    decode = engine.system.decode

    def timed(*arguments: Any, **keywords: Any) -> Any:
        nonlocal searching
        started = time.process_time()
        found = decode(*arguments, **keywords)
        searching += time.process_time() - started
        return found

    engine.system.decode = timed  # type: ignore[method-assign]
    started = time.process_time()
    translator.translate(lines)
    total = time.process_time() - started
    return total, total - searching


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model_dir", type=Path)
    parser.add_argument("input", type=Path)
    arguments = parser.parse_args()
    lines = list(read_lines(arguments.input))
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        runs = [pool.apply(measure, (arguments.model_dir, lines)) for _ in range(RUNS)]
    total, text = sorted(runs, key=lambda run: run[1] / run[0])[RUNS // 2]
    print(f"{len(lines):,} lines: {total:.3f} s, of which text {text:.3f} s ({text / total:.1%})")


if __name__ == "__main__":
    main()

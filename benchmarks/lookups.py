"""Where a chart system's decoding time goes, beside the least that its look-ups in large tables could take.

python -m benchmarks.lookups SOURCE models/coursera-en-zh/en-zh hiero
"""

import argparse
import cProfile
import ctypes
import pstats
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import hcmt
from benchmarks.processes import print_table
from hcmt.components.lm import table
from hcmt.core.compiled import tight_kernel
from hcmt.search.chart import matching
from hcmt.search.chart.compiled import items, lm
from hcmt.search.chart.system import ChartSystem
from hcmt.text.formats.lines import read_lines

KERNELS = {"filling": ["_fill"], "matching": ["_match_sentences"], "pruning": ["_inside", "_outside"]}
# What is counted: the module that makes the call, and the function.
CALLS = {
    "candidates scored": (items, "score_target"),
    "words scored": (lm, "cached_advance"),
    "n-gram probes": (table, "_find_slot"),
    "trie steps": (matching, "follow"),
}
FAR = ("n-gram probes", "trie steps")  # the others are answered from the CPU's caches
READS = 1 << 21


def count_calls(folder: Path, name: str, lines: list[str]) -> dict[str, int]:
    """For a process of its own, as it compiles the kernels with a counter in them."""
    counts: Counter[int] = Counter()
    tally = ctypes.CFUNCTYPE(None, ctypes.c_int)(lambda kind: counts.update((kind,)))

    def counted(function: Any, kind: int) -> Any:
        def _call(*arguments: Any) -> Any:
            tally(kind)
            return function(*arguments)

        return tight_kernel(_call)

    for kind, (module, function) in enumerate(CALLS.values()):
        setattr(module, function, counted(getattr(module, function), kind))
    translator = hcmt.load(folder, None, {"model.name": name, "threads": 1})
    counts.clear()
    translator.translate(lines)
    return {title: counts[kind] for kind, title in enumerate(CALLS)}


@tight_kernel
def _read(cells: np.ndarray, places: np.ndarray, waits: bool) -> int:
    """The cells are all 1. If it `waits`, each address depends on the read before."""
    total = 0
    if waits:
        for read in range(len(places)):
            total += cells[places[read] + total - read]
    else:
        for read in range(len(places)):
            total += cells[places[read]]
    return total


def read_seconds(size: int, waits: bool) -> float:
    """Of one read at a random place in so many bytes."""
    cells = np.ones(size // 8, np.int64)
    places, seconds = np.random.default_rng(0).integers(len(cells), size=READS), []
    for _ in range(4):
        started = time.process_time()
        _read(cells, places, waits)
        seconds.append(time.process_time() - started)
    return min(seconds) / READS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("model_dir", type=Path)
    parser.add_argument("name", help="the system's model.name")
    parser.add_argument("--lines", type=int, default=300)
    options = parser.parse_args()
    lines = list(islice(read_lines(options.source), options.lines))
    words = sum(len(line.split()) for line in lines)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        counts = pool.submit(count_calls, options.model_dir, options.name, lines).result()
    translator = hcmt.load(options.model_dir, None, {"model.name": options.name, "threads": 1})
    runs = []
    for _ in range(4):
        profile = cProfile.Profile()
        profile.runcall(translator.translate, lines)
        runs.append(pstats.Stats(profile).get_stats_profile())
    run = min(runs, key=lambda run: run.total_tt)
    seconds = {part: sum(run.func_profiles[name].tottime for name in own) for part, own in KERNELS.items()}
    seconds |= {"the rest": run.total_tt - sum(seconds.values()), "all": run.total_tt}
    system = translator._engine.system
    assert isinstance(system, ChartSystem), "name a chart system"
    size = sum(array.nbytes for array in (*system.table.trie, *(own.cells for own in system.language_models)))
    rows = [(f"{part}, µs", f"{1e6 * own / words:.1f}") for part, own in seconds.items()]
    rows += [(title, f"{count / words:,.0f}") for title, count in counts.items()]
    for manner, waits in (("one after another", True), ("overlapped", False)):
        read = read_seconds(size, waits)
        title = f"probes and steps {manner}, at {1e9 * read:.1f} ns in {size >> 20} MB, µs"
        rows.append((title, f"{1e6 * read * sum(counts[kind] for kind in FAR) / words:.1f}"))
    print_table(("for each source word", ""), rows)


if __name__ == "__main__":
    main()

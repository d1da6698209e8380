"""The torch kernels on a device: whether they translate as the CPU's compiled ones do, and how fast.

    python -m benchmarks.device SOURCE models/multi30k-de-en/de-en --device cuda

It also counts torch operations and host syncs, which need no GPU: use --device cpu.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import torch

import hcmt
from benchmarks.counting import OperationCounter
from benchmarks.processes import print_table
from benchmarks.scaling import cut
from hcmt.core.threads import available_cores
from hcmt.search.devices import CHECKED_SENTENCES
from hcmt.text.formats.lines import read_lines

BATCH_SHAPES = ((1, 10), (10, 10), (100, 10), (10, 20), (10, 40))  # sentences, and words in each


def compare(compiled: hcmt.Translator, tensors: hcmt.Translator, lines: list[str], repeats: int) -> int:
    """Print the median speeds of runs that take turns. Returns how many translations differ."""
    seconds, outputs = np.zeros((repeats, 2, 2)), {}  # (run, kernels, clock)
    for run in range(repeats):
        for kernels, translator in enumerate((compiled, tensors)):
            started = time.perf_counter(), time.process_time()
            outputs[kernels] = translator.translate(lines)
            seconds[run, kernels] = np.subtract((time.perf_counter(), time.process_time()), started)
    speeds, ratios = np.median(len(lines) / seconds[:, :, 0], 0), np.median(seconds / seconds[:, :1], 0)
    rows = zip(("compiled", "torch"), speeds, ratios, strict=True)
    print_table(
        ("kernels", "sentences/s", "wall time, against compiled", "CPU time, against compiled"),
        [(name, f"{speed:,.0f}", f"{wall:.2f}", f"{cpu:.2f}") for name, speed, (wall, cpu) in rows],
    )
    return sum(ours != theirs for ours, theirs in zip(*outputs.values(), strict=True))


def print_counts(tensors: hcmt.Translator, lines: list[str]) -> None:
    """The counter sees one thread, so the translator must have no more."""
    counts = []
    for sentences, words in BATCH_SHAPES:
        with OperationCounter() as counter:
            tensors.translate(cut(lines, words, sentences))
        counts.append((sentences, words, f"{counter.operations:,}", counter.syncs))
    print_table(("sentences", "words in each", "operations", "host syncs"), counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("model_dir", type=Path)
    parser.add_argument("--model", default="hiero")
    parser.add_argument("--device", default="cuda")
    parser.add_argument("--memory", default="2GB", help="the budget that sizes the device's batches")
    parser.add_argument("--threads", type=int, default=available_cores())
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--lines", type=int, help="time only the first so many")
    options = parser.parse_args()
    lines = list(read_lines(options.source))
    torch.set_num_threads(options.threads)

    def load(device: str, kernels: str, threads: int) -> hcmt.Translator:
        settings = {"device": device, "memory": options.memory, "search.kernels": kernels, "threads": threads}
        translator = hcmt.load(options.model_dir, options.model, settings)
        translator.translate(lines[:CHECKED_SENTENCES])  # moves the tables, and has the device checked
        return translator

    timed = lines[: options.lines]
    both = load("cpu", "compiled", options.threads), load(options.device, "torch", options.threads)
    different = compare(*both, timed, options.repeats)
    del both  # frees the device
    print_counts(load(options.device, "torch", 1), lines)
    print(f"{different} of {len(timed)} translations differ from the CPU's.")
    sys.exit(different > 0)


if __name__ == "__main__":
    main()

"""How decoding time and memory grow with the input, and how long one sentence takes.

python -m benchmarks.scaling SOURCE models/coursera-en-zh/en-zh hiero loose tight
"""

import argparse
import statistics
import time
from pathlib import Path

from benchmarks.processes import print_table, run_hcmt
from hcmt.text.formats.lines import read_lines

LENGTHS = (10, 20, 40, 80, 160)
WORDS_A_LENGTH = 8_000
LATENCY_WORDS, LATENCY_SENTENCES = 25, 100


def cut(lines: list[str], length: int, count: int) -> list[str]:
    """Running text in pieces of one length, so that every length sees the same words."""
    words = " ".join(lines).split()
    return [" ".join(words[start : start + length]) for start in range(0, len(words) - length + 1, length)][
        :count
    ]


def from_outside(lines: list[str], model_dir: Path, model: str, repeats: int) -> list[str]:
    """One sentence from a cold process; the input; ten times the input."""
    settings = [f"model_dir={model_dir}", f"model={model}", "input=-", "threads=1", "device=cpu"]
    text = "".join(f"{line}\n" for line in lines) * repeats
    cold = min(run_hcmt("decode", settings, cut(lines, LATENCY_WORDS, 1)[0])[0].seconds for _ in range(2))
    # The short runs stand on both sides of the long one, and last as long, so a drift in speed evens out.
    runs = [run_hcmt("decode", settings, text * copies) for copies in (*[1] * 5, 10, *[1] * 5)]
    tenfold, many = runs.pop(5)
    seconds = statistics.mean(figures["seconds"] for _, figures in runs)
    peaks = f"{max(usage.peak_megabytes for usage, _ in runs):,.0f}", f"{tenfold.peak_megabytes:,.0f}"
    speed = f"{2 * many['sentences'] / (10 * seconds + many['seconds']):,.0f}"
    return [model, f"{cold:.2f}", speed, f"{many['seconds'] / seconds:.1f}", *peaks]


def from_inside(lines: list[str], model_dir: Path, model: str) -> list[str]:
    """One sentence in a running process; then microseconds a word at each length."""
    import hcmt

    translator = hcmt.load(model_dir, model, {"threads": 1, "device": "cpu"})

    def seconds(batch: list[str]) -> float:
        started = time.perf_counter()
        translator.translate(batch)
        return time.perf_counter() - started

    seconds(lines[-1:])
    waits = [seconds([line]) for line in cut(lines, LATENCY_WORDS, LATENCY_SENTENCES)]
    batches = {length: cut(lines, length, WORDS_A_LENGTH // length) for length in LENGTHS}
    seconds(batches[LENGTHS[0]])
    passes = [[seconds(batch) / (len(batch) * length) for length, batch in batches.items()] for _ in range(3)]
    curve = [f"{1e6 * min(times):.0f}" for times in zip(*passes, strict=True)]
    return [model, f"{1000 * statistics.median(waits):.1f}", f"{1000 * max(waits):.1f}", *curve]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("model_dir", type=Path)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--repeats", type=int, default=1, help="read the source this many times as the input")
    options = parser.parse_args()
    lines = list(read_lines(options.source))
    header = (
        "model",
        "cold start, s",
        "sentences/s",
        "time for 10 times the input",
        "peak MB",
        "peak MB, 10 times",
    )
    print_table(
        header, [from_outside(lines, options.model_dir, model, options.repeats) for model in options.models]
    )
    rows = [from_inside(lines, options.model_dir, model) for model in options.models]
    print_table(("model", "one sentence, ms", "slowest, ms", *(f"µs a word at {n}" for n in LENGTHS)), rows)


if __name__ == "__main__":
    main()

"""What it costs to keep negations and sure words: scores and CPU time, without the guard and with it.

usage: python -m benchmarks.meaning MODEL_DIR SOURCE REFERENCE
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from sacrebleu import corpus_bleu, corpus_chrf

import hcmt
from hcmt.text.formats.lines import read_lines

REPEATS = 9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model_dir", "source", "reference"):
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    lines, references = (list(read_lines(path)) for path in (arguments.source, arguments.reference))
    guarded = hcmt.load(arguments.model_dir, settings={"threads": 1})._engine
    engines = {"without": replace(guarded, usage=None), "with": guarded}
    for name, engine in engines.items():
        output = engine.translate(lines).lines
        bleu, chrf = (metric(output, [references]).score for metric in (corpus_bleu, corpus_chrf))
        print(f"{name}: BLEU {bleu:.2f}, chrF {chrf:.2f}")
    seconds = np.zeros((REPEATS, len(engines)))
    for row in seconds:
        for column, engine in enumerate(engines.values()):
            started = time.process_time()
            engine.translate(lines)
            row[column] = time.process_time() - started
    print(f"time with the guard: {np.median(seconds[:, 1] / seconds[:, 0]):.3f} of that without")


if __name__ == "__main__":
    main()

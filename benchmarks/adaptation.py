"""Online adaptation: translate each sentence of a set and then add its reference, beside the static system.

python -m benchmarks.adaptation MODEL_DIR PREFIX [--model M] [--start N] [--stop N] [--stored N]

It works on a copy of the model folder, without the folder's own corrections.
"""

import argparse
import json
import shutil
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import hcmt
from hcmt.core.model_folder.folder import ADDED
from hcmt.ranking.evaluation.metrics import score_corpus
from hcmt.ranking.evaluation.settings import BleuSettings
from hcmt.systems.config.resolve import resolve
from hcmt.text.formats.parallel import read_parallel


def adapt(
    translator: hcmt.Translator, sources: Sequence[str], targets: Sequence[str]
) -> tuple[list[str], np.ndarray]:
    """The translations, and (sentence, 3) seconds: of translating, in CPU time; of adding, in both kinds."""
    lines, times = [], []
    for source, target in zip(sources, targets, strict=True):
        started = time.process_time()
        lines += translator.translate([source])
        translated, clock = time.process_time(), time.perf_counter()
        translator.add([source], [target])
        times.append((translated - started, time.process_time() - translated, time.perf_counter() - clock))
    return lines, np.array(times)


def other_pairs(sources: Sequence[str], targets: Sequence[str], count: int) -> list[list[str]]:
    """Distinct pairs of the set's own kind, to fill the store: each a pair of it with a number in front."""
    return [[f"{row} {side[row % len(side)]}" for row in range(count)] for side in (sources, targets)]


def time_store(
    folder: Path, model: str | None, pairs: list[list[str]], line: str
) -> tuple[hcmt.Translator, dict[str, float]]:
    """CPU seconds. Each step includes the next translation, of a `line` that is not stored."""
    marks = [time.process_time()]

    def mark() -> None:
        translator.translate([line])
        marks.append(time.process_time())

    translator = hcmt.load(folder, model, {"threads": 1})
    translator.add(*pairs)
    mark()
    translator = hcmt.load(folder, model, {"threads": 1})
    mark()
    translator.remove([pairs[0][len(pairs[0]) // 2]])
    mark()
    steps = "learn_them_all", "open_the_folder", "remove_one"
    return translator, dict(zip(steps, np.diff(marks).round(3).tolist(), strict=True))


def measure(folder: Path, options: argparse.Namespace) -> dict[str, Any]:
    corpus = resolve({"model_dir": str(folder)}).config.corpus
    text = read_parallel(options.prefix, corpus.source, corpus.target)
    sources, targets = (side[options.start : options.stop] for side in (text.source, text.references[0]))
    settings, figures = {"threads": 1}, dict[str, Any](sentences=len(sources))
    translator = hcmt.load(folder, options.model, settings)
    outputs = {"static": translator.translate(sources)}
    if options.stored:
        pairs = other_pairs(text.source, text.references[0], options.stored)
        translator, figures["cpu_seconds"] = time_store(folder, options.model, pairs, f"{sources[0]} x")
    outputs["adaptive"], times = adapt(translator, sources, targets)
    for name, lines in outputs.items() if not options.stored else ():  # else the references were stored
        scores = score_corpus(
            lines, [targets], BleuSettings(lowercase=False), corpus.target, corpus.tokenized
        )
        figures[name] = {"bleu": round(scores.bleu, 2), "chrf": round(scores.chrf, 2)}
    for name, column in zip(("translate_cpu_ms", "add_cpu_ms", "add_ms"), 1000 * times.T, strict=True):
        values = column[0], np.median(column), np.percentile(column, 99), column.max()
        figures[name] = dict(
            zip(("first", "median", "p99", "most"), np.round(values, 2).tolist(), strict=True)
        )
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model_dir", type=Path)
    parser.add_argument("prefix", type=Path, help="of the set's two files")
    parser.add_argument("--model")
    parser.add_argument("--start", type=int, default=0, help="the first pair, from 0")
    parser.add_argument("--stop", type=int, help="the first pair that is left out")
    parser.add_argument("--stored", type=int, default=0, help="only time it, with so many corrections stored")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder = Path(scratch) / "model"
        shutil.copytree(options.model_dir, folder, ignore=shutil.ignore_patterns(ADDED))
        print(json.dumps(measure(folder, options), indent=1))


if __name__ == "__main__":
    main()

"""The output beside a translation memory's in each band of likeness, and the cost of a look-up.

    python -m benchmarks.near_matches MODEL_DIR SOURCE REFERENCE

The memory's match is found by comparing each line with every training source, not through the index.
"""

import argparse
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
from rapidfuzz import fuzz, process
from sacrebleu.metrics import CHRF

import hcmt
from benchmarks.processes import print_table
from hcmt.systems.config.resolve import resolve
from hcmt.systems.opened.finding import find_system
from hcmt.text.formats.lines import read_lines
from hcmt.translation.memory.index import ExampleIndex
from hcmt.translation.memory.near import SHOWN, VOTING

BANDS = (0, 50, 70, 85, 100)


def scored(lines: np.ndarray, references: np.ndarray) -> str:
    """chrF, and the length in letters against the references'."""
    letters = [len("".join("".join(side).split())) for side in (lines, references)]
    return f"{CHRF().corpus_score(list(lines), [list(references)]).score:.1f} ({letters[0] / letters[1]:.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("model_dir", "source", "reference"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    lines, references = (
        np.array(list(read_lines(path)), object) for path in (options.source, options.reference)
    )
    index = ExampleIndex.load(find_system(resolve({"model_dir": str(options.model_dir)})).parts["stored"])
    sources, targets = (
        [row.tobytes().decode() for row in side] for side in (index.sources, index.stored.targets)
    )
    _, likeness, rows = map(
        np.array, zip(*(process.extractOne(line, sources, scorer=fuzz.ratio) for line in lines), strict=True)
    )
    outputs = [np.array(targets, object)[rows]]
    for stored in (False, True):
        translator = hcmt.load(options.model_dir, settings={"stored": stored, "threads": 1})
        outputs.append(np.array(translator.translate(lines), object))
    bands = {f"{low} to {high}%": (low <= likeness) & (likeness < high) for low, high in pairwise(BANDS)}
    bands |= {"85% or more": likeness >= 85, "all": likeness >= 0}
    print_table(
        ("likeness", "lines", "the memory's chrF (length)", "stored=false", "hcmt"),
        [
            (name, own.sum(), *(scored(output[own], references[own]) for output in outputs))
            for name, own in bands.items()
            if own.any()
        ],
    )
    for name, least in (("for details", SHOWN), ("for a plain translation", VOTING)):
        started = time.process_time()
        found = index.nearest(list(lines), least)
        cost = 1000 * (time.process_time() - started) / len(lines)
        hits = np.array([bool(own) and own[0].likeness >= 0.85 for own in found])[likeness >= 85]
        print(f"Look-up {name}, among {len(sources):,} sentences: {cost:.3f} ms a line.")
        print(f"It finds {hits.sum()} of the {len(hits)} matches of 85% or more.")


if __name__ == "__main__":
    main()

"""How well a sentence's mean confidence predicts its chrF, without and with the dropped words.

usage: python -m benchmarks.confidence MODEL_DIR SOURCE REFERENCE
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from sacrebleu import sentence_chrf

import hcmt
from hcmt.text.formats.lines import read_lines
from hcmt.translation.results import Wanted

LIST = 100  # the default `k`


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model_dir", "source", "reference"):
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    lines, references = (list(read_lines(path)) for path in (arguments.source, arguments.reference))
    engine = hcmt.load(arguments.model_dir)._engine
    for name, usage in (("posteriors alone", None), ("with dropped words", engine.usage)):
        details = replace(engine, usage=usage).translate(lines, Wanted(details=LIST)).details
        pairs = zip(details, references, strict=True)
        chrf = np.array([sentence_chrf(line.translation, [reference]).score for line, reference in pairs])
        confidence = [np.mean(line.confidence or [0]) for line in details]
        print(f"{name}: Pearson's r {np.corrcoef(confidence, chrf)[0, 1]:.3f}")
    drops = np.array([bool(line.dropped) for line in details])
    print(
        f"{drops.mean():.0%} of lines drop a word: their mean chrF is {chrf[drops].mean():.1f}, "
        f"and that of the rest {chrf[~drops].mean():.1f}"
    )


if __name__ == "__main__":
    main()

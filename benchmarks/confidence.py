"""How well a line's confidence predicts its chrF, beside the plain mean of its words' confidences.

usage: python -m benchmarks.confidence MODEL_DIR SOURCE REFERENCE
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from sacrebleu import sentence_chrf

import hcmt
from hcmt.text.formats.lines import read_lines


def ranks(values: ArrayLike) -> np.ndarray:
    """Values that tie share the mean of their ranks."""
    order = np.sort(values)
    return (np.searchsorted(order, values) + np.searchsorted(order, values, "right")) / 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model_dir", "source", "reference"):
        parser.add_argument(name, type=Path)
    arguments = parser.parse_args()
    details = hcmt.load(arguments.model_dir).details(read_lines(arguments.source))
    pairs = zip(details, read_lines(arguments.reference), strict=True)
    chrf = np.array([sentence_chrf(line.translation, [reference]).score for line, reference in pairs])
    measures: dict[str, ArrayLike] = {
        "mean word confidence": [np.mean(line.confidence or [1]) for line in details],
        "line confidence": [line.line_confidence for line in details],
    }
    for name, values in measures.items():
        print(f"{name}: Spearman's rho {np.corrcoef(ranks(values), ranks(chrf))[0, 1]:.3f}")


if __name__ == "__main__":
    main()

"""Alignment error rate and time, beside eflomal's if its program is given.

    python -m benchmarks.alignment data/alignment-zh-en --eflomal PATH/eflomal-align

The folder holds text.zh, text.en and zhen.gold, whose links are those of the text's last lines.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.processes import Usage, measure, print_table, run_hcmt
from hcmt.components.alignment.symmetrization import UNALIGNED, symmetrize
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.formats.lines import read_lines
from hcmt.text.formats.pharaoh import read_links

CHOSEN_ON = 150  # the first gold pairs, on which the aligner's constants were chosen


def read_gold(path: Path) -> tuple[Ragged, Ragged]:
    """Sure links, and possible ones."""
    lines = list(read_lines(path))
    sure, possible = (
        Ragged.from_rows([(int(i) - 1, int(j) - 1) for i, j in re.findall(link, line)] for line in lines)
        for link in (r"(\d+)-(\d+)", r"(\d+)p(\d+)")
    )
    return sure, possible


def align_by_hcmt(folder: Path, model: str, lengths: list[np.ndarray], scratch: Path) -> tuple[Usage, Ragged]:
    settings = ["corpus=files", "corpus.source=zh", "corpus.target=en", "corpus.tokenized=true"]
    settings += [f"corpus.{part}={folder / 'text'}" for part in ("train", "dev")]  # so none is held out
    settings += ["task=align", f"alignment.model={model}", f"model_dir={scratch / model}"]
    usage, _ = run_hcmt("train", [*settings, f"output={scratch / 'links'}"])
    return usage, read_links(scratch / "links", *lengths)


def align_by_eflomal(
    program: Path, folder: Path, lengths: list[np.ndarray], scratch: Path
) -> tuple[Usage, Ragged]:
    """Its time leaves out symmetrisation."""
    texts = "-s", folder / "text.zh", "-t", folder / "text.en"
    usage = measure([program, *texts, "-f", scratch / "forward", "-r", scratch / "reverse"])
    choices = []
    for side, name in enumerate(("reverse", "forward")):  # the one in which each word of that side chooses
        links, offsets = read_links(scratch / name, *lengths), offsets_of(lengths[side])
        chosen = np.full(offsets[-1], UNALIGNED, np.int16)
        chosen[offsets[links.row_ids()] + links.values[:, side]] = links.values[:, 1 - side]
        choices.append(Ragged(chosen, offsets))
    return usage, symmetrize(choices[0], choices[1], "grow-diag-final-and")


def alignment_error_rate(links: Ragged, sure: Ragged, possible: Ragged | None = None) -> float:
    """Och and Ney's error rate, from 0 to 1, over all pairs together. Sure links are possible too."""
    found, required = _link_keys(links), _link_keys(sure)
    allowed = required if possible is None else np.union1d(required, _link_keys(possible))
    hits = np.isin(found, required).sum() + np.isin(found, allowed).sum()
    total = len(found) + len(required)
    return float(1 - hits / total) if total else 0.0


def _link_keys(links: Ragged) -> np.ndarray:
    pairs = links.values.reshape(-1, 2).astype(np.int64)
    return np.unique(links.row_ids() << 32 | pairs[:, 0] << 16 | pairs[:, 1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--eflomal", type=Path)
    options = parser.parse_args()
    folder, gold = options.folder, read_gold(options.folder / "zhen.gold")
    lengths = [
        np.array([len(line.split()) for line in read_lines(folder / f"text.{side}")]) for side in ("zh", "en")
    ]
    with tempfile.TemporaryDirectory() as name:
        runs = {model: align_by_hcmt(folder, model, lengths, Path(name)) for model in ("hmm", "ibm2")}
        if options.eflomal:
            runs["eflomal"] = align_by_eflomal(options.eflomal, folder, lengths, Path(name))
    rows, pairs = [], len(gold[0])
    for aligner, (usage, links) in runs.items():
        parts = links.slice(len(links) - pairs, len(links)), *gold
        rates = (
            alignment_error_rate(*(part.slice(first, pairs) for part in parts)) for first in (0, CHOSEN_ON)
        )
        rows.append(
            (aligner, *(f"{rate:.3f}" for rate in rates), f"{usage.seconds:.1f}", f"{usage.cpu_seconds:.1f}")
        )
    print_table(("aligner", "error rate", f"without the first {CHOSEN_ON}", "seconds", "CPU seconds"), rows)


if __name__ == "__main__":
    main()

"""Named data."""

import os
from pathlib import Path

SAMPLE = Path(__file__).parent.parent / "sample"


def locate_corpus(name: str) -> Path:
    return SAMPLE if name == "sample" else Path(os.environ["HCMT_DATA"]) / name


def locate_treebank(name: str) -> tuple[list[Path], list[Path]]:
    folder = locate_corpus(name)
    if name == "ptb-sample":
        files = sorted(folder.glob("wsj_*"))
        return files[:179], files[179:]
    suffix = "ptb" if name == "sample" else "txt"
    return [folder / f"train.{suffix}"], [folder / f"test.{suffix}"]

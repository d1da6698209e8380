"""Parallel text."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.text.lines import read_lines


@dataclass(frozen=True)
class ParallelText:
    source: list[str]  # (line,)
    references: list[list[str]]  # (reference, line); the first is the target side
    name: str = "the corpus"  # where it was read from, for messages
    held_out: int = 0  # how many of its empty pairs `hold_out` emptied


def parallel_files(location: Path, source: str, target: str) -> list[Path]:
    return [Path(f"{location}.{language}") for language in (source, target)]


def read_parallel(location: Path, source: str, target: str, encoding: str | None = None) -> ParallelText:
    sides = [list(read_lines(path, encoding)) for path in parallel_files(location, source, target)]
    if len(sides[0]) != len(sides[1]):
        raise HcmtError(f"the sides of {location} have {len(sides[0]):,} and {len(sides[1]):,} lines")
    return ParallelText(sides[0], sides[1:], str(location))


def hold_out(text: ParallelText, count: int) -> tuple[ParallelText, ParallelText]:
    rows = set(np.linspace(0, len(text.source) - 1, count).astype(int).tolist())
    sides = [text.source, *text.references]
    rest = [["" if row in rows else line for row, line in enumerate(side)] for side in sides]
    held = [[side[row] for row in sorted(rows)] for side in sides]
    return replace(text, source=rest[0], references=rest[1:], held_out=len(rows)), ParallelText(
        held[0], held[1:]
    )

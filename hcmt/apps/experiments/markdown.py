"""Markdown tables, in which any text stays text."""

import re
from collections.abc import Iterable, Sequence
from statistics import fmean, stdev

# An underscore inside a word is no markup.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])")


def escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A column that is empty in every row is left out, and a table with no row is empty text."""
    rows = list(rows)
    filled = [column for column in range(len(header)) if any(row[column] for row in rows)]
    lines = ([escape(row[column]) for column in filled] for row in (header, ["---"] * len(header), *rows))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines) if rows else ""


def mean(values: Sequence[float], form: str = ".2f") -> str:
    return format(fmean(values), form) if values else ""


def mean_and_spread(values: Sequence[float]) -> str:
    return mean(values) + (f" ± {stdev(values):.2f}" if len(values) > 1 else "")

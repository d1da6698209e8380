"""Links in Pharaoh format: a line for each sentence pair, with `i-j` for source word i and target word j."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.threads import blocks
from hcmt.text.formats.lines import read_lines

LINK = r"[0-9]{1,9}-[0-9]{1,9}"
LINE = re.compile(rf"\s*(?:{LINK}(?:\s+|$))*")
LINES_PER_BLOCK = 10_000


def read_links(path: Path, source_lengths: np.ndarray, target_lengths: np.ndarray) -> Ragged:
    """Sorted, distinct (link, 2) int16 rows. A pair with an empty side was dropped: its line is ignored."""
    lengths = np.stack([source_lengths, target_lengths], axis=1).astype(np.int64)  # (pair, side)
    lines = read_lines(path, setting=None)
    parts = [Ragged(np.zeros((0, 2), np.int16), np.zeros(1, np.int64))]
    count = 0
    for start, stop in blocks(len(lengths), LINES_PER_BLOCK):
        block = list(islice(lines, stop - start))
        count += len(block)
        if count < stop:
            break
        parts.append(_parse_block(block, lengths[start:stop], path, start + 1))
    for number, line in enumerate(lines, count + 1):
        count = number if line.strip() else count  # blank lines at the end shift nothing
    if count != len(lengths):
        raise HcmtError(
            f"{path} has {count:,} lines but the training text has {len(lengths):,}: "
            "give a line of links for each pair, and a blank line for a pair with none"
        )
    return Ragged.concatenate(parts)


def _parse_block(lines: list[str], lengths: np.ndarray, path: Path, first_line: int) -> Ragged:
    lines = [line if min(pair) else "" for line, pair in zip(lines, lengths.tolist(), strict=True)]
    for number, line in enumerate(lines, first_line):
        if not LINE.fullmatch(line):
            wrong = next(item for item in line.split() if not re.fullmatch(LINK, item))
            raise HcmtError(
                f"{path}, line {number}: {wrong[:40]!r} is not a link: "
                "write source and target positions, counted from 0, as in `0-0 1-2`"
            )
    links = np.array(" ".join(lines).replace("-", " ").split(), np.int64).reshape(-1, 2)
    rows = np.repeat(np.arange(len(lines)), [line.count("-") for line in lines])
    outside = np.flatnonzero((links >= lengths[rows]).any(axis=1))
    if len(outside):
        (i, j), row = links[outside[0]], rows[outside[0]]
        raise HcmtError(
            f"{path}, line {first_line + row}: link {i}-{j} lies outside a pair of {lengths[row, 0]} source "
            f"and {lengths[row, 1]} target words: count from 0, put the source first, and align the same "
            "tokens as hcmt reads (corpus.tokenized=true splits on spaces only)"
        )
    keys = np.unique(rows << 32 | links[:, 0] << 16 | links[:, 1])
    links = np.stack([keys >> 16 & 0xFFFF, keys & 0xFFFF], axis=1).astype(np.int16)
    return Ragged(links, offsets_of(np.bincount(keys >> 32, minlength=len(lines))))


def format_links(links: Ragged) -> Iterator[str]:
    """A line, without its ending, for each pair."""
    for block in blocks(len(links), LINES_PER_BLOCK):
        for row in links.slice(*block):
            yield ("%d-%d " * len(row) % tuple(row.ravel().tolist()))[:-1]

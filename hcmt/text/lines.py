"""The one place where users' files become lines of text."""

import gzip
from collections.abc import Iterator
from pathlib import Path


def read_lines(path: Path, encoding: str | None = None, setting: str = "corpus.encoding") -> Iterator[str]:
    """Yield each line without its ending. `setting` is the key that an encoding error tells users to set."""
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt", encoding=encoding or "utf-8-sig", newline="\n") as file:
        for line in file:
            yield line.rstrip("\r\n")

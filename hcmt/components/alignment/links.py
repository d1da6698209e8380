"""Word links: for each sentence pair, a row of (source position, target position)."""

from pathlib import Path
from typing import NamedTuple

from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_ragged, save_ragged


class AlignedText(NamedTuple):
    source: Ragged  # int32 word ids
    target: Ragged
    links: Ragged  # (link, 2)


def save_links(folder: Path, links: Ragged) -> None:
    save_ragged(folder, "links", links)


def load_links(folder: Path) -> Ragged:
    return load_ragged(folder, "links")

"""Positions of words, and of the parts into which some of them were cut: from each to the other."""

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of


def part_origins(sizes: Ragged) -> Ragged:
    """(row, part): the position of each part's word, from (row, word) numbers of parts."""
    positions = np.arange(len(sizes.values)) - sizes.offsets[sizes.row_ids()]
    return Ragged(np.repeat(positions, sizes.values), offsets_of(sizes.values)[sizes.offsets])


def links_of_wholes(links: Ragged, origins: Ragged, side: int = 0) -> Ragged:
    """A word has the links of all its parts. `links` is (row, link, 2), and `side` is 0 for the source."""
    rows, ends = links.row_ids(), links.values.T.astype(np.int64)
    ends[side] = origins.values[origins.offsets[rows] + ends[side]]
    return _sorted_links(rows, ends[0], ends[1], len(links))


def links_of_parts(links: Ragged, sizes: Ragged) -> Ragged:
    """Each part has the links of its word. `sizes` is (row, word) numbers of parts."""
    rows, origins = links.row_ids(), part_origins(sizes)
    positions = np.arange(len(origins.values)) - origins.offsets[origins.row_ids()]
    parts = Ragged(positions, offsets_of(sizes.values)).take(sizes.offsets[rows] + links.values[:, 0])
    owners = parts.row_ids()  # (new link,) the link that each is from
    return _sorted_links(rows[owners], parts.values, links.values[owners, 1], len(links))


def _sorted_links(rows: np.ndarray, sources: np.ndarray, targets: np.ndarray, row_count: int) -> Ragged:
    keys = np.unique(rows << 32 | sources << 16 | targets.astype(np.int64))
    links = np.stack([keys >> 16 & 0xFFFF, keys & 0xFFFF], axis=1).astype(np.int16)
    return Ragged(links, offsets_of(np.bincount(keys >> 32, minlength=row_count)))

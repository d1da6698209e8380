"""Word-aligned sentence pairs, indexed on both sides."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hcmt.components.ebmt.dictionary import Dictionary
from hcmt.components.ebmt.suffixes import SuffixArray
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import cut
from hcmt.core.storage import load_array, save_array

# Columns of a cut: a span of a pair's source and one of its target, in words of that pair.
PAIR, START, END, TARGET_START, TARGET_END = range(5)


class CutContents(NamedTuple):
    """What lies inside some cuts."""

    targets: Ragged  # int32 word ids
    links: Ragged  # (link, 2) positions inside the cut


@dataclass(frozen=True, eq=False)
class Examples:
    source: SuffixArray
    target: SuffixArray  # only to count a fragment's target side
    links: Ragged  # (link, 2) int16
    link_scores: np.ndarray  # (link, side) float32, from the dictionary

    @classmethod
    def of(cls, source: Ragged, target: Ragged, links: Ragged, dictionary: Dictionary) -> "Examples":
        scores = dictionary.link_scores(source, target, links)
        return cls(SuffixArray.of(source), SuffixArray.of(target), links, scores)

    def __len__(self) -> int:
        return len(self.links)

    def cuts_at(self, positions: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """(cut, 5) int64 for spans of the whole source text. Their target spans are empty."""
        offsets = self.source.text.offsets
        cuts = np.zeros((len(positions), 5), np.int64)
        cuts[:, PAIR] = np.searchsorted(offsets, positions, side="right") - 1
        cuts[:, START] = positions - offsets[cuts[:, PAIR]]
        cuts[:, END] = cuts[:, START] + widths
        return cuts

    def targets(self, cuts: np.ndarray) -> Ragged:
        text = self.target.text
        starts = text.offsets[cuts[:, PAIR]] + cuts[:, TARGET_START]
        return cut(text.values, starts, cuts[:, TARGET_END] - cuts[:, TARGET_START])

    def pieces(self, cuts: np.ndarray) -> CutContents:
        links = self.links.take(cuts[:, PAIR])
        bounds = np.repeat(cuts[:, START:].astype(np.int16), links.lengths, axis=0)  # (link, 4)
        starts, ends = bounds[:, 0::2], bounds[:, 1::2]
        within = (starts <= links.values) & (links.values < ends)
        inside = np.flatnonzero(within[:, 0] & within[:, 1])
        return CutContents(
            self.targets(cuts),
            Ragged(links.values[inside] - starts[inside], np.searchsorted(inside, links.offsets)),
        )

    def save(self, folder: Path) -> None:
        """Only the index: the text and the links have folders of their own."""
        for name, side in (("source", self.source), ("target", self.target)):
            save_array(folder, f"{name}.order", side.order)
            save_array(folder, f"{name}.left", side.left)
        save_array(folder, "link_scores", self.link_scores)

    @classmethod
    def load(cls, folder: Path, source: Ragged, target: Ragged, links: Ragged) -> "Examples":
        sources, targets = (
            SuffixArray(text, load_array(folder, f"{name}.order"), load_array(folder, f"{name}.left"))
            for name, text in (("source", source), ("target", target))
        )
        return cls(sources, targets, links, load_array(folder, "link_scores"))

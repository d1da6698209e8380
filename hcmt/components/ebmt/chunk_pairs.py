"""The examples' chunks: consistent chunk sequence pairs, and an index of single chunks."""

from dataclasses import dataclass

import numpy as np

from hcmt.components.alignment.chunks import chunk_rows
from hcmt.components.alignment.lexicon import link_positions
from hcmt.components.ebmt.examples import END, PAIR, START, TARGET_END, TARGET_START, Examples
from hcmt.core.ragged import Ragged
from hcmt.core.ranges import best_of_groups, cut, fingerprints, places
from hcmt.core.storage import Saved

NOWHERE = np.iinfo(np.int16).max
SLOT = -1  # stands for a template's open word


@dataclass(frozen=True, eq=False)
class ChunkPairs(Saved):
    starts: np.ndarray  # (source word + 1,) bool: a chunk opens here, or the text ends
    source_reach: np.ndarray  # (source word, 2) int16: the target words that its chunk's links span
    target_reach: np.ndarray  # (target word, 2) int16: likewise; (NOWHERE, 0) with no link
    known: np.ndarray  # (chunk type,) uint64, sorted: fingerprints of the source chunks
    template_keys: np.ndarray  # (template,) uint64, sorted: those of multi-word chunks with a word left open
    template_positions: np.ndarray  # (template,) int64: where the chunk opens in the source text

    @classmethod
    def of(
        cls, source: Ragged, target: Ragged, starts: tuple[np.ndarray, np.ndarray], chunk_links: Ragged
    ) -> "ChunkPairs":
        """`starts` marks the words that open a chunk, on each side."""
        (source_chunks, source_rows), (target_chunks, target_rows) = map(chunk_rows, (source, target), starts)
        sources, targets = link_positions(source_rows, target_rows, chunk_links)
        longer = np.flatnonzero(source_chunks.lengths > 1)
        keys = open_rarest(source_chunks.take(longer))[0]
        order = np.argsort(keys, kind="stable")
        return cls(
            np.append(starts[0], True),
            _reach(source_chunks, sources, target, target_chunks, targets),
            _reach(target_chunks, targets, source, source_chunks, sources),
            np.unique(fingerprints(source_chunks)),
            keys[order],
            source_chunks.offsets[longer[order]],
        )

    def project(self, examples: Examples, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For cuts over whole source chunks: those that form a consistent pair, and their indices."""
        cuts = cuts.copy()
        firsts = examples.source.text.offsets[cuts[:, PAIR]] + cuts[:, START]
        cuts[:, TARGET_START], cuts[:, TARGET_END] = _span(
            self.source_reach, firsts, cuts[:, END] - cuts[:, START]
        )
        linked = np.flatnonzero(cuts[:, TARGET_END])
        cuts = cuts[linked]
        firsts = examples.target.text.offsets[cuts[:, PAIR]] + cuts[:, TARGET_START]
        start, end = _span(self.target_reach, firsts, cuts[:, TARGET_END] - cuts[:, TARGET_START])
        consistent = (cuts[:, START] <= start) & (end <= cuts[:, END])
        return cuts[consistent], linked[consistent]

    def has(self, chunks: Ragged) -> np.ndarray:
        """Whether each row of words is a chunk of the examples' source."""
        keys = fingerprints(chunks)
        return np.searchsorted(self.known, keys, side="right") > np.searchsorted(self.known, keys)


def chunk_shapes(starts: np.ndarray, firsts: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """(span,) int64: a bit for each chunk that opens in a span of whole chunks; 0 for any other span."""
    opens = cut(starts, firsts, widths)
    bits = np.add.reduceat(opens.values.astype(np.int64) << places(opens), opens.offsets[:-1])
    return bits * (starts[firsts] & starts[firsts + widths])


def open_rarest(chunks: Ragged) -> tuple[np.ndarray, np.ndarray]:
    """Each chunk's fingerprint without its rarest word, which has the highest id; and that word's place."""
    rarest = best_of_groups(chunks.row_ids(), chunks.values)
    words = chunks.values.copy()
    words[rarest] = SLOT
    return fingerprints(chunks.with_values(words)), rarest - chunks.offsets[:-1]


def _reach(
    chunks: Ragged, linked: np.ndarray, other: Ragged, others: Ragged, partners: np.ndarray
) -> np.ndarray:
    firsts = places(other)[others.offsets[partners]]
    start, end = np.full(len(chunks), NOWHERE), np.zeros(len(chunks), np.int64)
    np.minimum.at(start, linked, firsts)
    np.maximum.at(end, linked, firsts + others.lengths[partners])
    return np.stack([start, end], axis=1).astype(np.int16)[chunks.row_ids()]


def _span(reach: np.ndarray, firsts: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    words = cut(reach, firsts, widths)
    opens = words.offsets[:-1]
    return np.minimum.reduceat(words.values[:, 0], opens), np.maximum.reduceat(words.values[:, 1], opens)

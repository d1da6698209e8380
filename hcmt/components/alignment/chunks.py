"""Chunk alignment: an IBM model over chunks, whose counts are boosted by word translation probabilities.

This is section 3.2 of Kim, Brown and Carbonell (2010), and the refined symmetrisation of its section 3.3. The
paper uses GIZA++, where this model has a fixed preference for the diagonal. In each pass, the expected counts
are multiplied by the boost F before they are normalised (equations 2 to 4).
"""

from collections import defaultdict
from itertools import count
from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.lexicon import NULL, Lexicon
from hcmt.components.alignment.pair_table import PairTable, build_pair_table, find_slot
from hcmt.components.alignment.symmetrization import UNALIGNED, symmetrize
from hcmt.core.compiled import tight_kernel
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.threads import blocks

ITERATIONS = 4
BLOCK_PAIRS = 1000
LEAST_BOOST = 0.01  # two chunks below this in either direction are never linked
TENSION = 4.0  # how strongly links keep to the diagonal
NULL_SHARE = 0.08


class _Cells(NamedTuple):
    """The pairs of chunks that may be linked."""

    chunks: np.ndarray  # (side, cell) int32 indices into all of a side's chunks
    boosts: np.ndarray  # (side, cell) float32: F, with that side's chunk as the one generated
    priors: np.ndarray  # (cell,) float32


def chunk_rows(words: Ragged, starts: np.ndarray) -> tuple[Ragged, Ragged]:
    """A row of words for each chunk, and a row of chunk indices for each sentence."""
    firsts = np.flatnonzero(starts)
    chunks = Ragged(words.values, np.append(firsts, len(starts)))
    return chunks, Ragged(np.arange(len(firsts)), np.searchsorted(firsts, words.offsets))


def align_chunks(
    source: Ragged, target: Ragged, starts: tuple[np.ndarray, np.ndarray], lexicon: Lexicon, power: float
) -> Ragged:
    """Each pair's (link, 2) int16 chunk positions. `starts` marks each side's words that open a chunk."""
    chunks, rows = zip(*map(chunk_rows, (source, target), starts), strict=True)
    cells = _cells(chunks, rows, word_tables(lexicon, source, target), power)
    types = [_types(side) for side in chunks]
    pairs = np.unique(types[0][cells.chunks[0]] << 32 | types[1][cells.chunks[1]], return_inverse=True)[1]
    choices = []
    for side, other in ((0, 1), (1, 0)):
        partners = _choose(cells, side, pairs, types[side], types[other])
        positions = partners - rows[other].offsets[rows[side].row_ids()]
        choices.append(rows[side].with_values(np.where(partners < 0, UNALIGNED, positions).astype(np.int16)))
    return symmetrize(choices[0], choices[1], "grow-diag-final")


def word_tables(lexicon: Lexicon, source: Ragged, target: Ragged) -> tuple[PairTable, PairTable]:
    """For each side, the probability of its word given the other's."""
    real = (lexicon.source_words != NULL) & (lexicon.target_words != NULL)
    sources, targets = lexicon.source_words[real], lexicon.target_words[real]
    return (
        build_pair_table(sources, targets, lexicon.source_given_target[real], source.values.max() + 1),
        build_pair_table(targets, sources, lexicon.target_given_source[real], target.values.max() + 1),
    )


def boost(table: PairTable, generated: Ragged, given: Ragged, pairs: np.ndarray, power: float) -> np.ndarray:
    """Equation 5 for (2, cell) chunks: the power mean of each generated word's best probability."""
    means = np.zeros(pairs.shape[1], np.float32)
    sides = (generated.values, generated.offsets), (given.values, given.offsets)
    _boost(table, *sides, np.ascontiguousarray(pairs, np.int32), float(power), means)
    return means


@tight_kernel
def _boost(
    table: PairTable, generated: tuple, given: tuple, pairs: np.ndarray, power: float, means: np.ndarray
) -> None:
    for cell in range(len(means)):
        first, stop, total = generated[1][pairs[0, cell]], generated[1][pairs[0, cell] + 1], 0.0
        for position in range(first, stop):
            word, best = generated[0][position], 0.0
            row = table.slots[table.offsets[word] : table.offsets[word + 1]]
            for other in range(given[1][pairs[1, cell]], given[1][pairs[1, cell] + 1]):
                best = max(best, row[find_slot(row, given[0][other])]["count"])
            if best:
                total += best**power
        if total:
            means[cell] = (total / (stop - first)) ** (1 / power)


def _cells(
    chunks: tuple[Ragged, ...], rows: tuple[Ragged, ...], tables: tuple[PairTable, PairTable], power: float
) -> _Cells:
    parts, lengths = [], np.stack([side.lengths for side in rows])
    for start, stop in blocks(len(rows[0]), BLOCK_PAIRS):
        sizes = lengths[0, start:stop] * lengths[1, start:stop]
        sentences = np.repeat(np.arange(start, stop), sizes)
        inside = np.arange(len(sentences)) - offsets_of(sizes)[sentences - start]
        positions = np.stack(np.divmod(inside, lengths[1, sentences]))  # (side, cell)
        pairs = positions + np.stack([side.offsets[sentences] for side in rows])
        forward = boost(tables[0], chunks[0], chunks[1], pairs, power)
        boosts = np.stack([forward, boost(tables[1], chunks[1], chunks[0], pairs[::-1], power)])
        kept = boosts.min(axis=0) >= LEAST_BOOST
        along = (positions[:, kept] + 0.5) / lengths[:, sentences[kept]]
        priors = np.exp(-TENSION * np.abs(along[0] - along[1])).astype(np.float32)
        parts.append((pairs[:, kept].astype(np.int32), boosts[:, kept], priors))
    return _Cells(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))


def _types(chunks: Ragged) -> np.ndarray:
    """(chunk,) int64: one number for all chunks of the same words."""
    numbers: dict[bytes, int] = defaultdict(count().__next__)
    text, bounds = chunks.values.tobytes(), (chunks.offsets * chunks.values.itemsize).tolist()
    return np.fromiter(
        map(numbers.__getitem__, map(text.__getitem__, map(slice, bounds, bounds[1:]))), np.int64
    )


def _choose(
    cells: _Cells, side: int, pairs: np.ndarray, types: np.ndarray, other_types: np.ndarray
) -> np.ndarray:
    """Run EM with `side` as the side generated. Returns each of its chunks' likeliest partner, or -1."""
    own, others, boosts = cells.chunks[side], cells.chunks[1 - side], cells.boosts[side]
    given = other_types[others]
    from_null = NULL_SHARE * np.bincount(types)[types] / len(types)  # (chunk,)
    scores = boosts * cells.priors  # (cell,)
    for _ in range(ITERATIONS):
        posteriors = scores / (from_null + np.bincount(own, scores, len(types)))[own]
        boosted = posteriors * boosts  # equation 4
        translation = np.bincount(pairs, boosted)[pairs] / np.bincount(given, boosted)[given]  # equation 3
        scores = translation * cells.priors
    best, partners = from_null.copy(), np.full(len(types), -1)
    np.maximum.at(best, own, scores)
    winners = scores == best[own]
    np.maximum.at(partners, own[winners], others[winners])
    return partners

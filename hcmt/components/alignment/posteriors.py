"""Link posteriors for a block of sentence pairs: counts for the next M step, or each word's best link."""

from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.jumps import START_ROW, Jumps
from hcmt.components.alignment.pair_counts import PAIR, SQUARES, SUM, UNIT, pair_of
from hcmt.components.alignment.positions import diagonal_posteriors, hmm_posteriors
from hcmt.components.alignment.symmetrization import UNALIGNED
from hcmt.components.alignment.translation import TranslationModel, emissions
from hcmt.core.compiled import kernel, tight_kernel
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.vocabulary import UNKNOWN

BLOCKS = 32
FEWEST_CELLS, MOST_CELLS = 1 << 17, 1 << 21  # of a block; a large one shares more of its look-ups
SMALLEST_TALLY = 0.04


class BlockSentences(NamedTuple):
    """One language's sentences in a block."""

    words: np.ndarray  # (word,) int32
    offsets: np.ndarray  # (sentence + 1,)
    jumps: Jumps  # along these sentences
    jump_counts: np.ndarray  # (row, jump) float32: expected jumps


def pair_blocks(source: Ragged, target: Ragged) -> list[tuple[int, int]]:
    """(start, stop) rows with about equal work. They depend on the text alone, and so do all sums."""
    cells = offsets_of(source.lengths * target.lengths)
    block = cells[:-1] // np.clip(cells[-1] // BLOCKS, FEWEST_CELLS, MOST_CELLS)
    edges = [*np.flatnonzero(np.diff(block, prepend=-1)).tolist(), len(source)]
    return list(zip(edges, edges[1:], strict=False))


class Posteriors:
    def __init__(
        self,
        model: TranslationModel,
        jumps: tuple[Jumps, Jumps],
        source: Ragged,
        target: Ragged,
        mixture: np.ndarray | None = None,
    ) -> None:
        """`mixture` is (direction, 2, cell): a factor on each word probability, and a term to add to it."""
        self.source, self.target = _side(source, jumps[0]), _side(target, jumps[1])
        texts = source.with_values(self.source.words), target.with_values(self.target.words)
        self.values = emissions(model, *texts)  # (direction, cell)
        if mixture is not None:
            self.values = self.values * mixture[:, 0] + mixture[:, 1]
        nulls = model.source.null[self.source.words], model.target.null[self.target.words]
        _fill_posteriors(self.source, self.target, nulls, self.values)

    def tallies(self) -> np.ndarray:
        """Both directions learn from the geometric mean of their posteriors, which makes them agree."""
        agreed = self.values[0] * self.values[1]
        np.sqrt(agreed, out=agreed)
        tallies = np.empty((len(agreed), 3), np.int64)
        return tallies[: _tally(self.source, self.target, agreed, tallies)].copy()

    def choices(self, threshold: float) -> tuple[Ragged, Ragged]:
        """For each word of either side, the position with the best mean posterior above `threshold`."""
        sides = self.source, self.target
        source, target = (np.full(len(side.words), UNALIGNED, np.int16) for side in sides)
        best = tuple(np.full(len(side.words), threshold, np.float32) for side in sides)
        _choose(*sides, self.values, best, (source, target))
        return Ragged(source, self.source.offsets), Ragged(target, self.target.offsets)


def _side(text: Ragged, jumps: Jumps) -> BlockSentences:
    known = (text.values >= 0) & (text.values < len(jumps.rows))
    words = np.where(known, text.values, UNKNOWN).astype(np.int32)
    return BlockSentences(words, text.offsets, jumps, np.zeros_like(jumps.probabilities))


@kernel
def _fill_posteriors(
    source: BlockSentences, target: BlockSentences, nulls: tuple, values: np.ndarray
) -> None:
    """Turn emissions into posteriors."""
    cell = 0
    for row in range(len(source.offsets) - 1):
        f = slice(source.offsets[row], source.offsets[row + 1])
        e = slice(target.offsets[row], target.offsets[row + 1])
        shape = f.stop - f.start, e.stop - e.start
        cells = slice(cell, cell + shape[0] * shape[1])
        if min(shape):
            _one_direction(values[0][cells].reshape(shape), nulls[0][f], target.words[e], target)
            _one_direction(values[1][cells].reshape(shape).T, nulls[1][e], source.words[f], source)
        cell = cells.stop


@kernel
def _one_direction(emissions: np.ndarray, null: np.ndarray, given: np.ndarray, side: BlockSentences) -> None:
    if len(side.jumps.probabilities) == 0:
        diagonal_posteriors(emissions, null)
        return
    rows = np.empty(len(given) + 1, np.int32)
    for state in range(len(rows)):
        rows[state] = side.jumps.rows[given[state - 1]] if state else START_ROW
    hmm_posteriors(emissions, null, side.jumps.probabilities, rows, side.jump_counts)


@tight_kernel
def _tally(source: BlockSentences, target: BlockSentences, agreed: np.ndarray, tallies: np.ndarray) -> int:
    """Small posteriors are saved up until they make one tally, which keeps the counts sparse.

    Dropping them instead would hide all far reordering from the first pass.
    """
    cell = filled = 0
    for row in range(len(source.offsets) - 1):
        f = source.words[source.offsets[row] : source.offsets[row + 1]]
        e = target.words[target.offsets[row] : target.offsets[row + 1]]
        saved = 0.0
        for i in range(len(f)):
            for j in range(len(e)):
                saved += min(agreed[cell], SMALLEST_TALLY)
                if saved >= SMALLEST_TALLY:
                    saved -= SMALLEST_TALLY
                    units = int(max(agreed[cell], SMALLEST_TALLY) * UNIT + 0.5)
                    tallies[filled, PAIR] = pair_of(f[i], e[j])
                    tallies[filled, SUM], tallies[filled, SQUARES] = units, units * units
                    filled += 1
                cell += 1
    return filled


@tight_kernel
def _choose(
    source: BlockSentences, target: BlockSentences, values: np.ndarray, best: tuple, choices: tuple
) -> None:
    cell = np.uint64(0)  # unsigned, so that no look-up checks for a negative index
    for row in range(len(source.offsets) - 1):
        first, stop = np.uint64(target.offsets[row]), np.uint64(target.offsets[row + 1])
        for i in range(source.offsets[row], source.offsets[row + 1]):
            for j in range(first, stop):
                score = (values[0, cell] + values[1, cell]) * np.float32(0.5)
                if score > best[0][i]:
                    best[0][i], choices[0][i] = score, j - first
                if score > best[1][j]:
                    best[1][j], choices[1][j] = score, i - source.offsets[row]
                cell += np.uint64(1)

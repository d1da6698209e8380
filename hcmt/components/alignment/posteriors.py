"""Link posteriors for a block of sentence pairs: counts for the next M step, or each word's best link."""

from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.jumps import START_ROW, Jumps
from hcmt.components.alignment.pair_counts import PAIR, SQUARES, SUM, UNIT, pair_of
from hcmt.components.alignment.positions import diagonal_posteriors, hmm_posteriors
from hcmt.components.alignment.symmetrization import UNALIGNED
from hcmt.components.alignment.translation import TranslationModel, fill_emissions
from hcmt.core.compiled import kernel, tight_kernel
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.vocabulary import UNKNOWN

CELLS_PER_BLOCK = 1 << 17
SMALLEST_TALLY = 0.04
UNMIXED = np.zeros((2, 2, 0), np.float32)


class BlockSentences(NamedTuple):
    """One language's sentences in a block."""

    words: np.ndarray  # (word,) int32
    offsets: np.ndarray  # (sentence + 1,)
    jumps: Jumps  # along these sentences
    jump_counts: np.ndarray  # (row, jump) float32: expected jumps


def pair_blocks(source: Ragged, target: Ragged) -> list[tuple[int, int]]:
    """(start, stop) rows with about equal work. They depend on the text alone, and so do all sums."""
    block = offsets_of(source.lengths * target.lengths)[:-1] // CELLS_PER_BLOCK
    edges = [*np.flatnonzero(np.diff(block, prepend=-1)).tolist(), len(source)]
    return list(zip(edges, edges[1:], strict=False))


class Posteriors:
    def __init__(
        self,
        model: TranslationModel,
        jumps: tuple[Jumps, Jumps],
        source: Ragged,
        target: Ragged,
        mixture: np.ndarray = UNMIXED,
    ) -> None:
        """`mixture` is (direction, 2, cell): a factor on each word probability, and a term to add to it."""
        self.source, self.target = _side(source, jumps[0]), _side(target, jumps[1])
        # (direction, cell): cells run by pair, then source word, then target word.
        self.values = np.empty((2, source.lengths @ target.lengths), np.float32)
        _fill_posteriors(model, self.source, self.target, mixture, self.values)

    def tallies(self) -> np.ndarray:
        """Both directions learn from the geometric mean of their posteriors, which makes them agree."""
        agreed = np.sqrt(self.values[0] * self.values[1])
        tallies = np.empty((len(agreed), 3), np.int64)
        return tallies[: _tally(self.source, self.target, agreed, tallies)].copy()

    def choices(self, threshold: float) -> tuple[Ragged, Ragged]:
        """For each word of either side, the position with the best mean posterior above `threshold`."""
        sides = self.source, self.target
        source, target = (np.full(len(side.words), UNALIGNED, np.int16) for side in sides)
        best = tuple(np.full(len(side.words), threshold, np.float32) for side in sides)
        _choose(*sides, self.values.mean(axis=0), best, (source, target))
        return Ragged(source, self.source.offsets), Ragged(target, self.target.offsets)


def _side(text: Ragged, jumps: Jumps) -> BlockSentences:
    known = (text.values >= 0) & (text.values < len(jumps.rows))
    words = np.where(known, text.values, UNKNOWN).astype(np.int32)
    return BlockSentences(words, text.offsets, jumps, np.zeros_like(jumps.probabilities))


@kernel
def _fill_posteriors(
    model: TranslationModel,
    source: BlockSentences,
    target: BlockSentences,
    mixture: np.ndarray,
    posteriors: np.ndarray,
) -> None:
    cell = 0
    for row in range(len(source.offsets) - 1):
        f = source.words[source.offsets[row] : source.offsets[row + 1]]
        e = target.words[target.offsets[row] : target.offsets[row + 1]]
        if len(f) == 0 or len(e) == 0:
            continue
        of_source = np.empty((len(f), len(e)), np.float32)
        of_target = np.empty((len(e), len(f)), np.float32)
        fill_emissions(model, f, e, of_source, of_target)
        for i in range(len(f) if mixture.shape[2] else 0):
            for j in range(len(e)):
                own = cell + i * len(e) + j
                of_source[i, j] = of_source[i, j] * mixture[0, 0, own] + mixture[0, 1, own]
                of_target[j, i] = of_target[j, i] * mixture[1, 0, own] + mixture[1, 1, own]
        _one_direction(of_source, f, model.source.null, e, target)
        _one_direction(of_target, e, model.target.null, f, source)
        for i in range(len(f)):
            for j in range(len(e)):
                posteriors[0, cell], posteriors[1, cell] = of_source[i, j], of_target[j, i]
                cell += 1


@kernel
def _one_direction(
    emissions: np.ndarray,
    generated: np.ndarray,
    null_of_word: np.ndarray,
    given: np.ndarray,
    side: BlockSentences,
) -> None:
    null = np.empty(len(generated), np.float32)
    for j in range(len(generated)):
        null[j] = null_of_word[generated[j]]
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
    source: BlockSentences, target: BlockSentences, scores: np.ndarray, best: tuple, choices: tuple
) -> None:
    cell = 0
    for row in range(len(source.offsets) - 1):
        for i in range(source.offsets[row], source.offsets[row + 1]):
            for j in range(target.offsets[row], target.offsets[row + 1]):
                if scores[cell] > best[0][i]:
                    best[0][i], choices[0][i] = scores[cell], j - target.offsets[row]
                if scores[cell] > best[1][j]:
                    best[1][j], choices[1][j] = scores[cell], i - source.offsets[row]
                cell += 1

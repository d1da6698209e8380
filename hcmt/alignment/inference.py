"""The E step and the choice of links, for a block of sentence pairs."""

from typing import NamedTuple

import numpy as np

from hcmt.alignment.pair_counts import PAIR, SQUARES, SUM, UNIT, pair_of
from hcmt.alignment.positions import diagonal_posteriors, hmm_posteriors
from hcmt.alignment.symmetrization import UNALIGNED
from hcmt.alignment.translation import TranslationModel, fill_emissions
from hcmt.core.compiled import kernel, tight_kernel
from hcmt.core.ragged import Ragged, offsets_of

P = dict(power=0.5, least=0.01)
CELLS_PER_BLOCK = 1 << 17


class Jumps(NamedTuple):
    """Where the next link goes, given the word that the last one went to."""

    rows: np.ndarray  # (vocabulary,) int32: a frequent word's own row, else a shared one
    probabilities: np.ndarray  # (row, jump) float32; no rows under Model 2


class Side(NamedTuple):
    """One language's sentences in a block, and what inference finds out about them."""

    words: np.ndarray  # (word,) int32
    offsets: np.ndarray  # (sentence + 1,)
    jumps: Jumps  # along these sentences
    jump_counts: np.ndarray  # (row, jump) float32


def pair_blocks(source: Ragged, target: Ragged) -> list[tuple[int, int]]:
    """(start, stop) rows with about equal work. They depend on the text alone, and so do all sums."""
    block = offsets_of(source.lengths * target.lengths)[:-1] // CELLS_PER_BLOCK
    edges = [*np.flatnonzero(np.diff(block, prepend=-1)).tolist(), len(source)]
    return list(zip(edges, edges[1:], strict=False))


def infer(model: TranslationModel, jumps: tuple[Jumps, Jumps], source: Ragged, target: Ragged):
    sides = [
        Side(
            np.where(text.values < len(own.rows), text.values, 0).astype(np.int32),
            text.offsets,
            own,
            np.zeros_like(own.probabilities),
        )
        for text, own in zip((source, target), jumps, strict=True)
    ]
    cells = int(source.lengths @ target.lengths)
    posteriors = np.empty((2, cells), np.float32)
    _fill_posteriors(model, sides[0], sides[1], posteriors)
    return sides[0], sides[1], posteriors


@kernel
def _fill_posteriors(model: TranslationModel, source: Side, target: Side, posteriors: np.ndarray) -> None:
    cell = 0
    for row in range(len(source.offsets) - 1):
        f = source.words[source.offsets[row] : source.offsets[row + 1]]
        e = target.words[target.offsets[row] : target.offsets[row + 1]]
        if len(f) == 0 or len(e) == 0:
            continue
        of_source = np.empty((len(f), len(e)), np.float32)
        of_target = np.empty((len(e), len(f)), np.float32)
        fill_emissions(model, f, e, of_source, of_target)
        _one_direction(of_source, f, model.source.null, e, target)
        _one_direction(of_target, e, model.target.null, f, source)
        for i in range(len(f)):
            for j in range(len(e)):
                posteriors[0, cell], posteriors[1, cell] = of_source[i, j], of_target[j, i]
                cell += 1


@kernel
def _one_direction(
    emissions: np.ndarray, generated: np.ndarray, word_null: np.ndarray, given: np.ndarray, side: Side
) -> None:
    null = np.empty(len(generated), np.float32)
    for j in range(len(generated)):
        null[j] = word_null[generated[j]]
    if len(side.jumps.probabilities) == 0:
        diagonal_posteriors(emissions, null)
        return
    rows = np.empty(len(given) + 1, np.int32)
    for state in range(len(rows)):
        rows[state] = side.jumps.rows[given[state - 1] if state else 1]
    hmm_posteriors(emissions, null, side.jumps.probabilities, rows, side.jump_counts)


def tally(source, target, posteriors):
    agreed = posteriors[0] * posteriors[1]
    agreed = np.sqrt(agreed) if P["power"] == 0.5 else agreed ** np.float32(P["power"])
    tallies = np.empty((len(agreed), 3), np.int64)
    return tallies[: _tally(source, target, agreed, tallies, P["least"])].copy()


@tight_kernel
def _tally(source: Side, target: Side, agreed: np.ndarray, tallies: np.ndarray, least: float) -> int:
    cell = filled = 0
    for row in range(len(source.offsets) - 1):
        for i in range(source.offsets[row], source.offsets[row + 1]):
            for j in range(target.offsets[row], target.offsets[row + 1]):
                if agreed[cell] >= least:
                    units = int(agreed[cell] * UNIT + 0.5)
                    tallies[filled, PAIR] = pair_of(source.words[i], target.words[j])
                    tallies[filled, SUM], tallies[filled, SQUARES] = units, units * units
                    filled += 1
                cell += 1
    return filled


def choose(source, target, posteriors, threshold):
    choices = [np.full(len(side.words), UNALIGNED, np.int16) for side in (source, target)]
    best = [np.full(len(side.words), threshold, np.float32) for side in (source, target)]
    _choose(
        source, target, np.sqrt(posteriors[0] * posteriors[1]), (best[0], best[1]), (choices[0], choices[1])
    )
    return Ragged(choices[0], source.offsets), Ragged(choices[1], target.offsets)


@tight_kernel
def _choose(source: Side, target: Side, agreed: np.ndarray, best: tuple, choices: tuple) -> None:
    cell = 0
    for row in range(len(source.offsets) - 1):
        for i in range(source.offsets[row], source.offsets[row + 1]):
            for j in range(target.offsets[row], target.offsets[row + 1]):
                if agreed[cell] > best[0][i]:
                    best[0][i], choices[0][i] = agreed[cell], j - target.offsets[row]
                if agreed[cell] > best[1][j]:
                    best[1][j], choices[1][j] = agreed[cell], i - source.offsets[row]
                cell += 1

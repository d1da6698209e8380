"""Telling transliterations from translations by EM, after Sajjad, Fraser and Schmid (2012).

In a transliteration each source letter, in order, is written as a *sound*: a few target letters, or none. In
a translation the target's letters have nothing to do with the source's.
"""

from collections.abc import Sequence
from math import ceil, factorial, prod
from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, kernel
from hcmt.core.ragged import Ragged, offsets_of

PASSES = 10
LONGEST_SOUND = 6
PRIOR_COUNT = 5.0  # of each source letter, spread over sounds as if by chance
DISCOUNT = 0.7  # of each count, so that a rare letter cannot explain its own word
SURE = 0.9

Unit = tuple[str, str]  # a source letter and its sound


class Lattices(NamedTuple):
    """For each pair, the unit of each (source letter, first target letter, length of the sound), or -1."""

    units: np.ndarray  # (cell,) int32
    offsets: np.ndarray  # (pair + 1,) int64
    shapes: np.ndarray  # (pair, 3) int64


def mine(pairs: Sequence[tuple[str, str]]) -> list[list[Unit]]:
    """The pairs that are transliterations, each as its likeliest units."""
    sources, targets = (
        Ragged.from_rows([list(map(ord, word)) for word in side], np.int64)
        for side in zip(*pairs, strict=True)
    )
    ratio = len(targets.values) / len(sources.values)
    longest = min(ceil(2 * ratio), LONGEST_SOUND) if ratio > 1.25 else 2
    lattices, units = lay_out(sources, targets, longest)
    letters, counts = np.unique(targets.values, return_counts=True)
    shares = dict(zip(map(chr, letters.tolist()), (counts / counts.sum()).tolist(), strict=True))
    sizes = np.array([ratio**size / factorial(size) for size in range(longest + 1)])
    chance = np.array([prod(map(shares.__getitem__, sound)) * sizes[len(sound)] for _, sound in units])
    chance /= sizes.sum()
    owners = np.unique([letter for letter, _ in units], return_inverse=True)[1]
    of_letters = np.log(counts / counts.sum())[np.searchsorted(letters, targets.values)]
    of_length = np.bincount(targets.lengths)[targets.lengths] / len(pairs)
    unrelated = np.exp(np.bincount(targets.row_ids(), of_letters)) * of_length

    probabilities, share, posteriors = chance, 0.5, np.zeros(len(pairs))
    for _ in range(PASSES):
        expected = np.zeros(len(units))
        count_units(lattices, probabilities, unrelated * (1 - share) / share, expected, posteriors)
        totals = np.bincount(owners, expected)[owners] + PRIOR_COUNT
        probabilities = (np.maximum(expected - DISCOUNT, 0) + PRIOR_COUNT * chance) / totals
        share = float(np.clip(posteriors.mean(), 0.01, 0.99))
    best = np.empty(len(sources.values), np.int32)
    choose_units(lattices, probabilities, sources.offsets, best)
    rows = sources.with_values(best).take(np.flatnonzero(posteriors > SURE))
    return [list(map(units.__getitem__, row)) for row in rows.tolist()]


def lay_out(sources: Ragged, targets: Ragged, longest: int) -> tuple[Lattices, list[Unit]]:
    """The sides are rows of code points."""
    shapes = np.stack([sources.lengths, targets.lengths + 1, np.full(len(sources), longest + 1)], axis=1)
    offsets, text = offsets_of(shapes.prod(axis=1)), "".join(map(chr, targets.values.tolist()))
    lattices = Lattices(np.full(offsets[-1], -1, np.int32), offsets, shapes)
    found = _number_units(sources.values, sources.offsets, targets.values, targets.offsets, lattices)
    return lattices, [(chr(letter), text[start:stop]) for letter, start, stop in found]


@kernel
def _number_units(
    letters: np.ndarray, starts: np.ndarray, sounds: np.ndarray, sound_starts: np.ndarray, out: Lattices
) -> list[tuple[int, int, int]]:
    """Only the cells that some path passes get a unit. Returns each's letter and its range of `sounds`."""
    numbers, found = {np.int64(0): 0}, [(0, 0, 0) for _ in range(0)]
    for pair in range(len(out.shapes)):
        cells = _cells(out, pair)
        rows, end, longest = cells.shape[0], cells.shape[1] - 1, cells.shape[2] - 1
        for row in range(rows):
            letter = letters[starts[pair] + row]
            for first in range(min(row * longest, end) + 1):
                key, start = letter, sound_starts[pair] + first
                for size in range(min(longest, end - first) + 1):
                    if size:
                        key = (key ^ (key >> 29)) * 0x1E3779B97F4A7C15 + sounds[start + size - 1]
                    if end - first - size <= (rows - row - 1) * longest:
                        if key not in numbers:
                            numbers[key] = len(found)
                            found.append((letter, start, start + size))
                        cells[row, first, size] = numbers[key]
    return found


@kernel
def _cells(lattices: Lattices, pair: int) -> np.ndarray:
    shape = lattices.shapes[pair]
    own = lattices.units[lattices.offsets[pair] : lattices.offsets[pair + 1]]
    return own.reshape(shape[0], shape[1], shape[2])


@kernel
def count_units(
    lattices: Lattices, weights: np.ndarray, rivals: np.ndarray, counts: np.ndarray, posteriors: np.ndarray
) -> None:
    """Add each unit's expected count. A pair's paths compete with its `rivals`, the weight of no path."""
    for pair in range(len(rivals)):
        cells = _cells(lattices, pair)
        behind, ahead = np.zeros((len(cells) + 1, cells.shape[1])), np.zeros((len(cells) + 1, cells.shape[1]))
        _sum_ahead(cells, weights, ahead, False)
        behind[0, 0] = 1 / (ahead[0, 0] + rivals[pair])
        posteriors[pair] = ahead[0, 0] * behind[0, 0]
        for row in range(len(cells)):
            for first in range(cells.shape[1]):
                for size in range(cells.shape[2]):
                    unit = cells[row, first, size]
                    if unit >= 0:
                        behind[row + 1, first + size] += behind[row, first] * weights[unit]
                        counts[unit] += behind[row, first] * weights[unit] * ahead[row + 1, first + size]


@kernel
def choose_units(lattices: Lattices, weights: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    """The unit of each source letter on its pair's best path, or -1 if there is none."""
    for pair in range(len(starts) - 1):
        cells, first = _cells(lattices, pair), 0
        ahead = np.zeros((len(cells) + 1, cells.shape[1]))
        _sum_ahead(cells, weights, ahead, True)
        for row in range(len(cells)):
            best, chosen = 0.0, 0
            for size in range(cells.shape[2]):
                unit = cells[row, first, size]
                if unit >= 0 and weights[unit] * ahead[row + 1, first + size] > best:
                    best, chosen = weights[unit] * ahead[row + 1, first + size], size
            out[starts[pair] + row], first = cells[row, first, chosen], first + chosen


@inline_kernel
def _sum_ahead(cells: np.ndarray, weights: np.ndarray, ahead: np.ndarray, only_best: bool) -> None:
    ahead[-1, -1] = 1
    for row in range(len(cells) - 1, -1, -1):
        for first in range(cells.shape[1]):
            for size in range(cells.shape[2]):
                unit = cells[row, first, size]
                if unit >= 0:
                    weight = weights[unit] * ahead[row + 1, first + size]
                    ahead[row, first] = (
                        max(ahead[row, first], weight) if only_best else ahead[row, first] + weight
                    )

"""Link posteriors of one sentence pair in one direction, under IBM Model 2 or an HMM.

Both kernels take `emissions`, (generated word, given word) float32, and turn it into posteriors in
place. `null` is, for each generated word, the weight of leaving it without a link.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, kernel, tight_kernel

TENSION = 4.0  # how sharply Model 2 prefers the diagonal; the value of Dyer, Chahuneau and Smith (2013)

# A row of jump probabilities has one for each distance from -REACH to REACH, and then FAR: a jump to a
# position drawn uniformly. So a step costs time linear, not quadratic, in the sentence's length.
REACH = 8
FAR = 2 * REACH + 1
LANES = 16
NEGLIGIBLE = 0.02  # jumps are not counted from a position with a smaller posterior


@tight_kernel
def diagonal_posteriors(emissions: np.ndarray, null: np.ndarray) -> None:
    """Position i of n generates word j of m in proportion to exp(-TENSION * |(i + ½) / n - (j + ½) / m|)."""
    words, positions = emissions.shape
    step = np.exp(TENSION / positions)
    for j in range(words):
        rising = np.exp(TENSION * (0.5 / positions - (j + 0.5) / words))
        falling = 1 / rising
        prior_total = total = 0.0
        for i in range(positions):
            prior = min(rising, falling)
            emissions[j, i] *= prior
            prior_total += prior
            total += emissions[j, i]
            rising *= step
            falling *= 1 / step
        scale = np.float32(1 / (total + null[j] * prior_total))
        for i in range(positions):
            emissions[j, i] *= scale


class _Lattice(NamedTuple):
    """States: the start, the positions, the end, and padding to LANES. Steps: the words, then the end."""

    leave: np.ndarray  # (jump, state): the probability of each jump out of a state
    enter: np.ndarray  # (k, state): the probability of the jump into a state from k - REACH states after it
    emit: np.ndarray  # (step, state)
    stay: np.ndarray  # (step,): the weight of making no link
    forward: np.ndarray  # (step + 1, REACH + state + REACH), each row scaled to sum to 1
    scales: np.ndarray  # (step,)
    arrivals: np.ndarray  # (step, state): the part of `forward` that makes a link; at last, its posterior
    backward: np.ndarray  # (3, REACH + state + REACH): two rows in turn, and one of workspace


@kernel
def hmm_posteriors(
    emissions: np.ndarray, null: np.ndarray, jumps: np.ndarray, rows: np.ndarray, jump_counts: np.ndarray
) -> None:
    """Forward-backward. A path starts before the first position and ends with a jump past the last.

    A word without a link keeps the position. `rows` gives the row of `jumps` for the start and for each
    position; expected jumps are added to the same rows of `jump_counts`.
    """
    words, positions = emissions.shape
    end = positions + 1
    width = (end + LANES) // LANES * LANES
    lattice = _Lattice(
        _zeros(FAR + 1, width),
        _zeros(FAR, width),
        _zeros(words + 1, width),
        _zeros(1, words + 1)[0],
        _zeros(words + 2, width + 2 * REACH),
        _zeros(1, words + 1)[0],
        _zeros(words + 1, width),
        _zeros(3, width + 2 * REACH),
    )
    for state in range(end):
        row = rows[state]
        for jump in range(FAR):
            lattice.leave[jump, state] = jumps[row, jump]
            if 0 < state + jump - REACH <= end:
                lattice.enter[FAR - 1 - jump, state + jump - REACH] = jumps[row, jump]
        lattice.leave[FAR, state] = jumps[row, FAR] / end
    for j in range(words):
        lattice.stay[j] = null[j]
        for i in range(positions):
            lattice.emit[j, i + 1] = emissions[j, i]
    lattice.forward[0, REACH] = lattice.emit[words, end] = lattice.backward[words % 2, end] = 1
    _run_forward(lattice)
    _run_backward(lattice, rows, jump_counts)
    for j in range(words):
        for i in range(positions):
            emissions[j, i] = lattice.arrivals[j, i + 1]


@kernel
def _zeros(rows: int, columns: int) -> np.ndarray:
    array = np.empty((rows, columns), np.float32)
    for row in range(rows):
        for column in range(columns):
            array[row, column] = 0
    return array


@inline_kernel
def _total(values: np.ndarray) -> np.float32:
    """Four running sums, as one would wait on itself. The length is a multiple of four."""
    a = b = c = d = np.float32(0)
    for k in range(len(values) // 4):
        a, b, c, d = a + values[4 * k], b + values[4 * k + 1], c + values[4 * k + 2], d + values[4 * k + 3]
    return a + b + c + d


@tight_kernel
def _run_forward(lattice: _Lattice) -> None:
    steps, width = lattice.emit.shape
    for step in range(steps):
        before, after, arrivals = lattice.forward[step], lattice.forward[step + 1], lattice.arrivals[step]
        for state in range(width):
            arrivals[state] = before[REACH + state] * lattice.leave[FAR, state]
        from_afar = _total(arrivals)
        for state in range(width):
            arriving = from_afar
            for k in range(FAR):
                arriving += before[state + k] * lattice.enter[k, state]
            arrivals[state] = arriving * lattice.emit[step, state]
        stay = lattice.stay[step]
        scale = lattice.scales[step] = np.float32(1) / (_total(arrivals) + stay)
        for state in range(width):
            after[REACH + state] = (arrivals[state] + before[REACH + state] * stay) * scale


@tight_kernel
def _run_backward(lattice: _Lattice, rows: np.ndarray, jump_counts: np.ndarray) -> None:
    steps, width = lattice.emit.shape
    ahead = lattice.backward[2]  # the weight of arriving in a state, and of all that follows
    for done in range(steps):
        step = max(steps - 1 - done, 0)  # `max` spares each use a check for a negative index
        after, before = lattice.backward[step % 2], lattice.backward[1 - step % 2]
        scale = lattice.scales[step]
        for state in range(width):
            ahead[REACH + state] = lattice.emit[step, state] * after[state] * scale
            lattice.arrivals[step, state] *= after[state] * scale
        total, stay = _total(ahead[REACH:-REACH]), lattice.stay[step] * scale
        for state in range(width):
            leaving = lattice.leave[FAR, state] * total + stay * after[state]
            for jump in range(FAR):
                leaving += lattice.leave[jump, state] * ahead[state + jump]
            before[state] = leaving
        for state in range(len(rows)):
            mass = lattice.forward[step, REACH + state]
            if mass * before[state] > NEGLIGIBLE:
                counts = jump_counts[rows[state]]
                for jump in range(FAR):
                    counts[jump] += mass * lattice.leave[jump, state] * ahead[state + jump]
                counts[FAR] += mass * lattice.leave[FAR, state] * total

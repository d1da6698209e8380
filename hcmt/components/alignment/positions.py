"""Link posteriors of one sentence pair in one direction, under IBM Model 2 or an HMM.

Both kernels take `emissions`, (generated word, given word) float32, and turn it into posteriors in
place. `null` is, for each generated word, the weight of leaving it without a link.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import kernel, tight_kernel
from hcmt.core.lanes import LANES, first_lane, lanes_reaching
from hcmt.core.vectors import load, splat, store, total

TENSION = 4.0  # how sharply Model 2 prefers the diagonal; the value of Dyer, Chahuneau and Smith (2013)

# A row of jump probabilities has one for each distance from -REACH to REACH, and then FAR: a jump to a
# position drawn uniformly. So a step costs time linear, not quadratic, in the sentence's length.
REACH = LANES // 2
FAR = 2 * REACH + 1
NEGLIGIBLE = 0.02  # jumps are not counted from a position with a smaller posterior


@tight_kernel
def diagonal_posteriors(emissions: np.ndarray, null: np.ndarray) -> None:
    """Position i of n generates word j of m in proportion to exp(-TENSION * |(i + ½) / n - (j + ½) / m|)."""
    words, positions = emissions.shape
    step = np.exp(TENSION / positions)
    for j in range(words):
        rising = np.exp(TENSION * (0.5 / positions - (j + 0.5) / words))
        falling = 1 / rising
        prior_total = joint_total = 0.0
        for i in range(positions):
            prior = min(rising, falling)
            emissions[j, i] *= prior
            prior_total += prior
            joint_total += emissions[j, i]
            rising *= step
            falling *= 1 / step
        scale = np.float32(1 / (joint_total + null[j] * prior_total))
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
    backward: np.ndarray  # (3, REACH + state + REACH): the weights, and two rows of workspace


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
    lattice.forward[0, REACH] = lattice.emit[words, end] = lattice.backward[0, end] = 1
    _run_forward(lattice)
    _run_backward(lattice, jumps, rows, jump_counts)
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


@tight_kernel
def _run_forward(lattice: _Lattice) -> None:
    steps, width = lattice.emit.shape
    from_afar = lattice.leave[FAR, 0]
    for step in range(steps):
        before, after, arrivals = lattice.forward[step], lattice.forward[step + 1], lattice.arrivals[step]
        arrived = far = splat(0)
        for state in range(0, width, LANES):
            arriving = splat(from_afar)
            for k in range(FAR):
                arriving = arriving + load(before, state + k) * load(lattice.enter[k], state)
            arriving = arriving * load(lattice.emit[step], state)
            store(arrivals, state, arriving)
            arrived = arrived + arriving
        stay = lattice.stay[step]
        scale = lattice.scales[step] = np.float32(1) / (total(arrived) + stay)
        for state in range(0, width, LANES):
            weights = (load(arrivals, state) + load(before, REACH + state) * splat(stay)) * splat(scale)
            store(after, REACH + state, weights)
            far = far + weights * load(lattice.leave[FAR], state)
        from_afar = total(far)


@tight_kernel
def _run_backward(lattice: _Lattice, jumps: np.ndarray, rows: np.ndarray, jump_counts: np.ndarray) -> None:
    steps, width = lattice.emit.shape
    weights, posteriors = lattice.backward[0], lattice.backward[1]
    ahead = lattice.backward[2]  # the weight of arriving in a state, and of all that follows
    for step in range(steps - 1, -1, -1):
        forward, arrivals, scale = lattice.forward[step], lattice.arrivals[step], lattice.scales[step]
        all_ahead = splat(0)
        for state in range(0, width, LANES):
            after = load(weights, state) * splat(scale)
            store(arrivals, state, load(arrivals, state) * after)
            store(ahead, REACH + state, load(lattice.emit[step], state) * after)
            all_ahead = all_ahead + load(ahead, REACH + state)
        anywhere, stay = total(all_ahead), splat(lattice.stay[step] * scale)
        for state in range(0, width, LANES):
            leaving = stay * load(weights, state)
            for jump in range(FAR):
                leaving = leaving + load(lattice.leave[jump], state) * load(ahead, state + jump)
            leaving = leaving + load(lattice.leave[FAR], state) * splat(anywhere)
            store(weights, state, leaving)
            store(posteriors, state, leaving * load(forward, REACH + state))
        for first in range(0, width, LANES):
            likely = lanes_reaching(posteriors, first, NEGLIGIBLE)
            while likely:
                state, likely = first + first_lane(likely), likely & likely - 1
                mass, own, counts = forward[REACH + state], jumps[rows[state]], jump_counts[rows[state]]
                store(counts, 0, load(counts, 0) + splat(mass) * load(own, 0) * load(ahead, state))
                counts[LANES] += mass * own[LANES] * ahead[state + LANES]
                counts[FAR] += mass * lattice.leave[FAR, state] * anywhere

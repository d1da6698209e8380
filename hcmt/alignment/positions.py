"""Link posteriors of one sentence pair in one direction, under IBM Model 2 or an HMM.

Both kernels take `emissions`, (generated word, given word) float32, and turn it into posteriors in
place. `null` is, for each generated word, the weight of leaving it without a link.
"""

import numpy as np

from hcmt.core.compiled import kernel, tight_kernel

TENSION = 4.0  # how sharply Model 2 prefers the diagonal; the value of Dyer, Chahuneau and Smith (2013)

# A row of jump probabilities has one for each distance from -REACH to REACH, and then FAR: a jump to a
# position drawn uniformly. So a step costs time linear, not quadratic, in the sentence's length.
REACH = 8
FAR = 2 * REACH + 1
NEGLIGIBLE = 1e-3  # jumps are not counted from a position with a smaller posterior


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


@kernel
def hmm_posteriors(
    emissions: np.ndarray, null: np.ndarray, jumps: np.ndarray, rows: np.ndarray, jump_counts: np.ndarray
) -> None:
    """Forward-backward. A path starts before the first position and ends with a jump past the last.

    A word without a link keeps the position. `rows` gives the row of `jumps` for the start and for each
    position; expected jumps are added to the same rows of `jump_counts`.
    """
    words, positions = emissions.shape
    states = positions + 2  # the start, the positions, the end
    width = (states + 7) // 8 * 8  # whole vectors
    leave = _zeros(FAR + 1, width)  # [jump, state left]
    enter = _zeros(FAR, width)  # [k, state entered], from the state k - REACH after it
    for state in range(states - 1):
        for jump in range(FAR):
            leave[jump, state] = jumps[rows[state], jump]
            if 0 < state + jump - REACH < states:
                enter[FAR - 1 - jump, state + jump - REACH] = leave[jump, state]
        leave[FAR, state] = jumps[rows[state], FAR] / (states - 1)
    emit = _zeros(words + 1, width)
    for j in range(words):
        for i in range(positions):
            emit[j, i + 1] = emissions[j, i]
    emit[words, states - 1] = 1

    forward = _zeros(words + 2, width + 2 * REACH)  # [words generated, REACH + state]; rows sum to 1
    arrivals = _zeros(words + 1, width)
    scales = _zeros(1, words + 1)[0]
    forward[0, REACH] = 1
    for j in range(words + 1):
        stay = null[j] if j < words else np.float32(0)
        scales[j] = _step_forward(forward[j], enter, leave[FAR], emit[j], stay, arrivals[j], forward[j + 1])

    backward, ahead = _zeros(2, width), _zeros(1, width + 2 * REACH)[0]
    backward[words % 2, states - 1] = 1
    for j in range(words, -1, -1):
        after, before = backward[j % 2], backward[1 - j % 2]
        stay = null[j] * scales[j] if j < words else np.float32(0)
        for i in range(positions if j < words else 0):
            emissions[j, i] = arrivals[j, i + 1] * after[i + 1] * scales[j]
        total = _step_backward(after, leave, emit[j], scales[j], stay, ahead, before)
        for state in range(states - 1):
            mass = forward[j, REACH + state]
            if mass * before[state] > NEGLIGIBLE:
                row = rows[state]
                for jump in range(FAR):
                    jump_counts[row, jump] += mass * jumps[row, jump] * ahead[state + jump]
                jump_counts[row, FAR] += mass * leave[FAR, state] * total


@kernel
def _zeros(rows: int, columns: int) -> np.ndarray:
    array = np.empty((rows, columns), np.float32)
    for row in range(rows):
        for column in range(columns):
            array[row, column] = 0
    return array


@tight_kernel
def _step_forward(
    before: np.ndarray,
    enter: np.ndarray,
    far: np.ndarray,
    emit: np.ndarray,
    stay: float,
    arrivals: np.ndarray,
    after: np.ndarray,
) -> float:
    """Fill `arrivals` (the word has a link) and `after` (linked or not); return the scale of `after`."""
    from_afar = total = np.float32(0)
    for state in range(len(emit)):
        from_afar += before[REACH + state] * far[state]
    for state in range(len(emit)):
        arriving = from_afar
        for k in range(FAR):
            arriving += before[state + k] * enter[k, state]
        arrivals[state] = arriving * emit[state]
    for state in range(len(emit)):
        total += arrivals[state]
    scale = np.float32(1) / (total + stay)
    for state in range(len(emit)):
        after[REACH + state] = (arrivals[state] + before[REACH + state] * stay) * scale
    return scale  # type: ignore[return-value]


@tight_kernel
def _step_backward(
    after: np.ndarray,
    leave: np.ndarray,
    emit: np.ndarray,
    scale: float,
    stay: float,
    ahead: np.ndarray,
    before: np.ndarray,
) -> float:
    """Fill `ahead` (the weight of all that follows an arrival) and `before`; return the sum of `ahead`."""
    total = np.float32(0)
    for state in range(len(emit)):
        ahead[REACH + state] = emit[state] * after[state] * scale
        total += ahead[REACH + state]
    for state in range(len(emit)):
        leaving = leave[FAR, state] * total + stay * after[state]
        for jump in range(FAR):
            leaving += leave[jump, state] * ahead[state + jump]
        before[state] = leaving
    return total  # type: ignore[return-value]

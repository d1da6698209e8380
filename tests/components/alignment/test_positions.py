from itertools import product

import numpy as np
import pytest

from hcmt.components.alignment.positions import (
    FAR,
    NEGLIGIBLE,
    REACH,
    TENSION,
    diagonal_posteriors,
    hmm_posteriors,
)


def random_pair(words, positions):
    random = np.random.default_rng([words, positions])
    emissions = (random.random((words, positions)) ** 6 + 1e-4).astype(np.float32)
    jumps = random.dirichlet(np.ones(FAR + 1), 3).astype(np.float32)
    rows = random.integers(0, 3, positions + 1).astype(np.int32)
    return emissions, (random.random(words) / 50).astype(np.float32), jumps, rows


def enumerated_hmm(emissions, null, jumps, rows):
    """Link posteriors, and expected jumps as (step, state left, jump). State 0 as a choice is no link."""
    words, positions = emissions.shape
    end = positions + 1
    links, used, total = np.zeros((words, end)), np.zeros((words + 1, end, FAR + 1)), 0
    for choices in product(range(end), repeat=words):
        weight, state, taken = 1.0, 0, np.zeros_like(used)
        for step, choice in enumerate([*choices, end]):
            if choice == 0:
                weight *= null[step]
                continue
            ways = taken[step, state]
            ways[FAR] = jumps[rows[state], FAR] / end
            if abs(choice - state) <= REACH:
                ways[choice - state + REACH] = jumps[rows[state], choice - state + REACH]
            weight *= ways.sum() * (emissions[step, choice - 1] if step < words else 1)
            ways /= ways.sum()
            state = choice
        links[range(words), choices] += weight
        used += weight * taken
        total += weight
    return links[:, 1:] / total, used / total


@pytest.mark.parametrize("shape", [(1, 1), (4, 3), (3, 11), (2, 14), (2, 15), (2, 20)])
def test_forward_backward_equals_the_sum_over_all_alignments(shape):
    emissions, null, jumps, rows = random_pair(*shape)
    links, used = enumerated_hmm(emissions, null, jumps, rows)
    counts = np.zeros_like(jumps)
    hmm_posteriors(emissions, null, jumps, rows, counts)
    np.testing.assert_allclose(emissions, links, rtol=1e-4, atol=1e-7)

    # Only jumps from unlikely positions may go uncounted.
    least, most = np.zeros((2, *jumps.shape))
    np.add.at(least, rows, (used * (used.sum(axis=2, keepdims=True) > NEGLIGIBLE)).sum(axis=0))
    np.add.at(most, rows, used.sum(axis=0))
    assert (least - 1e-5 <= counts).all() and (counts <= most + 1e-5).all()


def test_a_pair_of_hundreds_of_unlikely_words_does_not_underflow():
    emissions, null, jumps, rows = random_pair(500, 400)
    emissions *= 1e-6
    hmm_posteriors(emissions, null * np.float32(1e-12), jumps, rows, np.zeros_like(jumps))
    np.testing.assert_allclose(emissions.sum(axis=1), 1, atol=1e-3)


@pytest.mark.parametrize("shape", [(1, 1), (5, 9), (40, 7)])
def test_model_2_weighs_links_by_their_distance_from_the_diagonal(shape):
    emissions, null, _, _ = random_pair(*shape)
    j, i = np.indices(shape) + 0.5
    prior = np.exp(-TENSION * np.abs(i / shape[1] - j / shape[0]))
    joint = emissions * prior / prior.sum(axis=1, keepdims=True)
    diagonal_posteriors(emissions, null)
    np.testing.assert_allclose(emissions, joint / (joint.sum(axis=1) + null)[:, None], rtol=1e-4)

import numpy as np
import pytest
import torch

from hcmt.core.lanes import LANES
from hcmt.search.segments import ranks
from hcmt.search.selection import (
    RANKED_KEYS,
    cut_to_best,
    descending_key,
    kth_largest,
    sort_distinct,
    sort_keys,
)


def test_compiled_and_torch_selection_agree_with_a_stable_sort():
    random = np.random.default_rng(0)
    for count in (1, 2, 7, 60, 500):
        scores = random.integers(-9, 9, count).astype(np.float32) / 4
        order = np.argsort(-scores, kind="stable")
        keys = np.array([descending_key(score, index) for index, score in enumerate(scores)])
        sort_keys(keys, count)
        assert (keys & 0xFFFFFFFF).tolist() == order.tolist()
        assert [kth_largest(scores.copy(), count, k) for k in range(count)] == scores[order].tolist()
        assert ranks(torch.zeros(count), torch.from_numpy(scores))[order].tolist() == list(range(count))


@pytest.mark.parametrize("values", [3, 40, 10**6])
def test_a_cut_keeps_what_a_stable_sort_puts_first(values):
    random = np.random.default_rng(values)
    for _ in range(300):
        count, most = random.integers(1, 80, 2)
        scores = (random.integers(-values, values, count) / values).astype(np.float32)
        scores[random.random(count) < 0.1] = random.choice([-0.0, -np.inf, -1e-45])
        floor = np.float32(random.choice([-np.inf, -1e30, -0.5, scores.max()]))
        wanted = [index for index in np.argsort(-scores, kind="stable")[:most] if scores[index] >= floor]
        padded = np.append(scores, np.full(LANES, 9, np.float32))
        cut = cut_to_best(padded, count, most, floor, scores.max())
        assert cut >= floor
        assert np.flatnonzero(padded >= np.float32(cut)).tolist() == sorted(wanted)


@pytest.mark.parametrize("count", [0, 1, LANES, LANES + 1, RANKED_KEYS, RANKED_KEYS + 1])
def test_distinct_keys_are_sorted_whether_few_or_many(count):
    keys = np.random.default_rng(count).integers(-(2**62), 2**62, count + LANES)
    wanted, out = sorted(keys[:count]), np.zeros(count, np.int64)
    sort_distinct(keys, count, out)
    assert out.tolist() == wanted

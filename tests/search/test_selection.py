import numpy as np
import torch

from hcmt.search.segments import ranks
from hcmt.search.selection import descending_key, kth_largest, sort_keys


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

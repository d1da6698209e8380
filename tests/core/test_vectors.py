import numba
import numpy as np

from hcmt.core.lanes import LANES
from hcmt.core.vectors import load, splat, store, total


def blend_by(load, splat, store, total):
    def blend(values, out):
        vector = load(values, 3) * load(values, 9) + splat(0.3)
        store(out, 1, vector)
        return total(vector)

    return blend


def test_compiled_vectors_give_the_bits_of_their_python_forms():
    steps = load, splat, store, total
    values = np.random.default_rng(0).standard_normal(2 * LANES).astype(np.float32)
    expected = [0, *(values[3 : 3 + LANES] * values[9 : 9 + LANES] + np.float32(0.3)), 0]
    sums = []
    for blend in numba.njit(blend_by(*steps)), blend_by(*(step.python_form for step in steps)):
        out = np.zeros(LANES + 2, np.float32)
        sums.append(blend(values, out))
        assert out.tolist() == expected
    assert sums[0] == sums[1] and np.isclose(sums[0], sum(expected))

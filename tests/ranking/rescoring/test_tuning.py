import numpy as np
import pytest

from hcmt.ranking.rescoring.tuning import fit_blend
from tests.ranking.tuning.pools import HIDDEN, make_candidates


def test_a_blend_fits_the_added_features_and_keeps_the_first_passs_ratios():
    names, start = ("a", "b", "word_penalty", "joint_words"), np.append(3 * HIDDEN[:2], [0, 0.01])
    found = fit_blend(make_candidates(0, sentences=100), np.ones(4, bool), names, names[-1:], start)
    assert found[0] / found[1] == pytest.approx(HIDDEN[0] / HIDDEN[1])
    assert found / np.abs(found).sum() == pytest.approx(HIDDEN, abs=0.1)

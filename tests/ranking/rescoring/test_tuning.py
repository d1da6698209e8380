import numpy as np
import pytest

from hcmt.ranking.rescoring.tuning import fit_blend, fit_on_halves
from hcmt.ranking.tuning.pool import Geometry
from tests.ranking.tuning.pools import HIDDEN, make_candidates


def test_a_blend_fits_the_added_features_and_keeps_the_first_passs_ratios():
    names, start = ("a", "b", "word_penalty", "joint_words"), np.append(3 * HIDDEN[:2], [0, 0.01])
    found = fit_blend(make_candidates(0, sentences=100), np.ones(4, bool), names, names[-1:], start)
    assert found[0] / found[1] == pytest.approx(HIDDEN[0] / HIDDEN[1])
    assert found / np.abs(found).sum() == pytest.approx(HIDDEN, abs=0.1)


@pytest.mark.parametrize("sentences", [1, 100])
def test_the_mean_of_the_halves_weights_moves_from_the_blend_towards_the_true_ones(sentences):
    candidates, blend = make_candidates(0, sentences=sentences), HIDDEN + np.array([-0.3, 0, 0, 0.3])
    found = fit_on_halves(candidates, Geometry.of(candidates, np.ones(4, bool)), blend)
    assert np.abs(found).sum() == pytest.approx(1)
    assert (
        sentences == 1
        or np.abs(found - HIDDEN).sum() < 0.7 * np.abs(blend / np.abs(blend).sum() - HIDDEN).sum()
    )

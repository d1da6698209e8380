from dataclasses import replace

import numpy as np
import pytest

from hcmt.translation.inspection.details import Details
from hcmt.translation.inspection.estimation import Estimator


def line(fluency, noise=0.0):
    return Details("a", "b", 0.0, {"language_model": fluency, "other": noise}, {}, ["a"], ["b"], [1.0])


def test_the_estimate_follows_what_predicts_quality_and_stays_between_0_and_1(tmp_path):
    fluency, noise = np.random.default_rng(1).uniform(-5, 0, (2, 1000))
    Estimator.fit(list(map(line, fluency, noise)), 1 + fluency / 5).save(tmp_path)
    estimate = Estimator.load(tmp_path)
    assert [estimate(line(-4, 0)), estimate(line(-1, -5))] == pytest.approx([0.2, 0.8], abs=0.02)
    assert (estimate(line(-1e6)), estimate(line(1e6))) == (0, 1)
    assert estimate(replace(line(-1), unknown=[0])) == 0  # though the dev set had no unknown word

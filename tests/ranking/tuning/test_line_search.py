import numpy as np
import pytest

from hcmt.ranking.tuning.line_search import LineSearch, Plateaus
from hcmt.ranking.tuning.mert import best_step
from hcmt.ranking.tuning.pool import model_scores
from tests.ranking.tuning.pools import make_candidates, plain_bleu


@pytest.mark.parametrize("whole_numbers", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_line_search_gives_the_bleu_of_every_point_of_a_grid(seed, whole_numbers):
    random = np.random.default_rng(seed)
    candidates = make_candidates(seed, sentences=8, whole_numbers=whole_numbers)
    weights = random.integers(-2, 3, 4).astype(float) if whole_numbers else random.standard_normal(4)
    direction = np.eye(4)[seed % 4] if seed % 2 else random.standard_normal(4)
    plateaus = LineSearch(candidates).plateaus(model_scores(candidates, weights), direction, 3.0)

    grid = np.linspace(-2.99, 2.99, 300) + 1e-4 * np.pi
    expected = [plain_bleu(candidates, weights + step * direction) for step in grid]
    assert len(set(expected)) > 3
    assert plateaus.bleu[np.searchsorted(plateaus.edges, grid) - 1] == pytest.approx(expected)
    step, score = best_step(plateaus)
    assert score >= max(expected) - 1e-9
    if not whole_numbers:  # there, the middle of two equal plateaus may be the corner between them
        assert plain_bleu(candidates, weights + step * direction) == pytest.approx(score)


def test_the_step_is_the_middle_of_the_nearest_highest_plateau_that_is_not_empty():
    edges = np.array([-9.0, -8, 0, 0, 1, 2, 5, 9])
    assert best_step(Plateaus(edges, np.array([30.0, 10, 99, 20, 30, 30, 10]))) == (3.0, 30.0)

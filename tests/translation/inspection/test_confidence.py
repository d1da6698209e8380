import numpy as np
import pytest

from hcmt.core.ragged import Ragged
from hcmt.search.hypotheses import Hypotheses
from hcmt.translation.inspection.confidence import score_unit, word_confidences


def test_a_word_has_the_posterior_of_the_hypotheses_that_link_it_alike():
    words = Ragged.from_rows([[7, 8, -1, 9], [8, 7, 9, 9], [7, 8, -1], [7]])
    links = Ragged.from_rows([[(0, 2), (1, 0), (2, 1)], [(1, 1), (2, 0)], [(0, 2), (1, 1), (2, 0)], [(1, 0)]])
    scores = 2 * np.log([0.5, 0.3, 0.2, 0.01]) - 5000
    hypotheses = Hypotheses(np.array([0, 3, 4]), words, np.zeros((4, 0)), scores)
    first, second = word_confidences(hypotheses, links, unit=2.0).tolist()
    assert first == pytest.approx([0.8, 0.8, 0.7, 0.8])
    assert second == [1.0]


def test_the_unit_follows_the_scale_of_the_weights_and_is_never_zero():
    names = ("glue", "language_model", "language_model_2", "unknown_words")
    assert score_unit(names, np.array([1.0, 0.5, 0.25, 100])) == 0.75
    assert score_unit(names, np.array([2.0, 0, 0, 100])) == pytest.approx(0.2)
    assert score_unit(names, np.zeros(4)) > 0

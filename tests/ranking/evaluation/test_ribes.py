import numpy as np
import pytest

from hcmt.ranking.evaluation.ribes import corpus_ribes, reference_places

COLD = ["he", "read", "the", "book", "because", "he", "was", "interested", "in", "world", "history"]
REVERSED = ["he", "was", "interested", "in", "world", "history", "because", "he", "read", "the", "book"]


def test_the_papers_example_has_21_rising_pairs_of_55():
    assert reference_places(COLD, REVERSED) == [7, 8, 9, 10, 6, 0, 1, 2, 3, 4, 5]
    assert corpus_ribes([COLD], [[REVERSED]]) == pytest.approx(100 * 21 / 55)
    assert corpus_ribes([COLD, []], [[REVERSED, ["a"]], [COLD, []]]) == 50


def test_missing_and_wrong_words_cost_a_little():
    expected = 100 * (2 / 3) ** 0.25 * np.exp(1 - 4 / 3) ** 0.1
    assert corpus_ribes([list("abx")], [[list("abcd")]]) == pytest.approx(expected)


def test_words_are_matched_as_nltk_matches_them():
    from nltk.translate.ribes_score import word_rank_alignment

    random = np.random.default_rng(0)
    for _ in range(200):
        hypothesis, reference = (random.choice(list("abcdefgh"), 12).tolist() for _ in range(2))
        assert reference_places(hypothesis, reference) == word_rank_alignment(reference, hypothesis)

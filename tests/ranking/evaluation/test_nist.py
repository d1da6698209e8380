import math

import numpy as np
import pytest

from hcmt.ranking.evaluation.metrics import scored_tokens
from hcmt.ranking.evaluation.nist import corpus_nist
from hcmt.ranking.evaluation.settings import BleuSettings
from hcmt.ranking.evaluation.ter import corpus_ter


@pytest.mark.parametrize("length", [7, 14])
def test_nist_equals_nltks_with_one_reference(length):
    from nltk.translate.nist_score import corpus_nist as nltk_nist

    random = np.random.default_rng(length)
    hypotheses, references = (
        [random.choice(list("abc"), random.integers(1, most)).tolist() for _ in range(40)]
        for most in (length, 11)
    )
    expected = nltk_nist([[tokens] for tokens in references], hypotheses)
    assert corpus_nist(hypotheses, [references]) == pytest.approx(expected)


def test_nist_matches_words_in_any_reference():
    assert corpus_nist([["a", "d"]], [[["a", "b"]], [["c", "d"]]]) == pytest.approx(math.log2(4))


def test_an_empty_translation_has_no_nist_score():
    assert corpus_nist(*scored_tokens([""], [["a b"]], BleuSettings(), "en", True)) == 0


def test_ter_counts_a_shift_as_one_edit_of_the_tokens_of_bleu():
    assert corpus_ter(*scored_tokens(["C d a b"], [["a b c d"]], BleuSettings(), "en", True)) == 25
    assert corpus_ter(*scored_tokens(["我喜欢水"], [["我喜欢茶"]], BleuSettings(), "zh", False)) == 25

import numpy as np
import pytest
from sacrebleu.metrics import TER

from hcmt.ranking.evaluation.ter import corpus_ter


def both_scores(hypotheses, references):
    own, *given = ([" ".join(tokens) for tokens in lines] for lines in (hypotheses, *references))
    return corpus_ter(hypotheses, references), TER().corpus_score(own, given).score


@pytest.mark.parametrize(
    ("sizes", "kinds", "sentences"),
    [
        ((0, 10, 0, 10), 3, 150),  # ties, and empty sides
        ((10, 20, 10, 20), 8, 6),
        ((1, 4, 60, 130), 20, 10),  # a steep diagonal
        ((60, 70, 55, 65), 60, 1),  # the band's edge, and far moves
        ((28, 32, 28, 32), 2, 1),  # the limit on trials
    ],
)
def test_each_sentence_has_sacrebleus_ter(sizes, kinds, sentences):
    random = np.random.default_rng(0)
    for _ in range(sentences):
        words, reference = (
            list(map(str, random.integers(kinds, size=random.integers(*span))))
            for span in (sizes[:2], sizes[2:])
        )
        own, theirs = both_scores([words], [[reference]])
        assert own == theirs


def test_several_references_give_the_fewest_edits_over_their_mean_length():
    own, theirs = both_scores(["cdab", "xy"], [["abcd", "z"], ["ab", "xyz"]])
    assert own == theirs == 100 * 2 / 5

import numpy as np
import pytest

from hcmt.core.ragged import Ragged
from hcmt.ranking.evaluation.metrics import corpus_chrf, score_corpus
from hcmt.ranking.evaluation.objective import row_scores
from hcmt.ranking.evaluation.padding import Padding
from hcmt.ranking.evaluation.settings import BleuSettings
from hcmt.ranking.evaluation.statistics import ChrfStatistics
from hcmt.search.hypotheses import Hypotheses


def test_a_second_guess_raises_the_usual_chrf_but_not_the_tuned_one():
    words, reference = ["sarnaqiwa", "utaparu", "markaru", "utaru"], "sarnaqawayi utaru"
    rows = [[0, 2], [0, 2, 1]]
    plain, padded = (" ".join(words[word] for word in row) for row in rows)
    assert corpus_chrf([padded], [[reference]], BleuSettings()) > corpus_chrf(
        [plain], [[reference]], BleuSettings()
    )
    hypotheses = Hypotheses(np.array([0, 2]), Ragged.from_rows(rows), np.zeros((2, 1)), np.zeros(2))
    scores = row_scores(ChrfStatistics([["fue"]], [[reference]], words, True)(hypotheses))
    assert scores[1] < scores[0]


def test_letters_and_copied_words_are_counted_on_the_lines_that_have_a_reference():
    sources, lines = ["Ana tiene 3 casas.", "el GPU", "nada"], ["ana has 3 casas .", "这个GPU", "nada"]
    references = [["Ana has 3 houses.", "显卡", ""], ["", "这个显卡", ""]]
    padding = score_corpus(lines, references, BleuSettings(), "en", False, sources).padding
    assert padding == pytest.approx(((13 + 5) / (14 + 3), 3 / 6, 1 / 9))


@pytest.mark.parametrize(
    ("padding", "shown"),
    [
        (Padding(1.02, 0.4, 0.35), "length ratio 1.02, 40% of words copied"),
        (Padding(0.7), "length ratio 0.70 (warning: unusually short, so read the output)"),
        (Padding(1.18), "length ratio 1.18 (warning: unusually long, so read the output)"),
        (
            Padding(1, 0.3, 0.1),
            "length ratio 1.00, 30% of words copied "
            "(warning: the references copy only 10%, so read the output)",
        ),
    ],
)
def test_only_unusual_figures_bring_a_warning(padding, shown):
    assert str(padding) == shown

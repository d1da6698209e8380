from dataclasses import dataclass, field

import numpy as np
import pytest

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.ranking.rescoring.rescorer import CONSENSUS, Ensemble, Rescorer
from hcmt.ranking.rescoring.settings import RescoringSettings
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.source import Source
from tests.ranking.rescoring.toy import linked

SIZES = [12, 1, 3, 12, 12, 12]  # of the lists; a hypothesis is one word, which is its number
COUNT = sum(SIZES)
ROWS = Ragged(np.arange(COUNT), offsets_of(SIZES))
FIRST_PASS, *TABLES = np.random.default_rng(0).standard_normal((4, COUNT))
IN_ALL = FIRST_PASS + 2 * np.mean(TABLES, axis=0)


@dataclass
class Table:
    features = ("table",)

    values: np.ndarray
    read: list = field(default_factory=list)

    def score(self, translations):
        self.read += translations.words.values.tolist()
        return self.values[translations.words.values, None]


def rescored(shortlist, k, mbr=False):
    source = Source(Ragged.from_rows([3] for _ in SIZES), np.zeros(len(SIZES), np.int32))
    words = Ragged.from_rows([row] for row in range(COUNT))
    lists = Hypotheses(ROWS.offsets, words, FIRST_PASS[:, None], FIRST_PASS)
    models, names = list(map(Table, TABLES)), ("own", "table", CONSENSUS)[: 2 + mbr]
    settings = RescoringSettings(shortlist=shortlist)
    rescorer = Rescorer(Ensemble(models), settings, names, np.array([1.0, 2.0, 50.0][: 2 + mbr]), 0.3)
    return rescorer(source, lists, linked([(0, 0)] for _ in range(COUNT)), k), models


def best_of(rows, scores, k):
    return sorted(rows, key=lambda row: -scores[row])[:k]


@pytest.mark.parametrize("shortlist", [0, 12])
def test_without_a_cut_the_lists_are_ranked_by_the_mean_of_all_models(shortlist):
    found, _ = rescored(shortlist, 5)
    expected = [row for rows in ROWS.tolist() for row in best_of(rows, IN_ALL, 5)]
    assert found.words.values.tolist() == expected
    assert found.scores == pytest.approx(IN_ALL[expected])


def test_later_models_read_only_what_the_first_one_shortlists():
    found, (first, *later) = rescored(2, 1)
    shortlists = [best_of(rows, FIRST_PASS + 2 * TABLES[0], 2) for rows in ROWS.tolist()]
    assert sorted(first.read) == list(range(COUNT))
    assert [sorted(model.read) for model in later] == [sorted(np.concatenate(shortlists))] * 2
    assert found.words.values.tolist() == [best_of(rows, IN_ALL, 1)[0] for rows in shortlists]
    assert found.scores == pytest.approx(IN_ALL[found.words.values])


@pytest.mark.parametrize("mbr", [False, True])
def test_a_list_longer_than_the_shortlist_opens_with_the_same_translation(mbr):
    alone, longer, uncut = (rescored(*sizes, mbr)[0] for sizes in ((2, 1), (2, 12), (0, 1)))
    assert longer.best().words.tolist() == alone.words.tolist() != uncut.words.tolist()
    assert longer.best().scores == pytest.approx(alone.scores)
    assert np.diff(longer.offsets).max() == 12
    assert all((np.diff(scores) <= 0).all() for scores in Ragged(longer.scores, longer.offsets))

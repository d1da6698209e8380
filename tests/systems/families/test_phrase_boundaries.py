"""Table 1 and equations 8 to 14 of He, Meng and Yu (2010)."""

from itertools import product

import numpy as np
import pytest

from hcmt.components.chunking.boundaries.spans import TAG_OF_JOINS, B, E, M
from hcmt.core.ragged import Ragged
from hcmt.search.chart.compiled.search import CompiledSearch
from hcmt.search.chart.features.boundaries import likeliest_span_starts
from hcmt.search.chart.scoring import Limits
from hcmt.search.hypergraph import RANK, Targets
from hcmt.search.source import Source
from hcmt.search.workspace import Workspace
from tests.rules import Rule
from tests.search.toy import X, toy_system

# Rows b, m, e and s; columns 她, 将 and 成为.
TABLE_1 = np.array([[0.78, 0.10, 1.2e-5], [6.4e-8, 0.75, 5.4e-5], [2.1e-8, 0.11, 0.87], [0.22, 0.04, 0.13]])
TPM = np.log(TABLE_1)
SOURCE = Source(Ragged.from_rows([[3, 4, 5]]), np.zeros(3, np.int32), None, TPM.T.astype(np.float32))
RULE_8 = Rule((3, X), (3, -1), (0, 0), ((0, 0),))  # 她 X, She X
RULE_9 = Rule((4, 5), (4, 5), (0, 0), ((0, 0), (1, 1)))  # 将 成为, will become
EQUATION_10 = TPM[B, 0]
EQUATION_11 = TPM[B, 1] + TPM[E, 2]
EQUATION_14 = TPM[M, 1] - TPM[B, 1]


def test_the_derivation_of_table_1_scores_equation_13():
    system = toy_system([RULE_8, RULE_9], boundaries="soft")
    found = system.decode(SOURCE, derivations=True)
    assert found.words.tolist() == [[3, 4, 5]]
    assert found.features[0, -1] == pytest.approx(EQUATION_10 + EQUATION_11 + EQUATION_14, abs=1e-4)
    assert system.segmentation(SOURCE, found).tolist() == [True, False, False]


def test_each_rule_adds_its_initial_tags_and_the_update_of_equation_12():
    system = toy_system([RULE_8, RULE_9], boundaries="soft")
    table, ranking = system.table, system.weighted.ranking
    search = CompiledSearch(Targets(table.targets.values, table.targets.offsets), system._lms)
    limits = Limits(9, 9, 9, 9, 9, np.float32(1e9), np.float32(1e9), True)
    batch = system.prepare(SOURCE)
    scoring = system._layout.scoring(batch, system.weights, Workspace())
    chart = search(batch.forest, ranking, scoring, batch.joins, limits)
    rules = ranking.rules[chart.edges[:, RANK]]
    added = {
        tuple(table.targets[rule]): value for rule, value in zip(rules, chart.values[:, -1], strict=True)
    }
    assert added[RULE_9.target] == pytest.approx(EQUATION_11, abs=1e-4)
    assert added[RULE_8.target] == pytest.approx(EQUATION_10 + EQUATION_14, abs=1e-4)


def test_a_rule_that_reorders_leaves_a_boundary():
    system = toy_system([RULE_8._replace(target=(-1, 3), links=((0, 1),)), RULE_9], boundaries="soft")
    found = system.decode(SOURCE, derivations=True)
    assert found.features[0, -1] == pytest.approx(TPM[3, 0] + EQUATION_11, abs=1e-4)
    assert system.segmentation(SOURCE, found).tolist() == [True, True, False]


def test_hard_boundaries_are_the_best_valid_tag_sequence():
    random = np.random.default_rng(0)
    for length in range(1, 8):
        tags = np.log(random.dirichlet(np.ones(4), length)).astype(np.float32)
        joins = np.array([(0, *inner, 0) for inner in product((0, 1), repeat=length - 1)])
        scores = tags[np.arange(length), TAG_OF_JOINS[joins[:, :-1], joins[:, 1:]]].sum(axis=1)
        starts = likeliest_span_starts(np.concatenate([tags, tags]), np.array([0, length, 2 * length]))
        assert starts.tolist() == (joins[scores.argmax(), :-1] == 0).tolist() * 2

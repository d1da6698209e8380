"""The order model learns which words change places, and every family can use it."""

import numpy as np
import pytest

import hcmt
from hcmt.components.ordering.model import OrderModel
from hcmt.components.ordering.settings import OrderSettings
from hcmt.components.ordering.training import target_places, train_order_model
from hcmt.core.ragged import Ragged
from tests.runs import QUICK, SAMPLE, read

VERB = 3


def verb_last(rows):
    """Links of a translation that moves each sentence's verb to its end."""
    orders = [np.argsort(np.equal(row, VERB), kind="stable") for row in rows]
    links = Ragged.from_rows([list(zip(order, range(len(order)), strict=True)) for order in orders], np.int16)
    return links.with_values(links.values.reshape(-1, 2))


def test_an_unlinked_word_goes_with_the_next_linked_one_or_else_the_last():
    links = Ragged(np.array([[1, 4], [1, 2], [3, 0]], np.int16), np.array([0, 3]))
    assert target_places(Ragged.from_rows([[5] * 5]), links).tolist() == [2, 2, 0, 0, 0]


def test_it_learns_that_verbs_move_to_the_end_and_is_saved_whole(tmp_path):
    random = np.random.default_rng(0)
    rows = [random.permutation([VERB, *random.integers(4, 30, 6)]) for _ in range(600)]
    words, new = Ragged.from_rows(rows), Ragged.from_rows([[7, VERB, 8, 9], [10, 11]])
    train_order_model(words, words.values % 5, None, verb_last(rows), OrderSettings(), 1).save(tmp_path)
    odds = OrderModel.load(tmp_path).log_odds(new, new.values % 5, None, 2)
    assert np.sign(odds).tolist() == [[-1, -1], [1, 1], [-1, 0], [0, 0], [-1, 0], [0, 0]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("order")


@pytest.mark.parametrize("model", ["hiero", "tight", "tree", "phrase", "dynamic", "chunk_ebmt"])
@pytest.mark.slow
def test_every_family_trains_with_it_and_still_learns_from_corrections(folder, model):
    quick = {key: value for key, value in QUICK.items() if (model, key) != ("tree", "rules.max_span")}
    hcmt.train(folder, model, quick | {"order.model": "chunks"})
    translator, lines = hcmt.load(folder, model), ["", *read(SAMPLE / "test.en")[:20]]
    translator.add(["I like matcha ."], ["我 喜欢 抹茶 。"])
    assert "抹茶" in translator.translate(["He does not like matcha ."])[0]
    lists = translator.k_best(lines, 20)
    assert any(candidate.features["order"] for candidates in lists for candidate in candidates)
    assert translator.translate(lines) == [candidates[0].text for candidates in lists]

from itertools import product
from math import prod

import numpy as np
import pytest

from hcmt.components.lm.scoring import score_sentences
from hcmt.components.lm.table import LanguageModel, stack_models
from hcmt.components.transliteration.candidates import find_candidates
from hcmt.components.transliteration.mining import choose_units, count_units, lay_out, mine
from hcmt.components.transliteration.model import Transliterator, best_paths
from hcmt.core.ragged import Ragged
from tests.components.transliteration.names import cyrillic, made_up


def paths(source, target):
    for sizes in product(range(3), repeat=len(source)):
        if sum(sizes) == len(target):
            ends = np.cumsum([0, *sizes])
            yield [(letter, target[ends[at] : ends[at + 1]]) for at, letter in enumerate(source)]


def test_counts_and_best_paths_are_those_of_plain_enumeration():
    pairs = [("abca", "xyzzx"), ("ab", "y"), ("a", "xyz"), ("cab", "zyxxyz")]
    sides = [Ragged.from_rows([list(map(ord, word)) for word in side]) for side in zip(*pairs, strict=True)]
    lattices, units = lay_out(*sides, 2)
    weights, rivals = np.random.default_rng(0).random(len(units)), np.full(len(pairs), 0.1)
    counts, posteriors, best = np.zeros(len(units)), np.zeros(len(pairs)), np.zeros(10, np.int32)
    count_units(lattices, weights, rivals, counts, posteriors)
    choose_units(lattices, weights, sides[0].offsets, best)
    expected = np.zeros(len(units))
    for row, pair in enumerate(pairs):
        numbered = [tuple(map(units.index, path)) for path in paths(*pair)]
        masses = {path: prod(weights[list(path)]) for path in numbered}
        total = sum(masses.values())
        assert posteriors[row] == pytest.approx(total / (total + 0.1))
        assert tuple(sides[0].with_values(best)[row]) == max(masses, key=masses.get, default=(-1,))
        for path, mass in masses.items():
            np.add.at(expected, list(path), mass / (total + 0.1))
    assert counts == pytest.approx(expected)


@pytest.fixture(scope="module")
def mined():
    names = made_up(400, 0)
    wrong = list(zip(names[200:], map(cyrillic, made_up(200, 1)), strict=True))
    return names[:200], mine([(name, cyrillic(name)) for name in names[:200]] + wrong)


def test_mining_keeps_the_transliterations_and_drops_the_rest(mined):
    names, found = mined
    sources = {"".join(letter for letter, _ in name) for name in found}
    assert len(sources & set(names)) > 190 and len(sources - set(names)) < 5


def test_a_saved_model_spells_new_names_and_nothing_else(mined, tmp_path):
    Transliterator.estimate(mined[1], tmp_path).save(tmp_path)
    spell = Transliterator.load(tmp_path, ()).spell
    names = made_up(50, 2)
    assert sum(spell(name.title()) == cyrillic(name).title() for name in names) >= 47
    assert spell("Shákira") == "Шакира"
    assert [spell(word) for word in ("kira", "KIRA", "Quira", "Kira2", "Ka" * 20)] == [""] * 5


def test_a_wide_beam_ranks_paths_as_the_language_model_does(mined, tmp_path):
    Transliterator.estimate(mined[1], tmp_path).save(tmp_path)
    model, options = LanguageModel.load(tmp_path), Ragged.from_rows([[3, 4, 5], [6, 7], [4, 8, 9]])
    found, scores = best_paths(stack_models([model]), options.values, options.offsets, 18)
    assert sorted(map(tuple, found.tolist())) == list(product(*options.tolist()))
    assert scores == pytest.approx(score_sentences(model, Ragged.from_rows(found.tolist())), abs=1e-4)
    assert (np.diff(scores) <= 0).all()


def test_candidates_are_whole_words_that_are_linked_only_to_each_other():
    spellings = ["anna", "ben", "olga", "ibm"], ["ан", "￭на", "бен", "ольга", "ibm"]
    sides = Ragged.from_rows([[0, 3], [1, 2], [2]]), Ragged.from_rows([[0, 1, 4], [2], [3, 2]])
    links = Ragged.from_rows([[(0, 0), (0, 1), (1, 2)], [(0, 0), (1, 0)], [(0, 0), (0, 1)]])
    names = np.ones(4, bool), np.ones(5, bool)
    assert find_candidates(sides, links, spellings, ("LATIN", "CYRILLIC"), names) == ([("anna", "анна")], 1)

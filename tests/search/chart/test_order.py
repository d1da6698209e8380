"""The order model's features in a chart, against their definition."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from hcmt.search.settings import SearchSettings
from tests.rules import Rule
from tests.search import toy
from tests.search.toy import UNPRUNED, X, random_rules, random_source, toy_system


def by_definition(sentence, uses):
    values = np.zeros(2)
    for (word, _), gaps, rule in uses:
        slots = [symbol for symbol, kind in enumerate(rule.source) if kind == X]
        links = [*rule.links, *((slot, rule.target.index(-1 - child)) for child, slot in enumerate(slots))]
        places = {}
        for symbol, place in enumerate(toy.first_links(links, len(rule.source))):
            stop = gaps[slots.index(symbol)][1] if symbol in slots else word + 1
            places |= dict.fromkeys(range(word, stop), place)
            word = stop
        values += toy.swap_values(sentence, places)
    return values


@pytest.mark.parametrize("kernels", ["compiled", "torch"])
def test_swaps_score_as_they_do_in_plain_enumeration(kernels):
    swapped = 0
    for seed in range(6):
        random = np.random.default_rng(seed)
        rules = [
            *random_rules(random, 12, 3),
            *(Rule((X, X), ends, (-1, -1)) for ends in [(-2, -1), (-1, -2)]),
        ]
        search = replace(UNPRUNED, kernels=kernels)
        system = toy_system(rules, search, (2,), "soft" if seed % 2 else "none", seed, swaps=True)
        source = random_source(random, [4])
        expected = toy.enumerate_translations(system, rules, source, partial(by_definition, source.words[0]))
        for found in toy.checked_lists(system, source, expected):
            assert found.features @ system.weights == pytest.approx(found.scores, abs=1e-3)
            swapped += found.features[:, system.features.names.index("swapped_pairs")].sum()
    assert swapped


def test_both_sets_of_kernels_prune_alike_and_a_batch_changes_nothing():
    random = np.random.default_rng(0)
    rules, source = random_rules(random, 70, 3), random_source(random, random.integers(0, 10, 8))
    compiled, tensors = (
        toy_system(rules, SearchSettings(beam=3, margin=2, kernels=name), swaps=True)
        for name in ("compiled", "torch")
    )
    together = compiled.decode(source, 5).words.tolist()
    assert tensors.decode(source, 5).words.tolist() == together
    alone = [compiled.decode(source.take(np.array([row])), 5).words.tolist() for row in range(len(source))]
    assert sum(alone, []) == together

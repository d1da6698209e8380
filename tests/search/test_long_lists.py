from dataclasses import replace

import numpy as np
import pytest

from hcmt.core.ragged import Ragged
from hcmt.search import batching, kbest
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from tests.rules import Rule
from tests.search import toy
from tests.search.stack import toy as stack_toy

SYSTEMS = {
    "chart": lambda rules: toy.toy_system(rules, SearchSettings(), (1,)),
    "stack": lambda rules: stack_toy.toy_system(rules, 6, SearchSettings(), (1,)),
}
both_decoders = pytest.mark.parametrize("system_of", SYSTEMS.values(), ids=list(SYSTEMS))
TWO_WAYS = [Rule((3,), (4,), (0, 0)), Rule((3,), (5,), (-1, 0)), Rule((3, 3), (4, 5), (0, -1))]


def repeated(*lengths):
    return Source(Ragged.from_rows([[3] * length for length in lengths]), np.zeros(sum(lengths), np.int32))


@both_decoders
def test_a_long_list_holds_each_translation_once_and_best_first(system_of):
    system = system_of(TWO_WAYS)
    found = system.decode(repeated(16), k=10_000)
    assert len(set(map(tuple, found.words.tolist()))) == len(found.scores) == 10_000
    assert (np.diff(found.scores) < 1e-3).all()


@both_decoders
def test_countless_derivations_of_one_translation_give_one(system_of):
    system = system_of([Rule((3,) * width, (4,) * width, (0, 0)) for width in (1, 2, 3)])
    assert system.decode(repeated(60), k=10_000).words.tolist() == [[4] * 60]


@both_decoders
def test_a_list_ends_early_when_its_sentence_has_used_its_allowance(system_of, monkeypatch):
    system = system_of(TWO_WAYS)
    full = system.decode(repeated(10), k=1000).words.tolist()
    monkeypatch.setattr(kbest, "DERIVATIONS_A_WORD", 10)
    first, second = (system.decode(repeated(10, 10), k=1000).take(np.array([row])) for row in (0, 1))
    assert 1 < len(first.scores) < len(full)
    assert first.words.tolist() == second.words.tolist() == full[: len(first.scores)]


@both_decoders
def test_longer_lists_come_in_smaller_batches_even_in_tuning(system_of, monkeypatch):
    system, source, sizes = system_of(TWO_WAYS), repeated(*[4] * 6), []
    expected, decode = system.decode(source, 10).words.tolist(), system.tuning_decoder(source)
    monkeypatch.setattr(batching, "LISTED_WORDS", 100)
    prepare = system._batcher.prepare
    system._batcher = replace(system._batcher, prepare=lambda part: sizes.append(len(part)) or prepare(part))
    assert system.decode(source, 10).words.tolist() == decode(system.weights, 10).words.tolist() == expected
    assert sizes == [2] * 6

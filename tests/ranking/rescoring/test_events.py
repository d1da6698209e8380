import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.ranking.rescoring.events import EventRows, LinkedTranslations
from hcmt.text.vocabulary import BEGIN, END
from tests.ranking.rescoring.toy import linked, random_translations

# "7 8 9" as "20 21 22 23": 21 has no link, 22 has two, and nothing translates 8.
EXAMPLE = LinkedTranslations(
    Ragged.from_rows([[7, 8, 9]]),
    np.array([0]),
    Ragged.from_rows([[20, 21, 22, 23]]),
    linked([[(0, 2), (0, 3), (2, 0), (2, 2)]]),
)


def test_a_word_stands_at_its_last_link_or_else_where_the_next_word_does():
    events = EventRows(EXAMPLE, context=1).all()
    assert events.words.tolist() == [[20, BEGIN], [21, 20], [22, 21], [23, 22], [END, 23]]
    assert events.places.tolist() == [[3, 0, 0], [3, 3, 0], [3, 3, 3], [1, 3, 3], [4, 1, 3]]
    assert EXAMPLE.fertilities().tolist() == [[2, 0, 2]]


def test_mirroring_reverses_both_sides_and_keeps_the_same_words_linked():
    mirrored = EXAMPLE.mirrored()
    assert (mirrored.source.tolist(), mirrored.words.tolist()) == ([[9, 8, 7]], [[23, 22, 21, 20]])
    assert mirrored.links.tolist() == [[[2, 1], [2, 0], [0, 3], [0, 1]]]


def test_distinct_events_are_all_events_each_once():
    for seed in range(10):
        rows = EventRows(random_translations(np.random.default_rng(seed), 5, 30, words=2), context=2)
        events, numbers = rows.distinct()
        every, once = np.column_stack(rows.all()), np.column_stack(events)
        assert once[numbers].tolist() == every.tolist()
        assert len(once) == len(np.unique(every, axis=0)) < len(every)
        assert (np.diff(events.sentences) >= 0).all()

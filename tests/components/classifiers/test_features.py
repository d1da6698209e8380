from collections import Counter

import numpy as np
import pytest

from hcmt.components.classifiers.features import NO_FEATURE, FeatureIndex, parse_templates
from hcmt.core.ragged import Ragged, offsets_of

PATTERNS = ["", "word[0]", "word[1]", "tag[0]", "tag[-1] word[0]", "tag[-2] tag[-1] tag[+2]"]
PARTS = [[], [(0, 0)], [(0, 1)], [(1, 0)], [(1, -1), (0, 0)], [(1, -2), (1, -1), (1, 2)]]
TEMPLATES = parse_templates(["word", "tag"], PATTERNS)


def random_table(seed, sentences):
    rng = np.random.default_rng(seed)
    offsets = offsets_of(rng.integers(0, 7, sentences))
    return Ragged(rng.integers(-2, [60, 5], (offsets[-1], 2)), offsets)


def spelled_out(table):
    def value(rows, place, column):
        return "before" if place < 0 else "after" if place >= len(rows) else rows[place][column]

    return [
        (template, *(value(rows, place + offset, column) for column, offset in parts))
        for rows in table.tolist()
        for place in range(len(rows))
        for template, parts in enumerate(PARTS)
    ]


@pytest.mark.parametrize("min_count", [1, 3])
def test_each_frequent_feature_has_its_own_id_and_the_rest_have_none(min_count):
    train, new = random_table(1, 300), random_table(2, 300)
    index = FeatureIndex.fit(TEMPLATES, train, min_count)
    frequent = {feature for feature, count in Counter(spelled_out(train)).items() if count >= min_count}
    ids = dict(zip(spelled_out(train), index.extract(train).ravel().tolist(), strict=True))
    assert sorted(ids[feature] for feature in frequent) == list(range(1, index.size))
    expected = [ids[feature] if feature in frequent else NO_FEATURE for feature in spelled_out(new)]
    assert NO_FEATURE in expected
    assert index.extract(new).ravel().tolist() == expected


def test_a_cutoff_above_every_count_leaves_no_feature():
    table = random_table(1, 5)
    assert not FeatureIndex.fit(TEMPLATES, table, 1000).extract(table).any()


def test_a_saved_index_extracts_the_same_features(tmp_path):
    table = random_table(3, 50)
    index = FeatureIndex.fit(TEMPLATES, table)
    index.save(tmp_path)
    assert np.array_equal(FeatureIndex.load(tmp_path).extract(table), index.extract(table))


def test_a_column_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="lemma"):
        parse_templates(["word"], ["lemma[0]"])
    with pytest.raises(ValueError, match="lacks a column"):
        FeatureIndex.fit(TEMPLATES, Ragged(np.zeros((2, 1), int), offsets_of([2])))

import numpy as np
import pytest

from hcmt.components.chunking.settings import ChunkerSettings, TaggerSettings
from hcmt.components.chunking.spelling import word_columns
from hcmt.components.chunking.tagger import jackknife_tags, train_tagger
from hcmt.core.errors import HcmtError
from tests.devices import machine


def tag_names(tagger, sentences):
    return np.array(tagger.tag_names)[tagger.tag(sentences).values]


@pytest.mark.parametrize("recase", [str, str.lower])
def test_new_sentences_are_tagged_well_with_or_without_case(tagger, held_out_trees, recase):
    sentences = [list(map(recase, words)) for words in held_out_trees.sentences]
    expected = np.array(held_out_trees.tag_names)[held_out_trees.tags.values]
    assert (tag_names(tagger, sentences) == expected).mean() > 0.8


def test_unknown_words_are_tagged_by_their_form(tagger):
    tags = tag_names(tagger, [["The", "zorbs", "blicked", "Quaxon", "."]])
    assert tags.tolist() == ["DT", "NNS", "VBD", "NNP", "."]


@pytest.mark.parametrize(
    "spellings", ["( -LRB- -lrb-", "} -RCB-", "\" `` '' “ &quot;", "1/2 1\\/2", "'s ’s &apos;s"]
)
def test_spellings_of_one_word_have_the_same_columns(spellings):
    *same, other = word_columns([[*spellings.split(), "other"]]).values.tolist()
    assert all(row == same[0] != other for row in same)


def test_jackknifed_tags_come_from_a_tagger_that_never_saw_the_sentence(treebank_of):
    bank = treebank_of("a FIRST O\n\n" * 3 + "a SECOND O\n\n" * 3)
    tags = jackknife_tags(bank, TaggerSettings(), 2)
    assert [bank.tag_names[tag] for tag in tags.values] == ["SECOND"] * 3 + ["FIRST"] * 3


def test_the_seed_alone_decides_the_weights(held_out_trees):
    first, again, other = (
        train_tagger(
            held_out_trees, TaggerSettings(iterations=3), machine(threads=threads), seed=seed
        ).crf.transitions
        for seed, threads in [(1, 1), (1, 2), (2, 1)]
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("settings", "name", "value"),
    [(TaggerSettings, "l2", 0), (TaggerSettings, "lowercase_share", 2), (ChunkerSettings, "folds", 1)],
)
def test_a_setting_out_of_range_is_refused_by_name(settings, name, value):
    with pytest.raises(HcmtError, match=f"{name} is {value}"):
        settings(**{name: value})

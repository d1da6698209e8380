"""All the sentences here are model-written, and some of their languages are made up."""

from itertools import product

import numpy as np
import pytest

from hcmt.translation.meaning.negation import ECHO, HINT, Negation
from tests.translation.meaning.corpora import codec_of, encoded

STEMS = ["".join(letters) for letters in product("bdfgklm", "aeiou", "prt")]


def learnt(lines, *languages):
    codec = codec_of(lines, *languages)
    return Negation.learn(encoded(lines, codec), codec), codec


def affixed(negative):
    """Each verb is seen once negated, and the aligner links it to the verb alone."""
    for stem in STEMS:
        yield f"we do not {stem} | sisi {negative.format(stem)} | 0-0 3-1"
        yield from 2 * [f"we do {stem} | sisi tu{stem}a | 0-0 2-1"]


def turned(line):
    source, target, links = line.split("|")
    return f"{target}|{source}|{links[::-1]}"


@pytest.mark.parametrize("negative", ["hatu{}a", "tu{}amaz"])
@pytest.mark.parametrize("into_english", [False, True])
def test_an_affix_is_learnt_from_the_other_sides_list(negative, into_english):
    if into_english:
        negation, codec = learnt(list(map(turned, affixed(negative))), "und", "en")
        kinds, words = negation.source_kinds, codec.source_vocabulary.words
    else:
        negation, codec = learnt(list(affixed(negative)), "en", "und")
        kinds, words = negation.target_kinds, codec.target_vocabulary.words
    assert {words[word] for word in np.flatnonzero(kinds[:-1] >= HINT)} == set(map(negative.format, STEMS))
    assert not (kinds[:-1] == HINT).any()


def test_a_pair_of_unlisted_languages_has_no_negations():
    negation, _ = learnt(list(affixed("hatu{}a")), "und", "und")
    assert not negation.source_kinds.any() and not negation.target_kinds[:-1].any() and not negation.readings


def test_mending_links_only_the_negations_that_were_apart():
    lines = [
        *affixed("hatu{}a"),
        "not we , not bap | si sisi , si tubapa | 0-0 1-1 4-4",
        *3 * ["not | si | 0-0"],
    ]
    negation, codec = learnt(lines, "en", "und")
    mended = negation.mended_links(encoded(lines, codec)).tolist()
    assert mended[:2] == [[[0, 0], [2, 1], [3, 1]], [[0, 0], [2, 1]]]
    assert mended[-4:-2] == [[[0, 0], [1, 1], [3, 3], [4, 4]], [[0, 0]]]


LOSSES = {
    "no come | does not eat | 0-1 1-2": [],
    "no come | does not eat | 1-2": [],  # the links missed it
    "no come | eats | 0-0 1-0": ["no"],
    "no come nada | does not eat anything | 0-1 1-2 2-3": [],  # a double negative is one
    "no come nada | eats nothing | 1-0 2-1": [],
    "nadie come | somebody eats | 0-0 1-1": ["nadie"],
    "no come y no bebe | does not eat and drinks | 0-1 1-2 2-3 4-4": ["no"],
    "no come y no bebe | does not eat and never drinks | 0-1 1-2 2-3 4-5": [],
    "no come | don't | 1-0": [],  # or gave it to the verb
    "no come y y y y bebe | eats and never drinks | 1-0 6-2 6-3": ["no"],  # but not to one far away
    "no ￭ta | note | 0-0 1-0": [],  # the start of a longer word
}


def test_each_negation_must_be_kept_and_an_echo_need_not():
    usual = ["no come | does not eat | 0-1 1-2", "alguien come y bebe | somebody eats and drinks | 0-0"]
    negation, codec = learnt([*LOSSES, *9 * usual], "es", "en")
    text = encoded(LOSSES, codec)
    counts, is_lost = negation.lost(text)
    named = [words[lost] for words, lost in zip(text.source, text.source.with_values(is_lost), strict=True)]
    assert [[codec.source_vocabulary.words[word] for word in row] for row in named] == list(LOSSES.values())
    assert counts.tolist() == list(map(len, LOSSES.values()))


def test_a_negation_is_invented_if_the_source_has_no_hint_of_one():
    lines = ["unable | kann nicht | 0-0 0-1", "able | kann | 0-0"]
    negation, codec = learnt(5 * lines, "en", "de")
    assert negation.invented(encoded([*lines, "able | kann nicht | 0-0"], codec)).tolist() == [
        False,
        False,
        True,
    ]


def test_a_listed_form_that_the_corpus_seldom_negates_is_not_demanded():
    negation, codec = learnt(
        20 * ["pas lent | slow step | 0-1 1-0", "sans lui | without him | 0-0 1-1"], "fr", "en"
    )
    kinds = negation.source_kinds[codec.source_vocabulary.encode_words(["pas", "sans"])]
    assert kinds[0] < ECHO < kinds[1]


def test_only_a_form_with_no_sound_translation_and_no_use_as_a_copy_is_read_as_another():
    lines = [
        *3 * ["ikke | inte | 0-0"],
        "aldri | aldrig | 0-0",
        "uten | inte ens | 0-0 0-1",
        *9 * ["selv | ens | 0-0"],
    ]
    negation, codec = learnt(lines, "nb", "sv")
    assert set(negation.readings) == {"uten", "verken", "hverken"}  # Swedish has ingen, intet and ingenting
    assert set(negation.readings.values()) == {codec.source_vocabulary.ids["ikke"]}

import numpy as np
import pytest

from hcmt.components.alignment.pair_counts import UNIT, pack
from hcmt.components.alignment.spelling import spell
from hcmt.components.alignment.translation import BYTES_PER_PAIR, emissions, estimate_translations
from hcmt.core.ragged import Ragged
from hcmt.text.vocabulary import Vocabulary

GERMAN = Vocabulary(["hund", "hundes", "katze", "Berlin", "小狗", "狗", "热狗"])
ENGLISH = Vocabulary(["dog", "cat", "walks", "walked", "berlin"])


def estimate(links, scratch, affixes=True, memory=1 << 30, english=ENGLISH):
    """`links` maps two words to how often they were linked, each time with posterior 1."""
    source, target = zip(*links, strict=True)
    counts = np.array(list(links.values()))
    pairs = pack(GERMAN.encode_words(source), english.encode_words(target))
    frequencies = np.full(len(GERMAN), 20), np.full(len(english), 20)
    tallies = np.column_stack([pairs, counts * UNIT, counts * UNIT**2])
    model = estimate_translations(
        [tallies], spell(GERMAN, english, affixes=affixes), frequencies, memory, scratch
    )
    sentences = (Ragged.from_rows([range(len(side))]) for side in (GERMAN, english))
    of_source, of_target = emissions(model, *sentences).reshape(2, len(GERMAN), len(english))
    return model, of_source, of_target.T


def chance(of_target, english, german):
    return of_target[ENGLISH.ids[english], GERMAN.ids[german]]


@pytest.mark.parametrize("affixes", [False, True])
def test_probabilities_sum_to_one_in_both_directions(affixes, tmp_path):
    links = {("hund", "dog"): 9, ("hundes", "walks"): 3, ("katze", "walked"): 2, ("狗", "dog"): 5}
    english = Vocabulary(["dog", "cat", "walks", "walked"])  # no word is spelt like a German one
    _, of_source, of_target = estimate(links, tmp_path, affixes, english=english)
    np.testing.assert_allclose(of_source.sum(axis=0), 1, rtol=1e-5)
    np.testing.assert_allclose(of_target.sum(axis=0), 1, rtol=1e-5)


def test_an_unlinked_word_borrows_from_words_that_begin_or_end_like_it(tmp_path):
    _, _, of_target = estimate({("hund", "dog"): 9, ("小狗", "dog"): 9}, tmp_path)
    for relative in ("hundes", "热狗"):
        assert chance(of_target, "dog", relative) > 2 * chance(of_target, "dog", "katze")


def test_equal_spelling_in_any_case_is_evidence_but_not_between_unknown_words(tmp_path):
    _, _, of_target = estimate({("hund", "dog"): 9}, tmp_path)
    assert chance(of_target, "berlin", "Berlin") > 2 * chance(of_target, "cat", "Berlin")
    assert of_target[0, 0] == chance(of_target, "cat", "katze")


def test_a_lone_link_is_no_evidence_for_itself(tmp_path):
    _, _, of_target = estimate({("hund", "dog"): 2, ("katze", "cat"): 1}, tmp_path)
    assert chance(of_target, "dog", "hund") > chance(of_target, "cat", "hund")
    assert chance(of_target, "cat", "katze") == chance(of_target, "dog", "katze")


def test_a_small_budget_keeps_the_heaviest_pairs(tmp_path):
    links = {("hund", "dog"): 9, ("hund", "cat"): 2, ("katze", "cat"): 7, ("katze", "dog"): 3}
    model, _, _ = estimate(links, tmp_path, affixes=False, memory=3 * BYTES_PER_PAIR)
    assert set(model.table.slots["count"].tolist()) == {0, 9 - 1, 7 - 1}


def test_a_pair_gets_the_same_probabilities_alone_as_among_others(tmp_path):
    """Alone, a word's counts are looked up; among many, they are spread out first."""
    english = Vocabulary(f"word{number}" for number in range(300))
    links = {(german, word): 2 + len(word) for german in ("hund", "狗") for word in english.words[3::2]}
    model, _, _ = estimate(links, tmp_path, english=english)
    random = np.random.default_rng(0)
    source, target = (
        Ragged.from_rows(random.integers(0, len(side), random.integers(6)) for _ in range(400))
        for side in (GERMAN, english)
    )
    alone = [emissions(model, source.slice(row, row + 1), target.slice(row, row + 1)) for row in range(400)]
    np.testing.assert_array_equal(emissions(model, source, target), np.concatenate(alone, axis=1))

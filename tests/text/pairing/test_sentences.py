import ast
import random

import numpy as np
import pytest

from hcmt.core.ragged import Ragged
from hcmt.text.pairing import sentences
from hcmt.text.pairing.beads import SHAPES
from hcmt.text.pairing.lexicon import FOLDS, TRUST, learn_odds, number_stems, word_scores
from hcmt.text.pairing.sentences import align_sentences
from tests.runs import SAMPLE, read

ENGLISH, CHINESE = (read(SAMPLE / f"train.{language}") for language in ("en", "zh"))


def links(beads):
    return {(tuple(bead.source), tuple(bead.target)) for bead in beads}


def test_word_scores_are_model_1_against_the_words_frequencies():
    stems = number_stems(["a b c", "b d", "a a e", "c", "x b", "y y z x", "b z " * 40])
    given, written, size = stems.slice(0, 4), stems.slice(4, 7), stems.values.max() + 1
    counts = np.stack([np.bincount(side.values, minlength=size) for side in (given, written)])
    rows = np.array([0, 1, 2] * 5)
    odds = learn_odds(given.take(rows), written.take(rows), np.arange(15) % FOLDS, counts)
    table = np.tile(odds.rest[:, None], size)
    np.add.at(table, (Ragged(odds.words, odds.offsets).row_ids(), odds.words), odds.odds)
    assert table @ (counts[1] / counts[1].sum()) == pytest.approx(1)
    scores = word_scores(odds, given, written, SHAPES)
    for shape, j, i in np.ndindex(scores.shape):
        a, b = SHAPES[shape]
        if i + a <= 4 and j + b <= 3:
            means = table[given.slice(i, i + a).values][:, written.slice(j, j + b).values].mean(0)
            assert scores[shape, j, i] == pytest.approx(np.log(1 - TRUST + TRUST * means).sum())


def test_names_and_numbers_are_the_same_word_in_any_case_accent_or_digits():
    first, second = number_stems(["Élisabeth 1956 «", "ELISA १९५६ “"])
    assert first.tolist() == second.tolist()


@pytest.mark.parametrize("lacking", [0, 1])
def test_a_missing_chapter_is_skipped_across_scripts(lacking):
    rows = [range(600), range(600)]
    rows[lacking] = [*range(150), *range(400, 600)]
    (beads,) = align_sentences([([ENGLISH[row] for row in rows[0]], [CHINESE[row] for row in rows[1]])])
    right = {((rows[0].index(row),), (rows[1].index(row),)) for row in rows[lacking]}
    assert len(links(beads) & right) >= 347 and len(beads) <= 353


def test_sentences_that_the_translator_joined_or_left_out_are_found():
    source = [*ENGLISH[:10], " ".join(ENGLISH[10:12]), *ENGLISH[12:60]]
    target = [*CHINESE[:20], " ".join(CHINESE[20:23]), *CHINESE[23:40], *CHINESE[43:60]]
    found = links(align_sentences([(source, target)], (ENGLISH[100:600], CHINESE[100:600]))[0])
    assert {((10,), (10, 11)), ((19, 20, 21), (20,)), ((38,), (37,)), ((42,), (38,))} <= found


def test_short_documents_share_one_lexicon_with_the_known_pairs():
    """All sentences are equally long, and no word is spelt alike, so only a lexicon can find the gap."""
    draw = random.Random(1)
    meanings = [draw.sample(range(20), 5) for _ in range(108)]
    source, target = (
        [" ".join(chr(first + word) for word in own) for own in meanings] for first in (97, 0x430)
    )
    document = source[100:], [*target[100:103], *target[104:]]
    right = {((row,), (row - (row > 3),)) for row in (0, 1, 2, 4, 5, 6, 7)}
    assert links(align_sentences([document], (source[:100], target[:100]))[0]) == right
    assert links(align_sentences([document])[0]) != right


def test_an_empty_side_has_no_beads():
    assert align_sentences([([], ["a"])]) == [[]]
    assert list(map(links, align_sentences([(["a"], []), (["a b"], ["a c"])]))) == [set(), {((0,), (0,))}]


def test_text_and_berg_is_aligned_as_its_makers_did(real_data):
    source, target, gold = (read(real_data / "textberg-de-fr" / f"dev.{end}") for end in ("de", "fr", "gold"))
    right = {tuple(tuple(ast.literal_eval(side)) for side in line.split(":")[:2]) for line in gold}
    right = set(filter(all, right))
    found = links(align_sentences([(list(map(str.strip, source)), list(map(str.strip, target)))])[0])
    assert 2 * len(found & right) / (len(found) + len(right)) > 0.87


def test_a_few_sentences_are_found_in_a_long_text_a_stretch_at_a_time(monkeypatch):
    rows, known = [*range(20, 30), *range(370, 380)], (ENGLISH[400:], CHINESE[400:])
    sizes, choose = [], sentences.likely_beads
    monkeypatch.setattr(sentences, "STRETCH", 100)
    monkeypatch.setattr(sentences, "likely_beads", lambda *own: sizes.append(len(own[1])) or choose(*own))
    (beads,) = align_sentences([(ENGLISH[:400], [CHINESE[row] for row in rows])], known)
    assert [bead.source.start for bead in beads] == rows and max(sizes) == 100

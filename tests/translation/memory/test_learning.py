"""Both decoders learn from corrections, on a small raw corpus."""

import shutil
from itertools import product

import numpy as np
import pytest

import hcmt
from tests.runs import QUICK, write

SUBJECTS = {"Ein Mann": "A man", "Eine Frau": "A woman", "Ein Kind": "A child", "Ein Junge": "A boy"}
VERBS = {"füttert": "feeds", "sieht": "sees", "sucht": "seeks", "malt": "paints"}
OBJECTS = {"Hund": "dog", "Vogel": "bird", "Fisch": "fish", "Hasen": "hare", "Bären": "bear"}
PAIRS = [
    (f"{subject} {verb} einen {thing}.", f"{SUBJECTS[subject]} {VERBS[verb]} a {OBJECTS[thing]}.")
    for subject, verb, thing in product(SUBJECTS, VERBS, OBJECTS)
]
IDIOM = ("Ein Mann sieht schwarz.", "Things look GRIM to him!")
TAUGHT = ["Ein Mann füttert einen Zilpzalp."], ["A man feeds a chiffchaff."]
ASKED, ANSWER = ["Eine Frau sieht einen Zilpzalp."], ["A woman sees a chiffchaff."]
MODELS = ["hiero", "phrase"]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("animals")
    for part, pairs in (("train", [*PAIRS[1::2], *PAIRS[2::4], IDIOM]), ("dev", PAIRS[::8])):
        for language, lines in zip(("de", "en"), zip(*pairs, strict=True), strict=True):
            write(folder / f"{part}.{language}", lines)
    files = {f"corpus.{part}": folder / part for part in ("train", "dev")}
    return QUICK | files | {"corpus": "files", "corpus.source": "de", "corpus.target": "en"}


@pytest.fixture(scope="module")
def trained(corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    for model in MODELS:
        hcmt.train(folder, model, corpus)
    return folder


@pytest.fixture
def folder(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "model")


@pytest.mark.parametrize("model", MODELS)
def test_a_new_word_is_used_at_once_until_it_is_corrected_or_removed(folder, model):
    translator = hcmt.load(folder, model)
    before = translator.translate(ASKED)
    assert "chiffchaff" not in before[0]
    translator.add(*TAUGHT)
    assert translator.translate(TAUGHT[0] + ASKED) == TAUGHT[1] + ANSWER
    assert hcmt.load(folder, model).translate(ASKED) == ANSWER
    assert hcmt.load(folder, model, {"corrections": False}).translate(ASKED) == before
    translator.add(TAUGHT[0], ["A man feeds a warbler."])
    assert translator.translate(ASKED) == ["A woman sees a warbler."]
    assert translator.remove(TAUGHT[0]) == 1
    assert (translator.translate(ASKED), translator.corrections()) == (before, [])


@pytest.mark.parametrize("model", MODELS)
def test_neither_the_kernels_nor_the_way_of_adding_changes_the_result(folder, model):
    sources, targets = (
        [line.replace(*change) for line in lines]
        for lines, change in zip(
            zip(*PAIRS[::2], strict=True), (("Hund", "Zilpzalp"), ("sees", "spots")), strict=True
        )
    )
    asked, one_by_one = [*ASKED, "Ein Kind sieht einen Vogel und einen Hasen."], hcmt.load(folder, model)
    for source, target in zip(sources, targets, strict=True):
        one_by_one.add([source], [target])
        expected = one_by_one.k_best(asked, 5)
    assert any("spots" in candidate.text for candidate in expected[1])
    for kernels in ("compiled", "torch"):
        found = hcmt.load(folder, model, {"search.kernels": kernels}).k_best(asked, 5)
        for own, other in zip(found, expected, strict=True):
            assert own[0].text == other[0].text
            assert np.allclose([each.score for each in own], [each.score for each in other], atol=1e-4)


def test_repeated_corrections_overrule_a_trained_word(folder):
    translator = hcmt.load(folder, "hiero")
    taught = [(source, target.replace("sees", "seeks")) for source, target in PAIRS if "sieht" in source]
    asked = [taught.pop()[0].replace(".", "")]
    assert "sees" in translator.translate(asked)[0]
    translator.add(*zip(*taught, strict=True))
    assert "seeks" in translator.translate(asked)[0]


def test_a_training_sentence_gets_its_stored_translation_unless_that_is_off(folder):
    stored, searched = hcmt.load(folder, "hiero").details([f"  {IDIOM[0]}", PAIRS[0][0]])
    assert (stored.translation, stored.stored, searched.stored) == (f"  {IDIOM[1]}", True, False)
    assert not hcmt.load(folder, "hiero", {"stored": False}).details(IDIOM[:1])[0].stored


def test_the_next_training_learns_the_corrections(folder, corpus):
    hcmt.load(folder, "hiero").add(*TAUGHT)
    hcmt.train(folder, "hiero", corpus)
    assert hcmt.load(folder, "hiero", {"corrections": False}).translate(ASKED) == ANSWER
    assert hcmt.load(folder, "hiero").corrections() == [(TAUGHT[0][0], TAUGHT[1][0])]

"""Both decoders learn from corrections, on a small raw corpus."""

import shutil
from itertools import product

import numpy as np
import pytest

import hcmt
from hcmt.text.structure import codes
from hcmt.translation.memory import learner
from tests.runs import QUICK, read, write

pytestmark = pytest.mark.slow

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


FREE = {"Ein Kind malt einen Baum.": "Some kid draws trees.", "Eine Frau sucht Streit.": "She wants a fight."}
(KID, KID_FIXED), (FIGHT, FIGHT_FIXED) = FREE.items()


def test_a_sentences_correction_stands_in_a_paragraph_with_its_details(folder):
    translator = hcmt.load(folder, "hiero", {"search.threshold": 99, "search.margin": 99})
    translator.add([KID], [KID_FIXED])
    other = "Ein Mann sieht Xaver und einen Hund."
    line, alone = f" {IDIOM[0]} {KID}  {other}", translator.details([other])[0]
    expected = f" {IDIOM[1]} {KID_FIXED}  {alone.translation}"
    assert translator.translate(["", line, other]) == ["", expected, alone.translation]
    [details], [candidates] = translator.details([line]), translator.k_best([line], 3)
    assert (details.source, details.translation, details.stored) == (line, expected, False)
    assert [details.source_words[place] for place in details.unknown] == ["Xaver", "und"]
    assert [details.source_words.index("Hund"), details.target_words.index("dog")] in details.links
    assert candidates[0].text == expected and len({each.text for each in candidates}) == 3
    assert all(KID_FIXED in each.text for each in candidates)


@pytest.mark.parametrize(
    "before", ["1. ", "Hund, Hase usw. ", 'Ein 5" Fisch. ', "Ein (Hund. ", "Ein<br>Hund. "]
)
def test_a_correction_stands_after_a_number_an_abbreviation_or_a_lone_mark(folder, before):
    translator = hcmt.load(folder, "hiero")
    translator.add([KID], [KID_FIXED])
    assert translator.translate([before + KID])[0].endswith(f". {KID_FIXED}")


def test_a_correction_keeps_its_own_places_for_codes_under_any_numbers(folder):
    def coded(text, number):
        return text.format(codes.opening(number), codes.closing(number))

    translator, source = hcmt.load(folder, "hiero"), "{}Ein Kind{} malt."
    translator.add([coded(source, 3)], [coded("{}A kid draws.{}", 3)])
    assert translator.translate([coded(source, 1), source.format("", "")]) == [
        coded("{}A kid draws.{}", 1),
        "A kid draws.",
    ]


def test_a_sentences_correction_stands_in_a_page_under_any_markup(folder, tmp_path):
    translator = hcmt.load(folder, "hiero")
    translator.add([KID, "Ein Kind sieht einen Hund."], [KID_FIXED, "Just now a child sees a dog, it seems."])
    page = write(tmp_path / "a.html", [f"<p><i>{KID} {KID}</i> Ein <b>Kind</b> sieht einen <u>Hund</u>.</p>"])
    translator.translate_file(page, tmp_path / "b.html")
    expected = f"<p><i>{KID_FIXED} {KID_FIXED}</i> Just now a <b>child</b> sees a <u>dog</u>, it seems.</p>"
    assert read(tmp_path / "b.html") == [expected]


def test_a_corrected_line_serves_each_of_its_sentences_and_the_latest_correction_wins(folder):
    translator, line = hcmt.load(folder, "hiero"), (f"{KID} {FIGHT}", f"{KID_FIXED} {FIGHT_FIXED}")
    translator.add(*zip(line, line, strict=True))  # twice
    assert translator.translate([FIGHT, f"{FIGHT} {KID}"]) == [FIGHT_FIXED, f"{FIGHT_FIXED} {KID_FIXED}"]
    translator.add([FIGHT], ["She is cross."])
    assert translator.translate(line[:1]) == [f"{KID_FIXED} She is cross."]
    for _ in range(2):
        translator.add(line[:1], line[1:])
    assert translator.translate([FIGHT]) == [FIGHT_FIXED]
    assert len(read(folder / "added.jsonl")) == 3
    assert translator.corrections("CROSS") == [(FIGHT, "She is cross.")]
    translator.remove(line[:1])
    assert [details.stored for details in translator.details([KID, FIGHT])] == [False, True]


@pytest.mark.parametrize(
    "fixed", ["One fights as one draws.", "No. She wants a fight, and he is drawing trees."]
)
def test_a_line_that_does_not_go_sentence_for_sentence_stays_whole(folder, fixed):
    translator = hcmt.load(folder, "hiero")
    translator.add([f"{KID} {FIGHT}"], [fixed])
    assert translator.translate([f"{IDIOM[0]} {KID} {FIGHT}"]) == [f"{IDIOM[1]} {fixed}"]
    assert not translator.details([FIGHT])[0].stored


def test_no_sentence_ends_inside_brackets_quotes_or_half_a_pair_of_codes(folder):
    model, (start, end) = hcmt.load(folder, "hiero")._model, (codes.opening(1), codes.closing(1))
    for first in (f"({KID} {KID})", f"Ein Mann: „{KID} {KID}“", f"Ein {start}Hund. Ein{end} Kind."):
        [spans] = model.sentences([line := f"{first} Ein Hund."])
        assert [line[slice(*span)] for span in spans] == [first, "Ein Hund."]


def test_what_was_learnt_is_saved_and_a_removal_learns_nothing_again(folder, monkeypatch):
    monkeypatch.setattr(learner, "SAVED_EVERY", 20)
    taught = [(source, target.replace("sees", "spots")) for source, target in PAIRS]
    first, asked = hcmt.load(folder, "hiero"), [*ASKED, "Ein Kind sieht einen Vogel und einen Hasen."]
    first.add(*zip(*PAIRS[:9], *taught, (TAUGHT[0][0], TAUGHT[1][0]), strict=True))
    expected = first.k_best(asked, 5)
    with monkeypatch.context() as patch:
        patch.setattr(learner.Learner, "_learn", None)
        second = hcmt.load(folder, "hiero")
        for own, other in zip(second.k_best(asked, 5), expected, strict=True):
            assert [(each.text, pytest.approx(each.score)) for each in own] == [
                (e.text, e.score) for e in other
            ]
        assert "chiffchaff" in expected[0][0].text and second.remove(TAUGHT[0]) == 1
        for translator in (second, hcmt.load(folder, "hiero")):
            assert translator.translate(ASKED)[0].endswith("a Zilpzalp.")
    [cache] = folder.glob("stages/learnt-*")
    cache.write_bytes(cache.read_bytes()[:-99])
    assert hcmt.load(folder, "hiero").translate(ASKED)[0].endswith("a Zilpzalp.")


def test_removing_a_correction_that_was_trained_on_says_that_training_is_needed(folder, corpus, caplog):
    hcmt.load(folder, "hiero").add([KID, FIGHT], [KID_FIXED, FIGHT_FIXED])
    translator = hcmt.train(folder, "hiero", corpus)
    translator.add(*TAUGHT)
    assert translator.remove(TAUGHT[0]) == 1 and "train again" not in caplog.text
    assert translator.remove([KID]) == 1 and "train again" in caplog.text

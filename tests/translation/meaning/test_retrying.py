"""Through each kind of search, on a model-written corpus whose rules swallow negations and a noun."""

import shutil

import pytest

import hcmt
from hcmt.core.model_folder.sealed import read_sealed, write_sealed
from tests.runs import QUICK_BEST, write

NOUNS = {"hund": "dog", "mann": "man", "frau": "woman", "vogel": "bird", "hut": "hat", "ball": "ball"}
SETTINGS = {"threads": 1, "stored": False}


def pairs():
    for noun, own in NOUNS.items():
        for other, its in NOUNS.items():
            yield f"der {noun} sieht {other}", f"the {own} sees {its}", "0-0 1-1 2-2 3-3"
            yield f"der {noun} hat {other}", f"the {own} has {its}", "0-0 1-1 2-2 3-3"
        yield f"der {noun} hat kein geld", f"the {own} has no money", "0-0 1-1 2-2 3-3 4-4"
        yield f"der {noun} singt", f"the {own} sings", "0-0 1-1 2-2"
        yield f"der {noun} singt nicht", f"the {own} sings", "0-0 1-1 2-2"  # the usual rule loses it
        yield f"ein {noun}", f"a {own}", "0-0 1-1"
        # It is always linked with another word, so it has no rule of its own.
        yield f"{noun} ohne schlaf", f"{own} without sleep", "0-0 1-1 1-2 2-1 2-2"
    yield from 8 * [("der mann kann nicht", "the man can not", "0-0 1-1 2-2 3-3")]
    yield "der hund hat keinen ball", "the dog has a ball", "0-0 1-1 2-2 3-3 4-4"
    yield "ohne hut", "a hat", "0-0 1-1"
    yield "der vogel findet ball", "the bird finds", "0-0 1-1 2-2"
    yield "niemand singt", "sings", "1-0"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meaning")
    rows = list(pairs())
    settings = {"corpus": "files", "corpus.source": "de", "corpus.target": "en", "corpus.tokenized": True}
    settings |= {
        "corpus.train": write(folder / "train.tsv", ["de\ten", *("\t".join(row[:2]) for row in rows)]),
        "corpus.dev": write(folder / "dev.tsv", ["der hund singt\tthe dog sings"]),
        "alignment.links": write(folder / "links", [row[2] for row in rows]),
        "tuning.rounds": 0,
        "threads": 1,
    }
    hcmt.train(folder / "model", "hiero", settings)
    hcmt.train(folder / "model", "phrase", settings | {"rescoring.mbr": True})
    return folder / "model"


@pytest.fixture(scope="module", params=["hiero", "phrase", pytest.param("best", marks=pytest.mark.slow)])
def translator(request, folder):
    if request.param == "best":
        links = {"alignment.links": folder.parent / "links", "tuning.rounds": 0, "threads": 1}
        folder = shutil.copytree(folder, folder.parent / "best")
        hcmt.train(folder, None, QUICK_BEST | links)
        return hcmt.load(folder, settings=SETTINGS | {"preset": "best"})
    return hcmt.load(folder, request.param, settings=SETTINGS)


KEPT = {  # with the words that are guesses
    "der hund singt nicht": ("the dog sings not", []),
    "der hund hat keinen ball": ("the dog has no ball", ["keinen"]),
    "der mann singt nie": ("the man sings not", ["nie"]),
    "der vogel findet ball": ("the bird finds ball", []),
}


def test_what_the_best_rule_would_lose_is_kept(translator):
    details = translator.details(KEPT)
    found = [(line.translation, [line.source_words[word] for word in line.guessed]) for line in details]
    assert found == list(KEPT.values())
    assert translator.translate(KEPT) == [line.translation for line in details]
    assert not any(line.dropped or line.unknown for line in details)


def test_a_negation_that_no_rule_keeps_gets_a_stand_in_and_is_a_guess(translator):
    [line] = translator.details(["mann ohne hut"])
    assert (line.translation, line.guessed) == ("man without hat", [1])
    assert line.confidence[1] <= 0.5 < line.confidence[0]


def test_no_alternative_loses_a_negation(translator):
    [candidates] = translator.k_best(["der mann kann nicht"], 20)
    assert candidates and all("not" in candidate.text for candidate in candidates)


def test_a_negation_that_cannot_be_kept_is_named_and_its_line_is_not_trusted(tmp_path):
    table = write(tmp_path / "pairs.tsv", ["de\ten", "er singt\the sings", "er singt nicht\the sings"])
    settings = {
        "corpus": "files",
        "corpus.source": "de",
        "corpus.target": "en",
        "tuning.rounds": 0,
        "threads": 1,
    }
    links = write(tmp_path / "links", ["0-0 1-1"] * 2)
    hcmt.train(
        tmp_path / "model",
        "hiero",
        settings | {"corpus.train": table, "corpus.dev": table, "alignment.links": links},
    )
    plain, negated = hcmt.load(tmp_path / "model", settings=SETTINGS).details(["er singt", "er singt nicht"])
    assert (plain.dropped, plain.line_confidence) == ([], 1)
    assert negated.translation == plain.translation
    assert negated.dropped == [2] and negated.line_confidence <= 0.1


def test_a_folder_without_the_stages_counts_its_corpus_and_gives_the_mean(folder, tmp_path):
    older = shutil.copytree(folder, tmp_path / "model")
    for path in (older / "records").glob("*.json"):
        record = read_sealed(path)
        del record["parts"]["usage"], record["parts"]["confidence"]
        write_sealed(path, record)
    details = hcmt.load(older, "hiero", settings=SETTINGS).details(KEPT)
    assert [line.translation for line in details] == [translation for translation, _ in KEPT.values()]
    assert details[0].line_confidence == pytest.approx(sum(details[0].confidence) / 4, abs=1e-3)


def test_a_correction_may_teach_a_rare_negation_or_a_new_translation_of_one(folder, tmp_path):
    translator = hcmt.load(shutil.copytree(folder, tmp_path / "model"), "hiero", settings=SETTINGS)
    for noun, own in list(NOUNS.items())[:3]:
        sources, targets = [f"der {noun} singt nie", f"der {noun} singt nicht"], ["never", "nay"]
        translator.add(sources, [f"the {own} sings {word}" for word in targets])
    assert translator.translate(["der ball singt nie"]) == ["the ball sings never"]
    assert "the ball sings nay" in [each.text for each in translator.k_best(["der ball singt nicht"], 9)[0]]

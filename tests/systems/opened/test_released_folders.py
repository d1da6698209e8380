"""Folders that earlier releases saved from 40 pairs of the built-in sample, with their translations.

A later release may correct how it writes punctuation, spaces and capitals, and how it treats an unknown word
or a rare negation. So those are not compared: the words and the model score of each fully known line are.
"""

import json
import re
import tarfile
from functools import cache
from pathlib import Path

import pytest

import hcmt
from hcmt.systems.config import options

RELEASED = Path(__file__).parent / "released"
TRAINED = ["hiero", "loose", "tight", "tree", "phrase", "dynamic", "chunk_ebmt"]
ARCHIVES = {
    "format-1": TRAINED,
    "format-1-moses": ["moses"],
    "format-2": ["hiero"],  # from Chinese, in subword pieces
    "format-2-families": [*TRAINED, "best"],
    "format-2-moses": ["moses"],
}
UNKNOWN_WORD = -50  # only a line with a copied word scores below this


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    @cache
    def unpack(name):
        folder = tmp_path_factory.mktemp(name)
        with tarfile.open(RELEASED / f"{name}.tar.xz") as archive:
            archive.extractall(folder, filter="data")
        return folder

    return unpack


def load(folder, model, **settings):
    return hcmt.load(folder, None, {"preset" if model == "best" else "model": model, "threads": 1} | settings)


def letters(text):
    return re.sub(r"\W", "", text.casefold())


def families(models):
    return {options.keys_set_by("model", model)["model.family"] for model in set(models) - {"best"}}


@pytest.mark.parametrize("version", [1, 2])
def test_each_released_format_has_a_folder_of_every_family(version):
    saved = [model for name in ARCHIVES if name.startswith(f"format-{version}") for model in ARCHIVES[name]]
    assert families(saved) == families(options.options("model"))


@pytest.mark.parametrize(("name", "model"), [(name, model) for name in ARCHIVES for model in ARCHIVES[name]])
def test_a_released_folder_translates_as_it_did(unpacked, name, model):
    expected = json.loads((unpacked(name) / "expected.json").read_text("utf-8"))
    saved = zip(expected["lines"], expected["systems"][model], strict=True)
    known = {line: (letters(text), score) for line, (text, score) in saved if line and score > UNKNOWN_WORD}
    learnt = (name, model) == ("format-1", "chunk_ebmt")  # the others were saved without their corrections
    found = load(unpacked(name), model, corrections=learnt).details(known, 1)
    compared = [line for line in found if not line.guessed]
    assert len(compared) >= max(len(known) - 1, 1)
    for line in compared:
        text, score = known[line.source]
        assert letters(line.translation) == text
        # A second pass scores the derivation that the list holds, which a better search may change.
        assert line.score == pytest.approx(score, abs=5e-3 if model == "best" else 1e-3)


@pytest.mark.parametrize("name", ["format-1", "format-2-families"])
@pytest.mark.parametrize("model", ["hiero", "chunk_ebmt"])
def test_a_released_folder_keeps_its_corrections(unpacked, name, model):
    translator = load(unpacked(name), model)
    assert translator.corrections() == [("I like green tea", "我喜欢绿茶")]
    assert translator.translate(["I like green tea"]) == ["我喜欢绿茶"]

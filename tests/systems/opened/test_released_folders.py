"""Folders that earlier releases saved, from 40 pairs of the built-in sample, with their translations."""

import json
import tarfile
from pathlib import Path

import pytest

import hcmt
from hcmt.core.model_folder import versions

RELEASED = Path(__file__).parent / "released"


MODELS = {1: ["hiero", "loose", "tight", "tree", "phrase", "dynamic", "chunk_ebmt"], 2: ["hiero"]}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    folders = {version: tmp_path_factory.mktemp("released") for version in range(1, versions.FORMAT + 1)}
    for version, folder in folders.items():
        with tarfile.open(RELEASED / f"format-{version}.tar.xz") as archive:
            archive.extractall(folder, filter="data")
    return folders


@pytest.mark.parametrize(
    ("version", "model"), [(version, model) for version in MODELS for model in MODELS[version]]
)
def test_a_released_folder_translates_as_it_did(folders, version, model):
    folder = folders[version]
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    learnt = version > 1 or model == "chunk_ebmt"  # the others did not read added.jsonl then
    translator = hcmt.load(folder, model, {"threads": 1, "corrections": learnt})
    texts, scores = zip(*expected["systems"][model], strict=True)
    assert translator.translate(expected["lines"]) == list(texts)
    assert [row[0].score for row in translator.k_best(expected["lines"], 1)] == pytest.approx(
        scores, abs=1e-3
    )

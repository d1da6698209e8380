from pathlib import Path

import pytest

from hcmt.systems.config.resolve import resolve

REVERSED = {"corpus.source": "zh", "corpus.target": "en"}


@pytest.mark.parametrize(
    ("choices", "treebank", "folder"),
    [
        ({}, "sample", "sample/en-zh"),
        (REVERSED, "induced", "sample/zh-en"),
        ({"corpus": "coursera-en-zh"}, "ptb-sample", "coursera-en-zh/en-zh"),
        ({"corpus": "coursera-en-zh", **REVERSED}, "induced", "coursera-en-zh/zh-en"),
        ({"corpus": "multi30k-de-en"}, "induced", "multi30k-de-en/de-en"),
        ({"corpus": "files", **REVERSED}, "induced", "files/zh-en"),
        ({"treebank.train": "trees"}, "files", "sample/en-zh"),
    ],
)
def test_each_corpus_has_its_treebank_and_its_folder(choices, treebank, folder):
    asked = resolve(choices)
    assert (asked.config.treebank.name, asked.folder.path) == (treebank, Path.cwd() / "models" / folder)


def test_a_key_given_outright_wins_over_an_option():
    assert resolve({"treebank": "conll2000"}).config.chunker.tags == "given"
    assert resolve({"chunker.tags": "predicted", "treebank": "conll2000"}).config.chunker.tags == "predicted"

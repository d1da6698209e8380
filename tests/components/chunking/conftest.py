from pathlib import Path

import pytest

import hcmt
from hcmt.components.chunking.chunker import train_chunker
from hcmt.components.chunking.settings import ChunkerSettings, TaggerSettings
from hcmt.components.chunking.tagger import train_tagger
from hcmt.components.chunking.treebank import read_treebank

SAMPLE = Path(hcmt.__file__).parent / "sample"


@pytest.fixture(scope="session")
def train_trees():
    return read_treebank([SAMPLE / "train.ptb"])


@pytest.fixture(scope="session")
def held_out_trees():
    return read_treebank([SAMPLE / "test.ptb"])


@pytest.fixture(scope="session")
def tagger(train_trees):
    return train_tagger(train_trees, TaggerSettings())


@pytest.fixture(scope="session")
def chunker(train_trees):
    return train_chunker(train_trees, ChunkerSettings(folds=2, iterations=20), TaggerSettings(iterations=15))


@pytest.fixture
def treebank_of(tmp_path):
    """Reads a text as the treebank file `bank`."""

    def read(text):
        (tmp_path / "bank").write_bytes(text.encode())
        return read_treebank([tmp_path / "bank"])

    return read

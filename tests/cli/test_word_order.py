"""How training chooses `order=`, and what a long move does."""

import numpy as np
import pytest

from hcmt.systems.config.resolve import resolve
from hcmt.systems.training.stages import order
from tests.runs import QUICK, write

pytestmark = pytest.mark.slow


def verb_last(folder, moves):
    """A verb and its object, which has up to 16 words. Returns the corpus's settings."""
    random = np.random.default_rng(0)
    sides = [], [], []
    for _ in range(300):
        nouns, verb = random.integers(12, size=random.integers(2, 17)).tolist(), random.integers(3)
        sides[0].append(" ".join([f"v{verb}", *map("n{}".format, nouns)]))
        target = list(map("m{}".format, nouns))
        target.insert(len(nouns) * moves, f"w{verb}")
        sides[1].append(" ".join(target))
        places = [len(nouns), *range(len(nouns))] if moves else range(len(target))
        sides[2].append(" ".join(f"{word}-{place}" for word, place in enumerate(places)))
    for suffix, lines in zip(("en", "hi", "links"), sides, strict=True):
        write(folder / f"train.{suffix}", lines)
    corpus = {"corpus": "files", "corpus.source": "en", "corpus.target": "hi", "corpus.tokenized": True}
    return corpus | {"corpus.train": folder / "train", "alignment.links": folder / "train.links"}


@pytest.fixture
def train(run, tmp_path, monkeypatch):
    monkeypatch.setattr(order, "LEAST_WORDS", 0)
    quick = QUICK | {"model_dir": tmp_path / "model", "tuning.rounds": 0}
    return lambda moves, *more: run("train", verb_last(tmp_path, moves), quick, *more).err


def test_a_verb_crosses_more_words_than_any_rule_was_cut_from(train, run, tmp_path):
    assert "Using order=far" in train(True)
    nouns = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7]
    line, expected = (" ".join(f"{letter}{noun}" for noun in nouns) for letter in "nm")
    decode = f"model_dir={tmp_path}/model", "input=-"
    assert run("decode", *decode, "order.model=auto", stdin=[f"v1 {line}"]).lines == [f"{expected} w1"]
    assert "Using order" not in train(True, "order=near")
    assert not run("decode", *decode, stdin=[f"v1 {line}"]).lines[0].endswith("w1")


def test_the_choice_follows_the_links_the_family_and_the_preset(train):
    assert "Using order=none" in train(False)
    assert "Using order=near" in train(True, "model=phrase", "order=auto")
    assert "order: " not in train(True, "preset=paper")
    assert "Using order=near" in train(False, "preset=best", "neural.models=0", "pbc=none", "lm.classes=0")


def test_only_a_default_run_says_when_the_best_preset_is_worth_its_time(train):
    assert "preset=best is worth" in train(False)
    assert "is worth" not in train(False, "preset=paper")


@pytest.mark.parametrize(
    ("model", "cohesion", "span"), [("hiero", True, 25), ("tight", False, 25), ("tree", False, 0)]
)
def test_an_option_sets_only_what_suits_the_model(model, cohesion, span):
    config = resolve({"model": model, "order": "far"}).config
    assert (config.order.model, config.chart.cohesion_features) == ("chunks", cohesion)
    assert config.chart.max_span == span

"""Names between two scripts, from training to the written line."""

import json

import pytest

from tests.components.transliteration.names import cyrillic, made_up
from tests.runs import QUICK, write

pytestmark = pytest.mark.slow

FRAMES = [("We see {} here.", "Мы видим {} здесь."), ("They know {} now.", "Они знают {} теперь.")]


def train(run, folder, spell):
    names = made_up(160, 0) * 2
    for side, (language, written) in enumerate((("en", str), ("ru", spell))):
        lines = [FRAMES[row % 3 % 2][side].format(written(name).title()) for row, name in enumerate(names)]
        write(folder / f"train.{language}", lines)
    corpus = {
        "corpus": "files",
        "corpus.source": "en",
        "corpus.target": "ru",
        "corpus.train": folder / "train",
    }
    run("train", corpus, QUICK, {"model_dir": folder / "model", "tuning.rounds": 0})
    return lambda lines, *more: (
        run("decode", f"model_dir={folder}/model", "input=-", *more, stdin=lines).lines
    )


def test_a_new_name_is_transliterated_unless_the_user_says_otherwise(run, tmp_path):
    decode = train(run, tmp_path, cyrillic)
    words = ["Shakira", "Tomi-Rita", "<b>Dina</b>", "NATO", "tomato", "Tomas@dino.net"]
    expected = ["Шакира", "Томи-Рита", "<b>Дина</b>", *words[3:]]
    assert decode(list(map(FRAMES[0][0].format, words))) == list(map(FRAMES[0][1].format, expected))
    assert decode(["We see Dr. Shakira here."])[0].endswith(" Шакира здесь.")
    assert decode(["We see Shakira here."], "transliterate=false") == ["Мы видим Shakira здесь."]
    decode(["We see Shakira here."], f"details={tmp_path / 'details'}", "stored=false")
    details = json.loads((tmp_path / "details").read_text("utf-8"))
    assert (details["guessed"], details["unknown"], details["confidence"][2]) == ([2], [], 0.5)
    glossary = write(tmp_path / "terms.tsv", ["Shakira\tShakira"])
    assert decode(["We see Shakira here."], f"glossary={glossary}") == ["Мы видим Shakira здесь."]


@pytest.mark.parametrize("spell", [str, lambda name: cyrillic(made_up(1, sum(map(ord, name)))[0])])
def test_names_are_copied_if_the_corpus_copies_or_translates_them(run, tmp_path, spell):
    assert train(run, tmp_path, spell)(["We see Shakira here."]) == ["Мы видим Shakira здесь."]

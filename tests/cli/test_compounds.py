"""Whatever the model splits, positions count the user's own tokens."""

import json
from itertools import permutations

import pytest

import hcmt
from hcmt.cli import main
from tests.runs import arguments, read, write

pytestmark = pytest.mark.slow

NOUNS = {"wahl": "election", "recht": "law", "schule": "school", "buch": "book", "markt": "market"}
PAIRS = [(f"{a} und {b}", f"{NOUNS[a]} and {NOUNS[b]}") for a, b in permutations(NOUNS, 2)]
PAIRS += [*NOUNS.items(), ("wahlrecht und buch", "election law and book")]
LINE, TRANSLATION = "schulbuch und zorb und markt", "school book and zorb and market"
LINKS = "0-0 0-1 1-2 2-3 3-4 4-5"


@pytest.fixture(scope="module")
def german(tmp_path_factory):
    folder = tmp_path_factory.mktemp("german")
    for language, side in zip(("de", "en"), zip(*PAIRS, strict=True), strict=True):
        write(folder / f"train.{language}", side)
    settings = {"corpus": "files", "corpus.source": "de", "corpus.target": "en", "corpus.tokenized": True}
    settings |= {"corpus.train": folder / "train", "corpus.dev": folder / "train", "model": "phrase"}
    settings |= {"corpus.compounds": "split", "corpus.back_off": "parts", "tuning.rounds": 0, "threads": 1}
    settings |= {"model_dir": folder / "model"}
    assert main.train(arguments(settings)) == 0
    return settings


def test_details_and_links_count_a_compound_as_one_word(run, german, tmp_path):
    files = {"details": tmp_path / "details", "links": tmp_path / "links"}
    assert run("decode", german, files, "input=-", stdin=[LINE]).lines == [TRANSLATION]
    details = json.loads(read(files["details"])[0])
    assert (details["source_words"], details["unknown"]) == (LINE.split(), [2])
    assert (details["guessed"], details["dropped"]) == ([0], [])
    assert max(details["confidence"][:2]) <= 0.5 < details["confidence"][2]
    assert max(step["source"][1] for step in details["derivation"]) == len(LINE.split())
    assert read(files["links"]) == [LINKS]


def test_a_new_compound_needs_a_look_and_one_that_training_split_does_not(run, german):
    lines = ["schulbuch und markt", "wahlrecht und markt"]
    assert run("decode", german, "input=-", stdin=lines).metrics["doubtful_lines"] == 1


def test_new_pairs_are_aligned_by_whole_words(german):
    links = hcmt.load(german["model_dir"], "phrase").align(
        ["schulbuch und markt"], ["school book and market"]
    )
    assert links == [[(0, 0), (0, 1), (1, 2), (2, 3)]]


def test_own_links_are_given_for_whole_words(run, german, tmp_path):
    own = [*20 * ["0-0 1-1 2-2"], *5 * ["0-0"], "0-0 0-1 1-2 3-3"]
    settings = german | {"model_dir": tmp_path / "model", "alignment.links": tmp_path / "own"}
    write(tmp_path / "own", own)
    assert "outside a pair of 3 source" in run("train", settings, "task=align", status=1).err
    write(tmp_path / "own", [*own[:-1], "0-0 0-1 1-2 2-3"])
    assert run("train", settings, "task=align").metrics["links"] == 60 + 5 + 6


def test_own_trees_are_refused_with_the_cure(run, german, tmp_path):
    trees = dict.fromkeys(("tree.train", "tree.dev"), write(tmp_path / "trees", ["(S (N wahl))"]))
    outcome = run("train", german | {"model": "tree", "model_dir": tmp_path / "model"}, trees, status=1)
    assert "corpus.compounds=keep corpus.back_off=copy" in outcome.err


def test_an_export_lists_the_compounds_that_its_rules_lack(run, german, tmp_path):
    run("train", german, "task=export", {"output": tmp_path / "moses"})
    assert read(tmp_path / "moses" / "compounds.tsv") == ["wahlrecht\twahl recht"]


def test_a_memory_learns_a_new_form_and_traces_whole_words(german, tmp_path):
    settings = {key: value for key, value in german.items() if key not in ("model", "model_dir")}
    translator = hcmt.train(tmp_path / "model", "ebmt", settings)
    assert translator.translate(["bücher"]) == ["book"]
    assert {fragment.source for fragment in translator.fragments(["marktbuch"])[0]} == {"marktbuch"}
    translator.add(["markt und bücher"], ["market and books"])
    assert translator.translate(["wahl und bücher"]) == ["election and books"]


def test_the_training_links_count_a_compound_as_one_word(run, german):
    assert run("train", german, "task=align", "output=-").lines[-1] == "0-0 0-1 1-2 2-3"


def test_a_segmentation_shows_compounds_whole(run, german, tmp_path):
    run("decode", german, "input=-", {"segmentation": tmp_path / "spans"}, stdin=[LINE])
    assert read(tmp_path / "spans")[0].replace("| ", "") == LINE


def into_german(folder, model):
    """`rechtsbuch` and `wahlschule` are in the corpus, and `rechtsschule` is not."""
    pairs = [pair[::-1] for pair in PAIRS[:-1]]
    pairs += [
        ("legal book", "rechtsbuch"),
        ("legal market", "rechtsmarkt"),
        ("ballot school", "wahlschule"),
    ] * 2
    for language, side in zip(("en", "de"), zip(*pairs, strict=True), strict=True):
        write(folder / f"train.{language}", side)
    settings = {"corpus": "files", "corpus.source": "en", "corpus.target": "de", "corpus.tokenized": True}
    settings |= {"corpus.train": folder / "train", "corpus.dev": folder / "train", "model": model}
    return settings | {"corpus.compounds": "split", "tuning.rounds": 0, "model_dir": folder / "model"}


@pytest.mark.parametrize("model", ["hiero", "phrase", "ebmt"])
def test_a_new_compound_is_built_and_counts_as_one_word(run, tmp_path, model):
    settings, line = into_german(tmp_path, model), "legal school and market"
    run("train", settings)
    translator = hcmt.load(settings["model_dir"], model)
    (details,) = translator.details([line])
    assert details.target_words == details.translation.split() == ["rechtsschule", "und", "markt"]
    assert details.links == [[0, 0], [1, 0], [2, 1], [3, 2]] and len(details.confidence) == 3
    assert max(step["target"][1] for step in details.derivation) == 3
    assert translator.align([line], [details.translation]) == [list(map(tuple, details.links))]
    assert run("train", settings, "task=align", "output=-").lines[-1] == "0-0 1-0"
    translator.add(["zorb", "book and zorb"], ["wahlmarkt", "buch und wahlmarkt"])
    assert translator.translate(["zorb and law"]) == ["wahlmarkt und recht"]


def test_own_links_keep_the_targets_compounds_whole(run, tmp_path):
    own = write(tmp_path / "own", [*20 * ["0-0 1-1 2-2"], *5 * ["0-0"], *6 * ["0-0 1-0"]])
    settings = into_german(tmp_path, "phrase") | {"alignment.links": own}
    assert run("train", settings, "task=align", "output=-").lines == read(own)
    run("train", settings)
    assert run("decode", settings, "input=-", stdin=["legal book"]).lines == ["rechtsbuch"]

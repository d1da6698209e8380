import pytest

from tests.runs import SAMPLE, SYNTAX_WORDS, read, write

pytestmark = pytest.mark.slow

QUICK_PARSER = {"treebank.train": SAMPLE / "test.ptb", "tagger.iterations": 5, "parser.iterations": 5}


def settings_of(corpus, model_dir):
    return {key: corpus[key] for key in corpus if key != "rules.max_span"} | {"model_dir": model_dir}


def write_trees(text, path):
    """A right-branching tree for each line."""
    rows = [line.replace("(", "-LRB-").replace(")", "-RRB-").split() for line in read(text)]
    return write(path, ["".join(f"(S (W {word}) " for word in row) + ")" * len(row) for row in rows])


def test_tree_trains_with_the_parser_and_translates_any_line(run, corpus, model_dir, tmp_path):
    settings = settings_of(corpus, model_dir) | QUICK_PARSER
    assert run("train", settings, "task=parser", {"treebank.test": SAMPLE / "test.ptb"}).metrics["f1"] > 50
    assert "parser" not in run("train", settings, "model=tree").metrics["stage_seconds"]
    lines = [*SYNTAX_WORDS[:-1], "", "qqq zzz", "I like tea . " * 60]
    decoding = {"model_dir": model_dir, "model": "tree", "input": "-", "segmentation": tmp_path / "spans"}
    found = run("decode", decoding, stdin=lines).lines
    assert found[:-1] == [*SYNTAX_WORDS[1:], "", "qqq zzz"]
    assert found[-1]
    assert read(tmp_path / "spans")[-1].replace("| ", "") == lines[-1].strip()


def test_own_trees_stand_in_for_the_parser(run, corpus, model_dir, tmp_path):
    texts = {part: f"{corpus[f'corpus.{part}']}.en" for part in ("train", "dev", "test")}
    trees = {part: write_trees(text, tmp_path / part) for part, text in texts.items()}
    settings = settings_of(corpus, model_dir) | {"model": "tree", "tree.train": trees["train"]}
    assert "set tree.dev" in run("train", settings, status=1).err
    assert "parser" not in run("train", settings, {"tree.dev": trees["dev"]}).metrics["stage_seconds"]
    system = {"model_dir": model_dir, "model": "tree"}
    assert "set tree.input" in run("decode", system, status=1).err
    scored = run("decode", system, {"tree.input": trees["test"]})
    assert scored.metrics["bleu"] > 5
    assert run("decode", system, {"tree.input": trees["test"], "input": texts["test"]}).lines == scored.lines
    changed = write(tmp_path / "changed", [*read(texts["test"])[:-1], "qqq"])
    refused = run("decode", system, {"tree.input": trees["test"], "input": changed}, status=1)
    assert "line 10: word 1" in refused.err


def test_held_out_pairs_keep_their_own_trees(run, corpus, tmp_path):
    settings = settings_of(corpus, tmp_path / "model") | {"model": "tree", "tuning.rounds": 0}
    del settings["corpus.dev"]
    trees = write_trees(f"{corpus['corpus.train']}.en", tmp_path / "trees")
    assert run("train", settings, {"tree.train": trees}).metrics["dev_bleu"] > 5


def test_settings_that_tree_cannot_honour_are_refused(run, corpus, model_dir):
    settings = settings_of(corpus, model_dir) | {"model": "tree"}
    for extra, cure in (
        ("pbc=soft", "leave out"),
        ("rules.max_span=4", "leave out"),
        ("seed=1", "set treebank="),
    ):
        assert cure in run("train", settings, extra, status=1).err

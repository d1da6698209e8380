"""Each trained part, alone, on a user's text."""

import json
import math
import shutil
from pathlib import Path

import pytest

import hcmt
from hcmt.cli import main
from hcmt.components.chunking.spelling import with_penn_clitics
from hcmt.components.parsing.reading import read_line_trees
from tests.runs import QUICK_CHUNKER, SAMPLE, arguments, read, write

pytestmark = pytest.mark.slow

RAW = ["The dog doesn't eat (much). We read books.", "", "I like tea."]
WORDS = ["The dog does n't eat ( much ) . We read books .", "", "I like tea ."]
TOKENIZED = ["I like tea .", "", "We read Zork books ."]


@pytest.fixture(scope="module")
def parts(tmp_path_factory, trained, corpus):
    folder = shutil.copytree(trained, tmp_path_factory.mktemp("parts") / "model")
    quick = corpus | QUICK_CHUNKER | {"model_dir": folder, "parser.folds": 1, "parser.iterations": 8}
    for task in ("chunker", "parser"):
        assert main.train(arguments(quick, {"task": task, "treebank": "sample"})) == 0
    for task in ("chunker", "boundary", "pbc"):
        assert main.train(arguments(quick, {"task": task, "boundary.folds": 2})) == 0
    return {"model_dir": folder, "input": "-"}


def test_the_chunker_writes_conll_columns_that_can_be_trained_on(run, parts):
    lines = run("decode", parts, "task=chunker", "treebank=sample", stdin=RAW).lines
    assert [line.partition(" ")[0] for line in lines] == [
        *WORDS[0].split()[:9], "", *WORDS[0].split()[9:], "", "", *WORDS[2].split(), "",
    ]  # fmt: skip
    assert lines[:2] == ["The DT B-NP", "dog NN I-NP"]
    run("train", "task=tagger", {"treebank.train": write("own.conll", lines)})


def test_induced_chunks_have_the_same_columns(run, parts):
    rows = [line.split() for line in run("decode", parts, "task=chunker", stdin=TOKENIZED).lines if line]
    assert [row[0] for row in rows] == " ".join(TOKENIZED).split()
    assert {(row[1], row[2][:2]) for row in rows} <= {("_", "B-"), ("_", "I-")}


def test_induced_boundaries_are_scored_beside_one_word_a_chunk(run, corpus, model_dir):
    test = write("test.conll", ["The DT B-NP", "new JJ I-NP", "tea NN I-NP", "is VBZ B-VP", ". . O"])
    settings = {"model_dir": model_dir, "task": "chunker", "treebank.test": test}
    figures = run("train", corpus, settings, "induced.mean_length=10").metrics
    assert figures["one_word_boundary_f1"] == pytest.approx(200 * 2 / (4 + 2))
    assert figures["boundary_f1"] == pytest.approx(200 * 1 / (1 + 2))  # it cuts only before the full stop


def test_the_tagger_writes_a_line_for_each_line(run, parts):
    lines = run("decode", parts, "task=tagger", stdin=RAW).lines
    assert [" ".join(item.rpartition("/")[0] for item in line.split()) for line in lines] == WORDS
    assert lines[0].startswith("The/DT dog/NN")
    assert run("decode", parts, "task=tagger", "corpus.tokenized=true", stdin=["tea."]).out.startswith(
        "tea./"
    )


def test_the_parser_writes_trees_that_others_read(run, parts):
    from nltk import Tree

    lines = run("decode", parts, "task=parser", stdin=RAW).lines
    assert Tree.fromstring(lines[2]).leaves() == WORDS[2].split()
    assert "(NP (DT The) (NN dog))" in lines[0]
    trees = read_line_trees(Path(write("trees", lines)), None, None, "encoding")
    assert [" ".join(tree.words) for tree in trees] == WORDS


def test_the_boundary_classifiers_mark_each_word(run, parts):
    bracketed = run("decode", parts, "task=boundary", stdin=TOKENIZED).lines
    assert [line.replace("[ ", "").replace(" ]", "") for line in bracketed] == TOKENIZED
    assert all(
        line[0] + line[-1] == "[]" and line.count("[") == line.count("]") for line in bracketed if line
    )
    tagged = [line.split() for line in run("decode", parts, "task=pbc", stdin=TOKENIZED).lines]
    assert [" ".join(item[:-2] for item in row) for row in tagged] == TOKENIZED
    assert {item[-2:] for row in tagged for item in row} <= {"/b", "/m", "/e", "/s"}


@pytest.mark.parametrize("task", ["chunker", "tagger", "parser", "boundary", "pbc", "tokenize"])
def test_blank_lines_alone_give_blank_lines(run, parts, task):
    assert run("decode", parts, {"task": task}, stdin=["", " "]).lines == ["", ""]


def test_a_part_that_is_missing_gets_the_command_that_trains_it(run, trained):
    assert (
        "task=pbc"
        in run("decode", {"model_dir": trained}, "task=pbc", "input=-", status=1).err.splitlines()[-1]
    )


@pytest.mark.parametrize(
    "text",
    [{"corpus.train": "text.en"}, {"corpus.train": "text", "corpus.source": "de"}, {"lm.text": "text.en"}],
)
def test_a_language_model_needs_only_one_language_and_its_scores_give_its_perplexity(run, text):
    write("text.en", read(SAMPLE / "train.en")[:200])
    test = write("test.en", ["I like tea.", "Zork reads."])
    settings = {
        "task": "lm",
        "corpus": "files",
        "corpus.target": "en",
        "corpus.test": test,
        "model_dir": "lm",
    }
    perplexity = run("train", settings, text, "output=text.arpa").metrics["perplexity"]
    assert "\ttea\t" in Path("text.arpa").read_text()
    scores = list(map(float, run("decode", "model_dir=lm", "task=lm", {"input": test}).lines))
    assert -sum(scores) / 9 == pytest.approx(math.log10(perplexity), abs=1e-4)


def test_a_file_is_tokenised_as_the_model_does_it(run, corpus):
    run("train", corpus | {"corpus.tokenized": False}, "task=align", "model_dir=raw")
    tokenize = {"model_dir": "raw", "task": "tokenize", "input": "-"}
    assert run("decode", tokenize, stdin=["Yes, I do. No!", ""]).lines == ["Yes , I do . No !", ""]
    assert run("decode", tokenize, "side=target", stdin=["我喜欢茶。"]).lines == ["我 喜欢 茶 。"]


def test_python_gets_the_details_of_the_command_line(run, trained):
    run("decode", {"model_dir": trained}, "input=-", "details=found", stdin=TOKENIZED)
    found = hcmt.load(trained).details(TOKENIZED)
    assert [json.loads(details.json()) for details in found] == list(map(json.loads, read("found")))
    assert found[2].confidence[found[2].target_words.index("Zork")] == 0


@pytest.mark.parametrize("tokens", ["don't John's", "don 't John 's", "don ' t John ' s", "do n't John 's"])
def test_clitics_are_cut_as_in_treebanks(tokens):
    assert with_penn_clitics(tokens.split()) == ["do", "n't", "John", "'s"]

"""Links, details, the report and the glossary, with each kind of decoder."""

import json
import re
import shutil
from itertools import pairwise

import pytest

import hcmt
from hcmt.cli import main
from hcmt.systems.config import options
from tests.runs import QUICK_CHUNKER, SAMPLE, arguments, read, write

pytestmark = pytest.mark.slow

QUICK_MODELS = ("hiero", "tight", "dynamic")
TERMS = {"the new": "崭新 的 东西", "students": "学员"}


@pytest.fixture(scope="module")
def systems(trained, corpus, tmp_path_factory):
    folder = shutil.copytree(trained, tmp_path_factory.mktemp("systems") / "model")
    for model in QUICK_MODELS[1:]:
        assert main.train(arguments(corpus, {"model_dir": folder, "model": model, "tuning.rounds": 0})) == 0
    return folder


@pytest.fixture(params=sorted({*options.options("model")} - {"moses"}))
def model(request, systems, corpus, tmp_path):
    """Each model in turn; beyond one of each kind of search, only in the long runs."""
    if request.param not in QUICK_MODELS:
        request.getfixturevalue("real_data")
        trees = {
            "treebank.train": write(tmp_path / "trees", read(SAMPLE / "train.ptb")[:40]),
            "parser.folds": 1,
        }
        system = {"model_dir": systems, "model": request.param, "tuning.rounds": 0, "parser.iterations": 8}
        shared = {key: value for key, value in corpus.items() if not key.startswith("rules.")}
        assert main.train(arguments(shared, QUICK_CHUNKER, trees, system)) == 0
    return request.param


@pytest.fixture
def glossary(tmp_path):
    return write(tmp_path / "terms.tsv", map("\t".join, TERMS.items()))


@pytest.fixture
def lines(corpus):
    known = read(f"{corpus['corpus.train']}.en")[:30]
    return [*known, "", "The new students like Zork\u2028and the new school .", " ".join(known)]


def check_derivation(details):
    """Children lie apart inside their parent, the pieces tile both sides, and no link leaves a step."""
    parents = []
    for step in details["derivation"]:
        parents[step["depth"] :] = [step]
        (first, stop), (start, end) = step["source"], step["target"]
        assert all((first <= i < stop) == (start <= j < end) for i, j in details["links"])
        for side in ("source", "target") if step["depth"] else ():
            assert parents[-2][side][0] <= step[side][0] <= step[side][1] <= parents[-2][side][1]
    for side in ("source", "target"):
        spans = sorted(step[side] for step in details["derivation"] if not step["depth"])
        bounds = [[0, 0], *spans, [len(details[f"{side}_words"]), None]]
        assert all(left[1] == right[0] for left, right in pairwise(bounds))


def test_details_explain_the_same_translations_with_their_terms(run, systems, glossary, lines, model):
    system = {"model_dir": systems, "model": model, "input": "-", "glossary": glossary, "threads": 1}
    plain = run("decode", system, stdin=lines)
    assert run("decode", system, "details=details", "links=links", "k=10", stdin=lines).lines == plain.lines
    described = list(map(json.loads, read("details")))
    for line, output, links, details in zip(lines, plain.lines, read("links"), described, strict=True):
        assert (details["source"], details["translation"]) == (line, output)
        assert (details["source_words"], details["target_words"]) == (line.split(), output.split())
        assert links.split() == [f"{i}-{j}" for i, j in details["links"]]
        total = sum(value * details["weights"][name] for name, value in details["features"].items())
        assert total == pytest.approx(details["score"], rel=1e-4, abs=1e-4)  # the values are rounded
        assert len(details["confidence"]) == len(output.split())
        chunked = [word for chunk in details["chunks"] for word in line.split()[slice(*chunk["source"])]]
        assert chunked == (line.split() if chunked or model in ("tight", "dynamic") else [])
        for term, translation in TERMS.items():
            assert output.count(translation) == len(re.findall(rf"\b{term}\b", line.lower()))
        check_derivation(details)
    marked = described[-2]
    name = marked["target_words"].index("Zork")
    assert 4 in marked["unknown"] and not {0, 1, 2} & set(marked["unknown"])
    assert [4, name] in marked["links"] and [2, marked["target_words"].index("学员")] in marked["links"]
    assert marked["confidence"][name] == 0
    assert any(0 < value < 1 for details in described for value in details["confidence"])


def test_every_candidate_uses_the_term(systems, glossary):
    translator = hcmt.load(systems, "hiero", {"glossary": glossary, "threads": 1})
    (candidates,) = translator.k_best(["The students like the new school ."], 10)
    assert len(candidates) > 1
    assert all(term in candidate.text for candidate in candidates for term in TERMS.values())


def test_a_report_sets_a_system_beside_an_earlier_runs_details(run, systems):
    first = run("decode", {"model_dir": systems, "model": "dynamic", "details": "dynamic.jsonl.gz", "k": 5})
    second = run("decode", {"model_dir": systems, "k": 5}, "report=page.html", "baseline=dynamic.jsonl.gz")
    data = json.loads(re.search(r'application/json">(.*)</script>', "\n".join(read("page.html")))[1])
    for shown, outcome, name in zip(data["systems"], (second, first), ("hiero", "dynamic"), strict=True):
        assert (shown["name"], shown["bleu"]) == (name, outcome.metrics["bleu"])
        assert [details["translation"] for details in shown["details"]] == outcome.lines
    assert data["comparison"]["difference"] == pytest.approx(second.metrics["bleu"] - first.metrics["bleu"])


def test_a_baseline_of_another_text_or_form_is_refused(run, trained):
    system = {"model_dir": trained, "input": "-", "k": 2}
    run("decode", system, "details=blank", "report=page", stdin=["", ""])
    compared = (system, "baseline=blank", "report=page")
    page = read("page")
    assert "its line 2 translates" in run("decode", *compared, stdin=["", "tea"], status=1).err
    assert "it has 2 lines, not 1" in run("decode", *compared, stdin=[""], status=1).err
    write("blank", [read("blank")[0], read("blank")[1].replace('"links": []', '"links": 3')])
    assert "blank, line 2" in run("decode", *compared, stdin=["", ""], status=1).err
    assert "add report=" in run("decode", system, "baseline=blank", status=1).err
    assert read("page") == page

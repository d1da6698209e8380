import json

import pytest

from tests.runs import SYNTAX_WORDS, read

pytestmark = pytest.mark.slow


def test_phrase_trains_exports_and_decodes_alike_as_a_moses_model(run, corpus, model_dir, tmp_path):
    system = {"model_dir": model_dir, "model": "phrase", "phrase.reordering": "msd"}
    run("train", corpus, system)
    assert run("decode", system, "input=-", stdin=SYNTAX_WORDS[:-1]).lines == SYNTAX_WORDS[1:]
    run("train", system, "task=export", {"output": tmp_path / "moses"})
    lines = ["i like tea .", "", "he is not here today ."]
    own = run("decode", system, "input=-", stdin=lines)
    imported = run(
        "decode", "model=moses", {"model.ini": tmp_path / "moses/moses.ini"}, "input=-", stdin=lines
    )
    assert imported.lines == own.lines
    assert abs(imported.metrics["mean_score"] - own.metrics["mean_score"]) < 1e-3


def test_dynamic_reports_its_chunks_and_how_often_it_overrules_the_classifier(
    run, corpus, model_dir, tmp_path
):
    system = {"model_dir": model_dir, "model": "dynamic", "dynamic.reordering": "msd"}
    quick = "boundary.folds=2", "boundary.iterations=3", "boundary.class_features=false"
    run("train", corpus, system, *quick, "order=near")
    outcome = run("decode", system, {"segmentation": tmp_path / "chunks", "details": tmp_path / "details"})
    assert {chunk["type"] for chunk in json.loads(read(tmp_path / "details")[0])["chunks"]} == {""}
    assert 0 <= outcome.metrics["overruled"] < 1
    assert "overruled" in outcome.err
    columns = [line.split("\t") for line in read(tmp_path / "chunks")]
    assert len(columns) == len(outcome.lines)
    assert all(classified.startswith("[ ") and "[1 " in chosen for classified, chosen in columns)


def test_settings_of_the_chart_models_are_refused(run, corpus, model_dir):
    for setting in "pbc=soft", "rules.max_nonterminals=1":
        outcome = run("train", corpus, {"model_dir": model_dir}, "model=phrase", setting, status=1)
        assert "leave out" in outcome.err


@pytest.mark.parametrize("model", ["phrase", "hiero"])
def test_an_export_says_that_it_leaves_the_order_model_out(run, corpus, tmp_path, model):
    system = {"model_dir": tmp_path / "model", "model": model}
    run("train", corpus, system, "order=near")
    exported = run("train", system, "task=export", {"output": tmp_path / "moses"})
    assert "Moses has no order model" in exported.err
    imported = {"model": "moses", "model.ini": tmp_path / "moses/moses.ini"}
    assert "我" in run("decode", imported, "input=-", stdin=["i like tea ."]).lines[0].split()

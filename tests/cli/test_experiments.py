import json
from pathlib import Path

import pytest

from hcmt.apps.tasks import training
from hcmt.cli import collect
from hcmt.systems.config import options
from hcmt.systems.config.naming import record_name
from hcmt.systems.config.resolve import resolve
from tests.runs import QUICK_CHUNKER, SAMPLE

pytestmark = pytest.mark.slow

OWN = """
seeds: [2]
rows:
  plain: {}
  narrow: {search.beam: 1, no_better_than: plain}
"""


def planned_for(choices):
    asked = resolve(choices)
    return asked.config, asked.folder


@pytest.fixture
def jobs(monkeypatch, tmp_path):
    """The configuration and folder of each training job, which is not run."""
    for corpus in ("news-de-en", "mixed-ko-en-raw"):
        (tmp_path / "data" / corpus).mkdir(parents=True)
        for part in ("train", "dev", "test"):
            (tmp_path / "data" / corpus / f"{part}.en").touch()
    monkeypatch.setenv("HCMT_DATA", str(tmp_path / "data"))
    found = []
    monkeypatch.setattr(training, "run_training", lambda choices: found.append(planned_for(choices)))
    return found


def own_experiment(tmp_path, text):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "mine.yaml").write_text(text)
    return ["-m", "experiment=mine", "--config-dir", str(tmp_path)]


def results(folder):
    return [json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))]


@pytest.mark.parametrize("name", ["chunk_to_string", "dynamic_chunking", "chunk_ebmt", "phrase_boundaries"])
def test_the_rows_of_a_papers_experiment_stand_side_by_side(name, jobs):
    from omegaconf import OmegaConf

    from hcmt.apps.experiments.plan import parse_experiment

    content = OmegaConf.to_container(OmegaConf.load(options.CONF / "experiment" / f"{name}.yaml"))
    experiment = parse_experiment(name, content, name)
    planned = [
        planned_for(experiment.job(row, corpus, {"model_dir": "m"}).choices)
        for corpus in experiment.corpora
        for row in experiment.rows
    ]
    assert len({(folder.path, record_name(config)) for config, folder in planned}) == len(planned) > 1


def test_an_experiment_sweeps_its_corpora_and_rows_with_a_folder_for_each_corpus(run, jobs, tmp_path):
    run("train", "-m", "experiment=dynamic_chunking", "seed=2", "model_dir=m", "output=${model.family}")
    assert [(folder.path.name, Path(c.output).name, c.seed, c.lm.order) for c, folder in jobs] == [
        (corpus, family, 2, 4)
        for corpus in ("news-de-en", "multi30k-de-en")
        for family in ("phrase", "dynamic")
    ]
    assert jobs[0][0].corpus.dev == str(tmp_path / "data" / "news-de-en" / "dev")


def test_the_command_line_narrows_and_redirects_an_experiment(run, jobs):
    run("train", "-m", "experiment=phrase_boundaries", "row=soft-2", "corpus=sample", "preset=paper")
    assert [(config.seed, config.corpus.source, config.pbc.window) for config, _ in jobs] == [
        (seed, "en", 2) for seed in (1, 2, 3)
    ]
    assert (jobs[0][0].model.name, jobs[0][0].pbc.pair_features) == ("soft-2@phrase_boundaries-paper", False)


def test_missing_data_stops_an_experiment_before_its_first_job(run, jobs, monkeypatch):
    monkeypatch.delenv("HCMT_DATA")
    error = run("train", "-m", "experiment=chunk_ebmt", status=1).err
    assert "$HCMT_DATA/mixed-ko-en-raw, or do without it by corpus=coursera-zh-en" in error
    assert not jobs


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("rows: {a: {lm.ordr: 3}}", "in the row a, there is no setting 'lm.ordr'"),
        ("rows: {a: {lm.order: 12}}", "lm.order is 12"),
        ("rows: {a: {}, b: {better_than: c}}", "better_than of the row b cannot be 'c'"),
        ("rows: [a, b]", "rows must hold pairs"),
        ("row: {a: {}}", "did you mean rows?"),
        ("rows: {a: {", "line 1"),
    ],
)
def test_a_faulty_experiment_file_is_named_with_its_fault(run, jobs, tmp_path, text, expected):
    error = run("train", *own_experiment(tmp_path, text), status=1).err
    assert "mine.yaml" in error
    assert expected in error


@pytest.mark.parametrize(
    ("verb", "arguments", "expected"),
    [
        ("train", ["experiment=chunk_to_string"], "add -m"),
        ("train", ["-m", "experiment=chunk_to_string", "row=lose"], "did you mean loose?"),
        ("train", ["experiment=chunk_ebmt", "--cfg", "job"], "shows one run"),
        ("train", ["row=loose"], "add experiment="),
        ("train", ["results=/dev/null/results"], "cannot be written"),
        ("decode", ["results=out"], "is for training"),
        ("decode", ["experiment=chunk_ebmt"], "is run by"),
    ],
)
def test_a_misplaced_argument_gets_its_cure(run, verb, arguments, expected):
    assert expected in run(verb, *arguments, status=1).err


def test_an_experiments_results_are_those_of_decoding_and_are_collected(
    run, corpus, model_dir, tmp_path, capsys
):
    out = tmp_path / "results"
    run("train", *own_experiment(tmp_path, OWN), corpus, {"model_dir": model_dir, "results": out})
    found = {(result["row"], result["seed"]): result for result in results(out)}
    assert found.keys() == {("plain", 2), ("narrow", 2)}
    decoded = run("decode", {"model_dir": model_dir, "model.name": "narrow@mine", "seed": 2})
    test = found["narrow", 2]["test"]
    assert (test["translations"], test["bleu"]) == (decoded.lines, decoded.metrics["bleu"])
    assert collect.main([str(out)]) == 0
    assert "| narrow | plain | 1 |" in capsys.readouterr().out


def test_a_sweep_of_one_systems_settings_keeps_a_result_for_each(run, corpus, model_dir, tmp_path):
    settings = corpus | {"model_dir": model_dir, "results": tmp_path / "results", "tuning.rounds": 0}
    run("train", "-m", settings, "lm.order=5,2")
    run("train", settings)  # the first job again
    assert sorted(result["settings"]["lm.order"] for result in results(tmp_path / "results")) == [2, 5]


def test_a_tasks_results_under_two_presets_are_both_kept(run, corpus, model_dir, tmp_path):
    settings = corpus | {"model_dir": model_dir, "results": tmp_path / "results"}
    run("train", "-m", settings, "task=lm", "model=phrase", "preset=default,paper")
    assert sorted(result["settings"]["lm.order"] for result in results(tmp_path / "results")) == [3, 5]


def test_a_chunkers_result_gives_its_table(run, tmp_path, capsys):
    settings = QUICK_CHUNKER | {"treebank.train": SAMPLE / "test.ptb", "results": tmp_path / "results"}
    printed = run("train", "task=chunker", settings, {"treebank.test": SAMPLE / "train.ptb"}).lines
    assert collect.main([str(tmp_path / "results")]) == 0
    table = capsys.readouterr().out.replace(",", "")
    assert all(f"| {' | '.join(line.split())} |" in table for line in printed[2:5])

import re
import shlex
import subprocess
import sys
import zipfile
from itertools import groupby, zip_longest
from pathlib import Path

import pytest
import yaml

from hcmt.apps.tasks import training
from hcmt.cli.arguments import override_key
from hcmt.cli.plain import plain_choices
from hcmt.core.settings import flatten
from hcmt.systems.config import options
from hcmt.systems.config.commands import command
from hcmt.systems.config.resolve import resolve
from tests.runs import ROOT

pytestmark = pytest.mark.slow

AWKWARD = [
    "数据/训练 [1] (新)",
    "~tilde",
    "2024",
    "true",
    'it\'s "so"',
    "a,b",
    "x=y:z;$HOME",
    "back\\slash\\",
    "{a}",
]


@pytest.fixture
def chosen(monkeypatch):
    """The choices of each training job, which is not run."""
    jobs = []
    monkeypatch.setattr(training, "run_training", jobs.append)
    return jobs


@pytest.mark.parametrize(
    ("argument", "expected"),
    [
        ("modle=loose", "did you mean model?"),
        ("model=lose", "loose, loose-paper, moses, noncohesive"),
        ("lm.ordr=3", "lm.classes, lm.models, lm.order"),
        ("beam=3", "did you mean search.beam?"),
        ("alignment.symmetrization=grow", "grow-diag-final-and, intersection, union"),
        ("lm.order=five", "lm.order must be a whole number"),
        ("lm.order=12", "lm.order is 12: it must be from 1 to 8"),
        ("seed=-1", "seed is -1: it must be 0 or more"),
        ("rules.max_nonterminals=4", "max_nonterminals is 4"),
        ("corpus.tokenized=maybe", "true or false"),
        ("memory=4", "such as 4GB"),
        ("device=gpu", "auto, cpu, cuda"),
        ("model=hiero,loose", "add -m"),
        ("corpus=files", "set corpus.source and corpus.target"),
        ("output=${nowhere}", "nowhere"),
        ("model.family=os", "choose from chart, "),
        ("--model", "key=value"),
        ("loose", "key=value"),
    ],
)
def test_a_faulty_argument_gets_an_error_with_the_choices(run, argument, expected):
    outcome = run("train", argument, status=1)
    assert expected in outcome.err
    assert outcome.out == ""


def test_awkward_paths_survive_a_printed_command_and_hydra(run, chosen):
    keys = ["input", "output", "nbest", "model_dir", "corpus.train", "corpus.dev", "corpus.test", "model.ini"]
    paths = dict(zip([*keys, "alignment.links"], AWKWARD, strict=True))
    settings = paths | {"lm.text": ["文 [1].txt", "a,b"], "segmentation": "${literal}", "corpus.source": "no"}
    run("train", *shlex.split(command("train", settings))[1:])
    assert {key: chosen[0][key] for key in settings} == settings


def test_a_tilde_is_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    asked = resolve({"model_dir": "~/m", "lm.text": "~/text"})
    assert (asked.folder.path, asked.config.lm.text) == (tmp_path / "m", (str(tmp_path / "text"),))


def test_a_sweep_runs_every_combination_and_leaves_no_folder(run, chosen):
    run("train", "-m", "model=hiero,tight", "model_dir=甲,乙", "output=${model.name}.txt")
    assert [(job["model"], job["model_dir"], job["output"]) for job in chosen] == [
        (model, folder, f"{model}.txt") for model in ("hiero", "tight") for folder in "甲乙"
    ]
    assert not list(Path.cwd().iterdir())


def test_the_default_options_are_the_defaults_of_the_settings(run, chosen):
    run("train")
    assert set(chosen[0]) == {"metrics"}


def test_hydra_and_the_api_read_the_option_files_alike(run, chosen):
    for row in range(max(len(options.options(group)) for group in options.groups())):
        picked = {group: (2 * options.options(group) * 5)[row] for group in options.groups()}
        run("train", picked)
        assert chosen[-1].keys() - {"metrics"} == picked.keys()  # a key on which they differ would be here
        resolve(picked | {"corpus.source": "en", "corpus.target": "zh"})


def test_a_plain_command_is_read_as_hydra_reads_it(run, chosen):
    values = [*AWKWARD, "", "-", "7", "007", "1e3", "false", "null", "auto", "[a,b]", "'a'", "${seed}", " a "]
    keys = ["output", "lm.text", "seed", "search.margin", "ter", "corpus.tokenizer", "treebank"]
    plain = [f"{key}={value}" for key in keys for value in values if plain_choices([f"{key}={value}"])]
    assert {"output=2024", "seed=7", "ter=false", "corpus.tokenizer=auto", "treebank=auto"} < set(plain)
    for row in zip_longest(*(list(own) for _, own in groupby(plain, override_key))):
        given = [argument for argument in row if argument]
        run("train", *given)
        assert chosen[-1] == plain_choices(given) | {"metrics": chosen[-1]["metrics"]}


def test_a_users_own_option_file_is_read(run, chosen, tmp_path):
    (tmp_path / "corpus").mkdir()
    (tmp_path / "corpus" / "mine.yaml").write_text("name: files\nsource: 'no'\ntarget: en\n")
    run("train", "corpus=mine", "--config-dir", str(tmp_path))
    assert resolve(chosen[0]).folder.path == Path.cwd() / "models" / "files" / "no-en"
    with pytest.raises(Exception, match="YAML reads no"):
        resolve({"corpus.source": False})


@pytest.mark.parametrize(
    "files",
    [
        {"corpus/mine": "# @package _global_\nchart: {joins: true}\nsearch: {beam: 30}"},
        {
            "corpus/mine": "defaults: [/search/base@_global_.search, _self_]\n",
            "search/base": "beam: 30",
        },
    ],
    ids=["directly", "through another"],
)
def test_a_users_file_may_state_a_default(run, chosen, tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / f"{name}.yaml").write_text(text)
    run("train", "corpus=mine", "--config-dir", str(tmp_path))
    assert chosen[0]["search.beam"] == 30  # so it wins over what a model folder remembers


def test_a_users_file_undoes_the_choice_of_a_preset(run, chosen, tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "defaults: [config, {override /model: loose}, {override /pbc: none}, _self_]\nrules: {min_count: 2}"
    )
    run("train", "preset=paper", "lm={order:3}", "--config-dir", str(tmp_path), "--config-name", "mine")
    config = resolve(chosen[0]).config
    assert (config.model.name, config.rules.min_count, config.lm.order) == ("loose-paper", 2, 3)
    assert chosen[0]["pbc"] == "none"


def test_a_sweep_keeps_its_launchers_logs(run):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    errors = run("decode", "-m", "hydra/launcher=submitit_local", "model_dir=absent", status=1).err
    (kept,) = Path.cwd().iterdir()
    assert str(kept) in errors
    assert "absent" in next(kept.rglob("*.err")).read_text()


def test_help_explains_every_option(run):
    text = run("decode", "--help").out
    for group in options.groups():
        for option in options.options(group):
            assert re.search(rf"^  {option} +\w", text, re.MULTILINE)


def test_the_wheel_holds_the_configuration_the_sample_and_both_commands(tmp_path):
    pytest.importorskip("hatchling")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    scripts = next(tmp_path.glob("*.dist-info/entry_points.txt")).read_text()
    assert "hcmt-train = hcmt.cli.main:train" in scripts
    assert "hcmt-decode = hcmt.cli.main:decode" in scripts
    assert (tmp_path / "hcmt" / "sample" / "train.ptb").exists()
    code = "import hcmt.cli.main as m; print(m.__file__); m.train(['model=tight', '--cfg', 'job'])"
    shown = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert shown.stdout.startswith(str(tmp_path))
    assert "cohesion: rules" in shown.stdout


@pytest.mark.parametrize("flags", [["--cfg", "job"], ["--cfg=job", "--resolve"]])
def test_cfg_shows_the_settings_that_python_would_get(run, flags):
    choices = {"preset": "best", "model": "phrase", "lm.order": 3, "output": "${model.name}.txt"}
    shown = flatten(yaml.safe_load(run("train", choices, *flags).out))
    expected = resolve(choices).values | {"output": "phrase-best.txt", "treebank.name": "auto"}
    assert shown | {"metrics": None} == expected

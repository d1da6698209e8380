import shlex
import shutil
from dataclasses import replace

import pytest
import yaml

import hcmt
from hcmt.apps.tasks import training
from hcmt.core.model_folder.folder import ModelFolder
from hcmt.core.settings import flatten
from hcmt.systems.config import options
from hcmt.systems.config.naming import system_name
from hcmt.systems.config.resolve import resolve
from hcmt.systems.opened.finding import NotTrainedError, find_system

pytestmark = pytest.mark.slow

MODELS = [model for model in options.options("model") if model != "moses" and not model.endswith("-paper")]
BEST = """# @package _global_
# a stand-in
lm: {order: 3}
pbc: {name: soft}
rules: {cohesion: slots, max_span: 12, smoothing: good-turing}
chart: {joins: true, default_rules: all}
phrase: {reordering: msd}
search: {beam: 50}
"""


@pytest.fixture(autouse=True)
def stand_in_for_best(monkeypatch, tmp_path):
    conf = shutil.copytree(options.CONF, tmp_path / "conf")
    (conf / "preset" / "best.yaml").write_text(BEST)
    monkeypatch.setattr(options, "CONF", conf)


def settings_of(**choices):
    return flatten(resolve(choices).config)


def add_system(model_dir, **choices):
    """A record under the name and settings of the choices, over the stages of the folder's hiero."""
    asked = resolve(choices | {"model_dir": str(model_dir)})
    config, folder = asked.config, asked.folder
    record = folder.read_record("system-hiero-none-1")
    named = {key: flatten(config)[key] for key in ("preset.name", "model.name", "pbc.name", "seed")}
    folder.write_record(system_name(config), replace(record, settings=record.settings | named))


def found(model_dir, **choices):
    trained = find_system(resolve(choices | {"model_dir": str(model_dir)}))
    return system_name(trained.config).removeprefix("system-")


@pytest.mark.parametrize("model", MODELS)
def test_the_paper_preset_is_the_models_printed_variant(model):
    settings = settings_of(preset="paper", model=model)
    assert settings == settings_of(model=f"{model}-paper")
    assert settings["model.name"] == f"{model}-paper"


def test_the_paper_preset_keeps_the_classifiers_to_their_printed_features():
    assert not settings_of(preset="paper", pbc="hard", model="loose")["pbc.pair_features"]
    assert not settings_of(preset="paper", task="pbc")["pbc.pair_features"]
    assert not settings_of(preset="paper", task="boundary")["boundary.class_features"]


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        ({}, {"model.name": "best", "lm.order": 3, "pbc.name": "soft", "rules.cohesion": "slots"}),
        ({"model": "hiero"}, {"model.name": "hiero-best", "chart.joins": False, "rules.max_span": 12}),
        ({"model": "phrase"}, {"pbc.name": "none", "rules.cohesion": "none", "phrase.reordering": "msd"}),
        ({"model": "tree"}, {"pbc.name": "none", "rules.max_span": 10, "rules.smoothing": "good-turing"}),
        ({"model": "dynamic"}, {"rules.max_span": 7, "chart.default_rules": "unmatched"}),
        ({"model": "ebmt"}, {"pbc.name": "none", "phrase.reordering": "none", "lm.order": 3}),
        ({"pbc": "none", "search": "default"}, {"pbc.name": "none", "search.beam": 30}),
        ({"search": "fast", "search.beam": 7, "model.name": "x"}, {"search.beam": 7, "model.name": "x"}),
    ],
)
def test_keys_win_over_options_and_options_over_the_preset_under_hydra_too(
    run, monkeypatch, choices, expected
):
    jobs = []
    monkeypatch.setattr(training, "run_training", jobs.append)
    run("train", "preset=best", choices, "output=${model.name}-${pbc.name}")
    settings = settings_of(preset="best", **choices)
    assert {key: settings[key] for key in expected} == expected
    assert jobs[0].pop("output") == f"{settings['model.name']}-{settings['pbc.name']}"
    assert settings_of(**jobs[0]) | {"metrics": None} == settings


def test_cfg_shows_what_a_preset_sets(run):
    shown = flatten(yaml.safe_load(run("train", "preset=paper", "model=loose", "--cfg", "job").out))
    assert shown | {"metrics": None, "treebank.name": "sample"} == settings_of(model="loose-paper")


def test_a_preset_is_trained_beside_the_default_and_decoded_by_the_printed_command(run, corpus, model_dir):
    hint = run("train", corpus, {"model_dir": model_dir}, "preset=paper", "seed=2").err.splitlines()[-1]
    assert "preset=paper" in hint
    assert len(run("decode", *shlex.split(hint)[1:]).lines) == 10
    assert ModelFolder(model_dir).record_names() == ["system-hiero-none-1", "system-hiero-paper-none-2"]
    assert len(hcmt.load(model_dir, settings={"preset": "paper"}).translate(["tea"])) == 1


def test_a_system_of_another_preset_is_not_picked(model_dir):
    add_system(model_dir, preset="best", seed=2)
    add_system(model_dir, preset="best", model="loose", pbc="none")
    assert found(model_dir) == "hiero-none-1"
    assert found(model_dir, preset="best", seed=2) == "best-soft-2"
    assert found(model_dir, preset="best", model="loose") == "loose-best-none-1"
    for choices in ({"seed": 2}, {"preset": "paper"}, {"model": "loose"}):
        with pytest.raises(
            NotTrainedError, match="preset=best seed=2; model=hiero; preset=best model=loose pbc=none"
        ):
            found(model_dir, **choices)
    with pytest.raises(NotTrainedError, match="trained with preset=default, not paper"):
        found(model_dir, preset="paper", **{"model.name": "hiero"})


def test_the_only_system_needs_no_preset_but_is_refused_under_another(model_dir):
    add_system(model_dir, preset="best")
    ModelFolder(model_dir).record_path("system-hiero-none-1").unlink()
    assert found(model_dir) == "best-soft-1"
    with pytest.raises(NotTrainedError, match=r"To train it:\n.* preset=default"):
        found(model_dir, preset="default")


def test_a_printed_model_from_before_presets_answers_to_the_paper_preset(model_dir):
    folder = ModelFolder(model_dir)
    record = folder.read_record("system-hiero-none-1")
    settings = {key: value for key, value in record.settings.items() if key != "preset.name"}
    folder.write_record(
        "system-hiero-paper-none-1", replace(record, settings=settings | {"model.name": "hiero-paper"})
    )
    assert found(model_dir, preset="paper") == found(model_dir, model="hiero-paper") == "hiero-paper-none-1"

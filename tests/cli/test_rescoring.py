"""The second pass, from training to each kind of output."""

import json
import shutil

import pytest

import hcmt
from hcmt.cli import main
from hcmt.systems.config.resolve import resolve
from tests.runs import arguments, contents, read, stages

pytestmark = pytest.mark.slow

SECOND_PASS = {"neural.models": 2, "neural.width": 8, "neural.epochs": 1, "rescoring.k_best": 20}
SECOND_PASS["rescoring.mbr"] = True


@pytest.fixture(scope="module")
def folder(trained, corpus, tmp_path_factory):
    folder = shutil.copytree(trained, tmp_path_factory.mktemp("rescored") / "model")
    for model in ("hiero", "ebmt"):
        names = {"model_dir": folder, "model": model, "model.name": f"{model}-2"}
        assert main.train(arguments(corpus, SECOND_PASS, names)) == 0
    return folder


def test_networks_that_train_side_by_side_equal_those_that_train_in_turn(run, corpus, folder, model_dir):
    run("train", corpus | {"threads": 2}, SECOND_PASS, {"model_dir": model_dir})
    networks = [name for name in stages(folder) if name.startswith("neural")]
    for name in networks:
        own, other = (contents(path / "stages" / name / "parameters") for path in (model_dir, folder))
        assert own and own == other


def test_another_seed_trains_other_networks(run, corpus, folder, model_dir):
    run("train", corpus, SECOND_PASS, {"model_dir": model_dir, "seed": 2})
    own, others = (
        [contents(stage / "parameters") for stage in path.glob("stages/neural-*")]
        for path in (model_dir, folder)
    )
    assert len(own) == 2 and not any(network in others for network in own)


@pytest.fixture
def lines(corpus):
    return [*read(f"{corpus['corpus.test']}.en"), "", "Zork", "the new school . " * 70]


def test_systems_share_the_networks_and_each_keeps_its_first_pass(folder, trained):
    kinds = [name.partition("-")[0] for name in stages(folder)]
    assert (kinds.count("neural"), kinds.count("rescoring"), kinds.count("weights")) == (2, 2, 2)
    assert set(stages(trained)) < set(stages(folder))


def test_the_words_probabilities_count_only_in_their_soft_form(folder, lines):
    (details,) = hcmt.load(folder, None, {"model.name": "hiero-2"}).details(lines[:1])
    assert details.weights["joint_words"] == 0 != details.weights["likely_words"]


def test_the_second_pass_reorders_the_first_ones_list_by_its_own_weights(folder, lines):
    first, second = (hcmt.load(folder, None, {"model.name": name}) for name in ("hiero", "hiero-2"))
    before, after = first.k_best(lines[:-1], 20), second.k_best(lines[:-1], 100)
    assert [{c.text for c in row} for row in before] == [{c.text for c in row} for row in after]
    assert [[c.text for c in row] for row in before] != [[c.text for c in row] for row in after]
    assert {"joint_words", "joint_places", "rare_words", "consensus"} < after[0][0].features.keys()
    for row in after:
        assert [c.score for c in row] == sorted((c.score for c in row), reverse=True)
    assert [second.translate([line])[0] for line in lines[:-1]] == [row[0].text for row in after]


@pytest.mark.parametrize("name", ["hiero-2", "ebmt-2"])
def test_details_describe_the_rescored_translation(run, folder, lines, tmp_path, name):
    settings = {"model_dir": folder, "model.name": name, "input": "-"}
    plain = run("decode", settings, stdin=lines).lines
    assert run("decode", settings, {"details": tmp_path / "details"}, stdin=lines).lines == plain
    for line, details in zip(plain, map(json.loads, read(tmp_path / "details")), strict=True):
        total = sum(value * details["weights"][feature] for feature, value in details["features"].items())
        assert "consensus" in details["features"]
        assert (details["translation"], details["score"]) == (line, pytest.approx(total, rel=1e-4, abs=1e-3))
        assert all(target < len(details["target_words"]) for _, target in details["links"])


def test_added_words_are_rescored_too_and_fragments_spell_the_rescored_translation(folder, lines, tmp_path):
    translator = hcmt.load(shutil.copytree(folder, tmp_path / "model"), None, {"model.name": "ebmt-2"})
    translator.add(["the Zork school"], ["佐克 学校"])
    lines = [*lines[:-1], "I like the Zork school ."]
    traced = [" ".join(fragment.target for fragment in row) for row in translator.fragments(lines)]
    assert traced == translator.translate(lines)


def test_a_rescored_system_is_not_exported_as_if_it_were_whole(run, folder, tmp_path):
    settings = {"model_dir": folder, "model.name": "hiero-2", "task": "export", "output": tmp_path / "moses"}
    assert "no counterpart" in run("train", settings, status=1).err


def test_the_best_preset_rescores_the_model_that_the_dev_set_picks(run, corpus, model_dir):
    settings = {"model_dir": model_dir, "preset": "best"}
    small = {**SECOND_PASS, "neural.models": 1, "lm.classes": 5, "tuning.rounds": 0}
    small["preset.models"] = "[hiero,dynamic]"
    figures = run("train", corpus, small, settings).metrics
    scores = figures["dev_bleu_by_model"]
    assert scores.keys() == {"hiero", "dynamic"}
    assert figures["first_pass_dev_bleu"] == scores[figures["picked_model"]] == max(scores.values())
    features = hcmt.load(model_dir, None, {"preset": "best"}).k_best(["the new school"], 1)[0][0].features
    assert {"joint_words", "language_model_2"} < features.keys()
    assert ("chunk_cost" in features) == (figures["picked_model"] == "dynamic") == ("pbc" not in features)
    assert len(run("decode", settings).lines) == 10
    assert run("train", corpus, small, settings).metrics["stage_seconds"] == {}
    assert resolve({"model_dir": str(model_dir)}).config.corpus.back_off == "auto"
    assert "picked_model" not in run("train", corpus, small, settings, "model=hiero").metrics

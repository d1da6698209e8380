"""No command destroys a user's work, or does in silence what they cannot have meant."""

import gzip
import os
import shlex
import shutil
import sys
from functools import partial
from pathlib import Path

import pytest

import hcmt
from hcmt.core.model_folder import stages as store
from tests.runs import QUICK, SAMPLE, contents, read, stages, write, write_corpus

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["train.en.gz", "train.zh.txt", "test.zh.2", "dev.en", "link", "hard"])
@pytest.mark.parametrize(("verb", "key"), [("train", "metrics"), ("decode", "output"), ("decode", "nbest")])
def test_no_output_replaces_a_file_of_the_corpus_under_any_name(run, tmp_path, verb, key, name):
    corpus, folder = write_corpus(tmp_path / "text"), tmp_path / "text"
    (folder / "train.en.gz").write_bytes(gzip.compress((folder / "train.en").read_bytes()))
    (folder / "train.en").unlink()
    (folder / "train.zh").rename(folder / "train.zh.txt")
    shutil.copy(folder / "test.zh", folder / "test.zh.2")
    (folder / "link").symlink_to("dev.zh")
    os.link(folder / "dev.zh", folder / "hard")
    before = contents(folder)
    assert f"give {key} another file" in run(verb, corpus, {key: folder / name}, status=1).err
    assert contents(folder) == before


def test_no_output_replaces_what_the_folder_was_trained_on_or_the_model_itself(run, corpus, model_dir):
    for path in (f"{corpus['corpus.train']}.zh", model_dir / "hcmt.json", model_dir / "stages" / "new"):
        assert "another file" in run("decode", {"model_dir": model_dir, "output": path}, status=1).err
    run("decode", {"model_dir": model_dir, "output": model_dir / "mine.txt"})


def test_no_output_replaces_a_named_corpus_a_treebanks_file_or_standard_input(run, tmp_path, monkeypatch):
    monkeypatch.setenv("HCMT_DATA", str(tmp_path))
    (tmp_path / "multi30k-de-en").mkdir()
    held = write(tmp_path / "multi30k-de-en" / "test.en", ["kept"])
    assert "another file" in run("decode", "corpus=multi30k-de-en", {"output": held}, status=1).err
    trees = {"task": "tagger", "treebank.train": held.parent, "metrics": held}
    assert "another file" in run("train", trees, status=1).err
    from hcmt.cli.main import decode

    with held.open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert decode(["input=-", f"output={held}"]) == 1
    assert read(held) == ["kept"]


def test_an_export_does_not_replace_the_moses_model_that_it_was_made_from(run, trained, tmp_path):
    run("train", {"model_dir": trained, "task": "export", "output": tmp_path / "moses"})
    before = contents(tmp_path / "moses")
    imported = {"model": "moses", "model.ini": tmp_path / "moses" / "moses.ini", "model_dir": "imported"}
    for key, path in {"output": "rules.gz", "metrics": "glue"}.items():
        assert (
            "another file"
            in run("decode", imported, "input=-", {key: tmp_path / "moses" / path}, status=1).err
        )
    assert (
        "another file"
        in run("train", imported, {"task": "export", "output": tmp_path / "moses"}, status=1).err
    )
    assert contents(tmp_path / "moses") == before


@pytest.mark.parametrize(
    ("argument", "meant"),
    [
        ("nbest=5", "nbest=nbest.txt k=5"),
        ("report=true", "report=report.html"),
        ("details=1", "details=details.jsonl"),
        ("links=Yes", "links=links.txt"),
        ("output=stdout", "output=-"),
        ("metrics=bleu", "metrics=metrics.json"),
    ],
)
def test_a_switch_or_a_count_is_not_taken_for_a_files_name(run, trained, argument, meant):
    assert meant in run("decode", {"model_dir": trained}, argument, status=1).err
    assert not list(Path.cwd().iterdir())


@pytest.mark.parametrize(
    "verb_and_task",
    [["decode"], ["decode", "task=chunker", "input=-"], ["train", "task=export", "output=out"]],
)
def test_a_mistyped_folder_is_not_filled_with_the_sample(run, model_dir, verb_and_task):
    mistyped = model_dir.with_name("modle")
    error = run(*verb_and_task, {"model_dir": mistyped}, status=1).err
    assert f"does not exist: check model_dir= (did you mean {model_dir}?)" in error
    assert not mistyped.exists()


def test_a_stopped_training_is_kept_and_the_printed_command_resumes_it(run, corpus, monkeypatch):
    def stop_at_rules(folder, *rest, write_manifest=store.write_manifest):
        if folder.name.startswith("rules"):
            raise KeyboardInterrupt
        write_manifest(folder, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(store, "write_manifest", stop_at_rules)
        run("train", corpus, "model_dir=mine", "lm.order=3", status=130)
    finished = stages(Path("mine"))
    assert "belongs to corpus=files" in run("train", "model_dir=mine", "corpus=sample", status=1).err
    run("decode", "model_dir=mine", "corpus=sample", status=1)
    error = run("decode", "model_dir=mine", status=1).err
    assert "did not finish" in error
    assert stages(Path("mine")) == finished
    resumed = run("train", *shlex.split(error.splitlines()[-1])[1:])
    assert resumed.metrics["stage_seconds"].keys() == {"rules", "weights", "usage", "confidence"}


def test_an_open_translator_outlives_the_retraining_of_its_folder(corpus, model_dir, refused):
    pair = [read(SAMPLE / "train.en")[0]], [read(SAMPLE / "train.zh")[0]]
    first, second = hcmt.load(model_dir), hcmt.load(model_dir)
    before = first.translate(pair[0]), first.align(*pair), first.details(pair[0])
    hcmt.train(model_dir, settings=QUICK | {"corpus.max_length": 9})
    refused.clear()  # Windows keeps the old stages, and other systems delete them
    shutil.rmtree(model_dir / "stages", ignore_errors=True)
    assert (second.translate(pair[0]), second.align(*pair), second.details(pair[0])) == before


def test_a_huge_k_is_limited_and_says_so(run, trained):
    assert (
        "at most 10,000"
        in run("decode", {"model_dir": trained}, "input=-", "nbest=list", "k=100000", stdin=["I"]).err
    )


def test_training_says_that_it_holds_pairs_out(run, corpus):
    outcome = run("train", corpus | {"corpus.dev": "null"}, "task=align")
    assert f"held out {outcome.metrics['held_out']} for tuning" in outcome.err


def test_a_sweep_that_changes_folder_keeps_its_results(run, trained):
    run(
        "decode",
        "-m",
        {"model_dir": trained},
        "search=default,fast",
        "output=${search.beam}.txt",
        "hydra.job.chdir=true",
    )
    assert sorted(path.name for path in Path.cwd().iterdir()) == ["10.txt", "30.txt"]


@pytest.mark.parametrize("sweep_dir", [None, "shared"])
def test_a_sweeps_copy_of_standard_input_lies_where_other_machines_see_it(run, monkeypatch, sweep_dir):
    from hcmt.apps.tasks import decoding

    copies = []
    monkeypatch.setattr(
        decoding,
        "run_decoding",
        lambda choices: copies.append((Path(choices["input"]), read(choices["input"]))),
    )
    run(
        "decode",
        "-m",
        "seed=1,2",
        "input=-",
        {"hydra.sweep.dir": sweep_dir} if sweep_dir else {},
        stdin=["tea"],
    )
    assert [lines for _, lines in copies] == [["tea"], ["tea"]]
    assert copies[0][0].parent.parent == Path.cwd() / (sweep_dir or "")
    assert not copies[0][0].exists()


@pytest.mark.parametrize("name", ["corpus", "glossary", "added.jsonl", "hcmt.json"])
def test_python_spares_what_the_commands_spare(corpus, model_dir, tmp_path, name):
    glossary, text = write(tmp_path / "terms", ["tea\t茶"]), write(tmp_path / "text", ["tea"])
    translator = hcmt.load(model_dir, settings={"glossary": glossary})
    translator.add(["good day"], ["日 安"])
    path = {"corpus": Path(f"{corpus['corpus.train']}.zh"), "glossary": glossary}.get(name, model_dir / name)
    before = path.read_bytes()
    for overwrite in (partial(translator.translate_file, text), translator.export_corrections):
        with pytest.raises(hcmt.HcmtError, match="another file"):
            overwrite(path)
    assert path.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
@pytest.mark.parametrize("entry", ["train", "add", "remove", "translate_file", "export_corrections"])
def test_a_full_disk_is_explained_to_python_callers(model_dir, tmp_path, entry):
    import resource

    translator, text = hcmt.load(model_dir), write(tmp_path / "text", ["tea"] * 9)
    translator.add(["good day", "good night"], ["日 安", "夜 安"])
    translator.translate(["tea"])
    call = {
        "train": partial(hcmt.train, model_dir, settings=QUICK),
        "add": partial(translator.add, ["tea"], ["茶"]),
        "remove": partial(translator.remove, ["good day"]),
        "translate_file": partial(translator.translate_file, text, tmp_path / "out"),
        "export_corrections": partial(translator.export_corrections, tmp_path / "out"),
    }[entry]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (8, limits[1]))
    try:
        with pytest.raises(hcmt.HcmtError, match="make room"):
            call()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(translator.corrections()) == 2 and not (tmp_path / "out").exists()

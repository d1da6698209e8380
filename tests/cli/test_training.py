import errno
import re
import shlex
import shutil
from types import SimpleNamespace

import pytest

from hcmt.components.grammar import extraction
from tests.runs import QUICK, QUICK_CHUNKER, SAMPLE, SIZES, contents, read, stages, write, write_corpus


def kinds(model_dir):
    return [name.partition("-")[0] for name in stages(model_dir)]


def test_a_second_run_builds_nothing_and_names_the_next_command(run, corpus, model_dir):
    outcome = run("train", corpus, {"model_dir": model_dir, "threads": 2, "memory": "1GB", "device": "cpu"})
    assert outcome.metrics["stage_seconds"] == {}
    assert f"dev BLEU {outcome.metrics['dev_bleu']:.2f}" in outcome.err
    assert outcome.out == ""
    assert len(run("decode", *shlex.split(outcome.err.splitlines()[-1])[1:]).lines) == SIZES["test"]


def test_the_same_command_and_seed_give_the_same_model(run, corpus, trained, tmp_path):
    run("train", corpus, {"model_dir": tmp_path / "again", "threads": 2})
    assert contents(tmp_path / "again" / "stages") == contents(trained / "stages")


def test_a_changed_setting_rebuilds_only_what_it_affects_and_the_old_result_goes(run, corpus, model_dir):
    before = kinds(model_dir)
    outcome = run("train", corpus, {"model_dir": model_dir, "lm.order": 3})
    assert outcome.metrics["stage_seconds"].keys() == {"lm", "weights", "confidence"}
    assert kinds(model_dir) == before


def test_seeds_and_models_coexist_and_share_what_they_can(run, corpus, model_dir, tmp_path):
    trees = write(tmp_path / "trees", read(SAMPLE / "train.ptb")[:60])
    folder = {"model_dir": model_dir}
    assert run("train", QUICK, folder, "seed=2").metrics["stage_seconds"].keys() == {"weights", "confidence"}
    run(
        "train",
        QUICK,
        QUICK_CHUNKER,
        folder,
        {"treebank.train": trees},
        "-m",
        "model=loose,noncohesive,tight",
    )
    counts = {
        kind: kinds(model_dir).count(kind) for kind in ("alignment", "lm", "chunker", "rules", "weights")
    }
    assert counts == {"alignment": 1, "lm": 1, "chunker": 1, "rules": 3, "weights": 5}
    lines = [*read(f"{corpus['corpus.test']}.en"), "", "Zork ((( |||"]
    for model in ("loose", "noncohesive", "tight"):
        output = run("decode", folder, {"model": model, "input": "-"}, stdin=lines).lines
        assert list(map(bool, output)) == list(map(bool, lines))


def test_with_no_treebank_chunks_and_boundaries_are_learnt_from_the_links(run, corpus, model_dir):
    settings = QUICK | {"model_dir": model_dir, "source_classes": 8, "boundary.folds": 2}
    for task in ("boundary", "pbc"):
        figures = run("train", settings, {"task": task}).metrics
        assert 0 < figures["accuracy"] <= 1 > figures["majority_accuracy"] > 0
    lines = [*read(f"{corpus['corpus.test']}.en"), "", "Zork blip"]
    for variant in ({"model": "loose", "pbc": "soft"}, {"model": "hiero", "pbc": "hard"}):
        assert "pbc" not in run("train", settings, variant).metrics["stage_seconds"]
        output = run("decode", {"model_dir": model_dir, "input": "-"}, variant, stdin=lines).lines
        assert list(map(bool, output)) == list(map(bool, lines))


def test_a_full_disk_leaves_the_last_good_model(run, corpus, model_dir, monkeypatch):
    def fill_disk(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = run("decode", {"model_dir": model_dir}).lines
    monkeypatch.setattr(extraction, "write_table", fill_disk)
    assert (
        "the disk is full"
        in run("train", corpus, {"model_dir": model_dir, "rules.max_span": 3}, status=1).err
    )
    assert all((model_dir / "stages" / name / "manifest.json").exists() for name in stages(model_dir))
    assert run("decode", {"model_dir": model_dir}).lines == before


def test_a_folder_refuses_another_corpus(run, model_dir):
    assert "belongs to corpus=files" in run("train", {"model_dir": model_dir}, "corpus=sample", status=1).err


def test_links_have_a_line_for_each_training_line_held_out_or_skipped(run, tmp_path):
    settings = write_corpus(tmp_path) | {"corpus.dev": "null", "threads": 1}
    sources, targets = read(tmp_path / "train.en"), read(tmp_path / "train.zh")
    sources[2], sources[4] = "", "word " * 5000
    write(tmp_path / "train.en", sources)
    outcome = run("train", settings, "task=align", "output=-")
    assert (outcome.metrics["dropped"], outcome.metrics["held_out"]) == (2, 17)
    assert [number for number, line in enumerate(outcome.lines[: SIZES["train"]]) if not line] == [2, 4]
    for line, source, target in zip(outcome.lines, sources, targets, strict=True):
        for link in line.split():
            i, j = map(int, link.split("-"))
            assert i < len(source.split()) and j < len(target.split())


def test_new_pairs_are_aligned_with_no_retraining(run, corpus, model_dir, tmp_path):
    folder = {"model_dir": model_dir, "task": "align"}
    known = run("train", folder, "output=-")
    for language, new in (("en", "zork tea"), ("zh", "zork 茶")):
        write(tmp_path / f"new.{language}", [*read(f"{corpus['corpus.train']}.{language}")[:5], "", new])
    for verb in ("train", "decode"):
        outcome = run(verb, folder, {"input": tmp_path / "new"})
        assert outcome.lines == [*known.lines[:5], "", "0-0 1-1"]
        assert "building" not in outcome.err


def test_the_users_own_links_make_the_same_rules_as_the_aligners(run, corpus, model_dir, tmp_path):
    run("train", {"model_dir": model_dir, "task": "align", "output": tmp_path / "links"})
    run(
        "train",
        corpus,
        {"model_dir": tmp_path / "own", "task": "rules", "alignment.links": tmp_path / "links"},
    )
    own, learnt = (
        next(folder.glob("stages/rules-*/features.npy")) for folder in (tmp_path / "own", model_dir)
    )
    assert own.read_bytes() == learnt.read_bytes()


def test_language_models_come_from_texts_arpa_files_and_classes(run, corpus, model_dir, tmp_path):
    folder, arpa = {"model_dir": model_dir}, tmp_path / "model.arpa.gz"
    alone = run("train", folder, {"task": "lm", "output": arpa}).metrics["perplexity"]
    text = f"{corpus['corpus.test']}.zh"
    several = {"lm.text": text, "lm.models": f"[{arpa},{text}]", "lm.classes": 8}
    with_text, imported, *others = run("train", folder, several, "task=lm").metrics["perplexities"]
    assert with_text < alone / 2
    assert imported == pytest.approx(alone, rel=1e-4)
    assert len(others) == 2
    run("train", QUICK, folder, several)
    run("decode", folder, {"nbest": tmp_path / "nbest", "k": 1})
    assert read(tmp_path / "nbest")[0].count(" language_model") == 4


def test_the_chunker_task_needs_no_corpus(run, tmp_path):
    trees = write(tmp_path / "trees", read(SAMPLE / "train.ptb")[:60])
    settings = QUICK_CHUNKER | {"treebank": "sample", "treebank.train": trees, "corpus.train": "nowhere"}
    outcome = run("train", settings, "task=chunker")
    assert 60 < outcome.metrics["f1"] <= 100
    assert "NP" in outcome.out
    assert outcome.metrics["stage_seconds"].keys() == {"tagger", "chunker"}
    assert 0.5 < run("train", settings, "task=tagger").metrics["accuracy"] <= 1


@pytest.mark.parametrize(
    ("name", "lines", "expected"),
    [
        ("train.en", ["one"], "has 1 lines but"),
        ("dev.zh", ["one"], "has 12"),
        ("train.zh", [""] * 177, "no usable"),
    ],
)
def test_a_faulty_corpus_is_refused_before_the_long_stages(run, tmp_path, name, lines, expected):
    settings = write_corpus(tmp_path)
    write(tmp_path / name, lines)
    outcome = run("train", settings, status=1)
    assert expected in outcome.err
    assert "alignment" not in outcome.err


def test_a_damaged_file_is_named_by_decoding_and_rebuilt_by_training(run, corpus, model_dir):
    folder, path = {"model_dir": model_dir}, next(model_dir.glob("stages/rules-*/features.npy"))
    content = path.read_bytes()
    path.write_bytes(content[:-4] + b"\1\2\3\4")
    outcome = run("decode", folder, status=1)
    assert str(path) in outcome.err
    assert outcome.out == ""
    assert run("train", corpus, folder).metrics["stage_seconds"].keys() == {"rules"}
    assert path.read_bytes() == content


def test_raw_text_in_a_table_trains_with_no_dev_set(run, tmp_path):
    sources, targets = (read(SAMPLE / f"train.{language}")[:100] for language in ("zh", "en"))
    raw = [
        (zh.replace(" ", ""), en.replace(" .", ".").capitalize())
        for zh, en in zip(sources, targets, strict=True)
    ]
    table = write(tmp_path / "pairs.tsv", map("\t".join, raw))
    languages = {"corpus": "files", "corpus.source": "zh", "corpus.target": "en"}
    run("train", QUICK, languages, {"corpus.train": table})
    shutil.move(table, tmp_path / "gone")
    output = run("decode", languages, "input=-", stdin=[zh for zh, _ in raw]).lines
    assert sum(line == en for line, (_, en) in zip(output, raw, strict=True)) > 20
    assert "nothing to translate" in run("decode", languages, status=1).err


def test_a_stage_that_cannot_fit_on_the_disk_is_refused_before_it_starts(run, corpus, model_dir, monkeypatch):
    earlier, system = stages(model_dir), {"model_dir": model_dir, "rules.min_count": 1}
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=20_000))
    refused = run("train", corpus, system, status=1).err
    assert re.search(r"rules needs about 0\.\d MiB of disk, and .* has 0\.0 MiB free: make room", refused)
    assert "rules: building" not in refused and stages(model_dir) == earlier
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=200_000))
    assert "and only 0.2 MiB is free" in run("train", corpus, system).err

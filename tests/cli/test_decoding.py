import json
import os
import shlex
import shutil
from pathlib import Path

import pytest
import sacrebleu

import hcmt
from hcmt.text.formats.escapes import unescape
from tests.runs import QUICK, SIZES, SYNTAX_WORDS, contents, read, stages, start, write, write_corpus


@pytest.fixture
def translate(run, trained):
    def translate(lines, *settings):
        return run("decode", {"model_dir": trained, "input": "-", "threads": 1}, *settings, stdin=lines).lines

    return translate


def test_with_no_input_the_test_set_is_translated_and_scored(run, trained, corpus):
    outcome = run("decode", {"model_dir": trained})
    references = read(f"{corpus['corpus.test']}.zh")
    expected = sacrebleu.corpus_bleu(outcome.lines, [references], lowercase=True, tokenize="zh").score
    assert outcome.metrics["sentences"] == len(outcome.lines) == SIZES["test"]
    assert outcome.metrics["bleu"] == pytest.approx(expected)
    assert outcome.metrics.keys() >= {"seconds", "load_seconds", "mean_score"}
    assert not list(Path.cwd().iterdir())


def test_training_sentences_come_back_nearly_as_they_were_given(translate, corpus):
    sources, targets = (read(f"{corpus['corpus.train']}.{language}")[:40] for language in ("en", "zh"))
    assert sacrebleu.corpus_bleu(translate(sources), [targets], tokenize="zh").score > 70


def test_words_that_look_like_syntax_are_ordinary_words(translate, tmp_path):
    expected = SYNTAX_WORDS[1:] + SYNTAX_WORDS[:1]
    assert translate(SYNTAX_WORDS, {"nbest": tmp_path / "nbest", "k": 1}) == expected
    assert [unescape(line.split(" ||| ")[1]) for line in read(tmp_path / "nbest")] == expected


def test_output_matches_input_line_for_line(translate):
    lines = ["", "i like tea .", " \t", "we\rare\u2028here\x85now\x0c.", "Zork blip", ""]
    output = translate(lines)
    assert list(map(bool, output)) == [False, True, False, True, True, False]
    assert sorted(output[4].split()) == ["Zork", "blip"]
    assert translate(["", ""]) == ["", ""]
    assert translate([]) == []


def test_a_line_of_5000_words_is_split_and_rejoined(translate):
    words = [f"w{number}" for number in range(5000)]
    first, long, last = translate(["tea", " ".join(words), "tea"])
    assert first == last
    assert sorted(long.split()) == sorted(words)


def test_neighbours_in_the_batch_change_no_translation(translate, corpus):
    lines = read(f"{corpus['corpus.test']}.en")
    together = translate(lines)
    assert translate(lines[::-1]) == together[::-1]
    assert translate(lines[3:4]) == together[3:4]


def test_an_nbest_list_is_distinct_sorted_and_scored_by_the_weights(translate, trained, corpus, tmp_path):
    lines = read(f"{corpus['corpus.test']}.en")[:3]
    lines += ["", " ".join(lines * 12)]
    best = translate(lines, {"nbest": tmp_path / "nbest", "k": 7, "segmentation": tmp_path / "spans"})
    weights = json.loads(next(trained.glob("stages/weights-*/weights.json")).read_text())
    rows = [line.split(" ||| ") for line in read(tmp_path / "nbest")]
    for number, translation in enumerate(best):
        _, texts, features, scores = zip(*(row for row in rows if row[0] == str(number)), strict=True)
        scores = list(map(float, scores))
        assert texts[0] == translation
        assert len(set(texts)) == len(texts) <= 7
        assert len(texts) > 1 or not translation
        assert scores == sorted(scores, reverse=True)
        for fields, score in zip(map(str.split, features), scores, strict=True):
            terms = (
                weights[name[:-1]] * float(value)
                for name, value in zip(fields[::2], fields[1::2], strict=True)
            )
            assert sum(terms) == pytest.approx(score, rel=1e-4, abs=1e-3)
    spans = read(tmp_path / "spans")
    assert [line.replace(" | ", " ") for line in spans] == lines
    assert " | " in spans[-1]


def test_every_job_of_a_sweep_reads_all_of_standard_input(translate):
    lines = ["Zork", "blip"]
    assert translate(lines, "-m", "search.beam=5,10") == lines + lines


def test_a_failed_run_leaves_the_earlier_output_and_no_draft(run, trained, tmp_path):
    folder = tmp_path / "目录 [1]"
    folder.mkdir()
    (folder / "in").write_bytes(b"tea\ncaf\xe9\n")
    files = {"model_dir": trained, "input": folder / "in", "output": write(folder / "out", ["precious"])}
    assert "line 2" in run("decode", files, status=1).err
    assert sorted(os.listdir(folder)) == ["in", "out"]
    assert read(folder / "out") == ["precious"]
    assert "give output another file" in run("decode", files, {"output": folder / "in"}, status=1).err
    run("decode", files, "encoding=windows-1252")
    assert read(folder / "out")[1] == "café"


def test_a_folder_works_moved_read_only_and_with_its_corpus_gone(run, tmp_path):
    settings = write_corpus(tmp_path / "corpus") | QUICK | {"model_dir": tmp_path / "first"}
    run("train", settings, "seed=3", "search.beam=1", "search.candidates=1")
    before = run("decode", settings, "seed=3")
    shutil.rmtree(tmp_path / "corpus")
    moved = (tmp_path / "first").rename(tmp_path / "second")
    for path in [moved, *moved.rglob("*")]:
        path.chmod(path.stat().st_mode & ~0o222)
    files = contents(moved)
    after = run("decode", {"model_dir": moved, "model": "hiero"})
    assert (after.lines, after.metrics["bleu"]) == (before.lines, before.metrics["bleu"])
    assert (
        run("decode", {"model_dir": moved}, "search=default").metrics["mean_score"]
        > after.metrics["mean_score"]
    )
    assert contents(moved) == files
    for path in [moved, *moved.rglob("*")]:
        path.chmod(path.stat().st_mode | 0o200)


def test_for_a_missing_system_the_printed_command_trains_it(run, model_dir):
    outcome = run(
        "decode", {"model_dir": model_dir, "lm.order": 2, "tuning.rounds": 0, "input": "-"}, status=1
    )
    assert "trained with lm.order=5, not 2" in outcome.err
    run("train", *shlex.split(outcome.err.splitlines()[-1])[1:])
    assert run("decode", {"model_dir": model_dir, "lm.order": 2}).metrics["sentences"] == SIZES["test"]
    assert (
        "corpus=multi30k-de-en model=tight"
        in run("decode", "corpus=multi30k-de-en", "model=tight", status=1).err
    )
    assert not list(Path.cwd().iterdir())


def test_a_named_test_set_is_read_as_it_is_now(run, model_dir, tmp_path):
    write(tmp_path / "other.en", ["Zork blip Zork blip"])
    write(tmp_path / "other.zh", ["Zork blip Zork blip"])
    figures = run("decode", {"model_dir": model_dir, "corpus.test": tmp_path / "other"}).metrics
    assert (figures["sentences"], figures["bleu"]) == (1, pytest.approx(100))


def test_an_exported_system_decodes_as_a_moses_model_with_no_corpus(
    run, trained, model_dir, corpus, tmp_path
):
    lines = [line.lower() for line in read(f"{corpus['corpus.test']}.en")]
    run("train", {"model_dir": model_dir, "task": "export", "output": tmp_path / "moses"})
    ours = run("decode", {"model_dir": trained, "input": "-"}, stdin=lines)
    moses = {"model": "moses", "model.ini": tmp_path / "moses" / "moses.ini", "input": "-"}
    converted = run("decode", moses, stdin=lines)
    assert converted.metrics["mean_score"] == pytest.approx(ours.metrics["mean_score"], abs=0.01)
    assert [name.partition("-")[0] for name in stages(Path("models/sample/en-zh"))] == ["moses"]
    assert "building" not in run("decode", moses).err
    shutil.rmtree(tmp_path / "moses")
    assert run("decode", "model=moses", "input=-", stdin=lines).lines == converted.lines
    assert (
        run("decode", "model=moses", "model_dir=models/sample/en-zh", corpus).metrics["sentences"]
        == SIZES["test"]
    )


def test_the_sample_is_trained_when_it_is_missing(run):
    quick = QUICK | {"tuning.rounds": 0, "rules.max_span": 3}
    assert run("decode", quick).metrics["bleu"] > 20
    assert os.listdir() == ["models"]
    assert Path("models/sample/en-zh/hcmt.json").exists()
    assert "building" not in run("decode", "input=-").err


SUBTITLES = "1\r\n00:00:01,000 --> 00:00:02,000\r\n{}\r\n\r\n2\r\n00:00:03,000 --> 00:00:04,000\r\n{}\r\n"


def test_a_document_is_known_by_its_extension_or_by_format(run, trained):
    lines, folder = ["I like tea .", "We read books ."], {"model_dir": trained}
    expected = SUBTITLES.format(*run("decode", folder, "input=-", stdin=lines).lines).encode()
    for name in ("talk.srt", "talk.txt"):
        Path(name).write_bytes(SUBTITLES.format(*lines).encode())
    run("decode", folder, "input=talk.srt", "output=first")
    run("decode", folder, "input=talk.txt", "format=srt", "output=second")
    hcmt.load(trained).translate_file("talk.srt", "third")
    assert {Path(name).read_bytes() for name in ("first", "second", "third")} == {expected}
    as_lines = run("decode", folder, "input=talk.srt", "format=lines").lines
    hcmt.load(trained).translate_file("talk.txt", "fourth", "lines")
    assert as_lines == read("fourth") and len(as_lines) == 7
    with pytest.raises(hcmt.HcmtError, match="give output another file"):
        hcmt.load(trained).translate_file("talk.srt", "./talk.srt")


def test_decoding_imports_nothing_of_training(trained):
    code = """
import sys
from hcmt.cli.main import decode
import hcmt.apps.server.models
assert decode([f"model_dir={sys.argv[1]}", "threads=1"]) == 0
sys.exit(" ".join(name for name in sys.modules if name.startswith("hcmt.systems.training")) or None)
"""
    with start("-c", code, trained) as process:
        _, errors = process.communicate()
    assert process.returncode == 0, errors.decode()

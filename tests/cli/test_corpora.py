"""Corpora as users have them, from the command line to the stages."""

import pytest

from hcmt.text.corpus import Corpus
from hcmt.text.formats.parallel import ParallelText
from tests.runs import QUICK, SAMPLE, read, write

pytestmark = pytest.mark.slow

PAIRS = list(zip(read(SAMPLE / "train.en")[:40], read(SAMPLE / "train.zh")[:40], strict=True))
FILES = {"corpus": "files", "corpus.tokenized": True, "corpus.source": "English", "threads": 1, "task": "lm"}


def stage(model_dir, kind):
    (found,) = (model_dir / "stages").glob(f"{kind}-*")
    return found


def test_several_corpora_train_together_and_a_word_list_teaches_no_sentences(run, tmp_path):
    bars = write(tmp_path / "old, [2020].txt", [" ||| ".join(pair) for pair in PAIRS[:20]])
    sheet = tmp_path / "new.tsv"
    rows = [
        ("Notes", "Ours", "Theirs"),
        *((f"Seen by {row} people", *pair) for row, pair in enumerate(PAIRS[20:])),
    ]
    sheet.write_bytes("\n".join(map("\t".join, rows)).encode("gb18030"))
    words = write(tmp_path / "words.txt", [f"{word} = 词{word}" for word in "abcdefghijklmnopqrst"])
    listed = {"corpus.train": f'[{words},"{bars}",{sheet}]', "corpus.columns": "[Ours,Theirs]"}
    settings = FILES | listed | {"corpus.target": "Chinese (Simplified)", "model_dir": tmp_path / "model"}
    log = run("train", settings).err
    assert log.count("reading it as gb18030") == 1 and "a word list of 20 entries" in log
    corpus = Corpus.load(stage(tmp_path / "model", "corpus"))
    assert (corpus.report.kept, corpus.report.held_out, len(corpus.monolingual_target)) == (56, 4, 36)
    assert set(ParallelText.load(stage(tmp_path / "model", "dev"), "").source) < set(dict(PAIRS))

    respelt = run("train", settings | {"corpus.source": "eng", "corpus.target": "zh-Hans"})
    assert "corpus: up to date" in respelt.err
    assert "corpus.train" in run("train", settings, f"output={bars}", status=1).err


def test_brackets_make_a_list_unless_a_corpus_has_that_name(run):
    for side, language in enumerate(("en", "zh")):
        write(f"[a,b].{language}", [pair[side] for pair in PAIRS])
    settings = FILES | {"corpus.target": "zh"}
    assert "[a,b]: kept 36 sentence pairs" in run("train", settings, "corpus.train=[a,b]").err
    respelt = run("train", settings, "corpus.train=[a,b]", "corpus.source=en")  # finds the default folder
    assert "corpus: up to date" in respelt.err
    assert "cwd/a.en does not exist" in run("train", settings, "corpus.train=[a,c]", status=1).err


def write_stories(folder):
    for side, language in enumerate(("en", "zh")):
        (folder / language).mkdir(parents=True)
        write(folder / language / "one.txt", [pair[side] for pair in PAIRS[:20]])
        write(folder / language / "two.txt", [pair[side] for pair in PAIRS[20:]])
    return FILES | {"corpus.target": "zh", "corpus.train": folder}


def test_a_folder_is_paired_once_and_again_when_a_file_changes(run, tmp_path):
    settings = write_stories(books := tmp_path / "books") | {"model_dir": books / "model"}
    assert run("train", settings).err.count("aligned by sentence: 40 pairs") == 1
    assert "aligned by sentence" not in run("train", settings).err
    write(books / "zh" / "two.txt", [pair[1] for pair in PAIRS[20:35]])
    assert "aligned by sentence: 35 pairs" in run("train", settings).err
    (books / "zh" / "two.txt").rename(books / "zh" / "zwei.txt")
    assert "aligned by sentence: 20 pairs" in run("train", settings).err
    assert "corpus.train" in run("train", settings, f"output={books / 'en' / 'two.txt'}", status=1).err


def test_the_table_of_pairs_can_be_mended_and_trained_on(run, tmp_path):
    settings = write_stories(tmp_path / "books") | {"model_dir": tmp_path / "model"}
    run("train", settings | {"task": "pair", "output": "pairs.tsv"})
    rows = [row.split("\t") for row in read("pairs.tsv")]
    assert [tuple(row[:2]) for row in rows] == PAIRS and not (tmp_path / "model").exists()
    assert rows[21][3:] == ["en/two.txt:2", "zh/two.txt:2"] and 0.5 < float(rows[21][2]) <= 1
    write(
        "pairs.tsv",
        ["English\tChinese\t1.00\tMy Book.en:1\tMy Book.zh:1", *map("\t".join, rows[5:]), "a\t甲"],
    )
    figures = run("train", settings | {"corpus.train": "pairs.tsv"}).metrics
    assert figures["pairs"] + figures["held_out"] == 37


@pytest.mark.parametrize("model", ["hiero", "phrase"])
def test_held_out_pairs_are_learnt_after_tuning_and_the_weights_stay(run, tmp_path, model):
    for side, language in enumerate(("en", "zh")):
        write(f"a.{language}", [f"{pair[side]} {language}{row}" for row, pair in enumerate(PAIRS)])
    settings = FILES | QUICK | {"task": "all", "model": model, "corpus.target": "zh", "corpus.train": "a"}
    figures = run("train", settings, f"model_dir={tmp_path / 'model'}").metrics
    assert (figures["pairs"], figures["learnt_after_tuning"]) == (40, 4)
    first, second = (path.read_text() for path in (tmp_path / "model").glob("stages/weights-*/weights.json"))
    assert first == second and figures["dev_bleu"] < 50
    held_out = ParallelText.load(stage(tmp_path / "model", "dev"), "")
    output = run("decode", {"model_dir": tmp_path / "model", "input": "-"}, stdin=held_out.source).lines
    assert all(
        own.split()[-1] in line.split() for own, line in zip(held_out.references[0], output, strict=True)
    )
    assert "all was up to date" in run("train", settings, f"model_dir={tmp_path / 'model'}").err

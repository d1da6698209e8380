"""Corpora as users have them, from the command line to the stages."""

from hcmt.text.corpus import Corpus
from hcmt.text.formats.parallel import ParallelText
from tests.runs import SAMPLE, read, write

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

import json

import pytest

import hcmt
from tests.runs import QUICK_CHUNKER, SAMPLE, SYNTAX_WORDS, read, write

pytestmark = pytest.mark.slow


def test_chunk_ebmt_reports_its_coverage_and_all_four_metrics(run, corpus, model_dir, tmp_path):
    system = {"model_dir": model_dir, "model": "chunk_ebmt"}
    run("train", corpus, system)
    figures = run("decode", system, "ter=true", {"report": tmp_path / "report.html"}).metrics
    assert 0 < figures["chunk_token_coverage"] <= figures["word_token_coverage"] < 1
    assert min(figures["nist"], figures["ter"]) > 0
    assert "ter" not in run("decode", system).metrics
    assert run("decode", system, "input=-", stdin=SYNTAX_WORDS[:-1]).lines == SYNTAX_WORDS[1:]
    translator = hcmt.load(model_dir, "chunk_ebmt")
    translator.add(["i like zorp ."], ["我 喜欢 佐普 。"])
    assert translator.translate(["zorp", "qux"]) == ["佐普", "qux"]


def test_each_side_is_chunked_by_its_own_treebank(run, corpus, tmp_path):
    targets = read(f"{corpus['corpus.train']}.zh")
    single_words = (
        f"(S {' '.join(f'(NP (NN {word}))' for word in line.split() if word.isalpha())})"
        for line in targets[:20]
    )
    system = QUICK_CHUNKER | {"model_dir": tmp_path / "model", "model": "chunk_ebmt", "tuning.rounds": 0}
    system["treebank.train"] = write(tmp_path / "en.ptb", read(SAMPLE / "train.ptb")[:20])
    system["ebmt.target_treebank"] = write(tmp_path / "zh.ptb", single_words)
    figures = run("train", corpus, system).metrics
    assert figures["target_chunks"] == len(" ".join(targets).split())
    assert figures["source_chunks"] < 0.8 * len(" ".join(read(f"{corpus['corpus.train']}.en")).split())
    assert "induced_chunker" not in figures["stage_seconds"]
    assert "leave out one" in run("train", corpus, system, "ebmt.treebank_side=target", status=1).err


def test_added_pairs_are_used_at_once_kept_and_traced(run, corpus, model_dir, tmp_path):
    run("train", corpus, {"model_dir": model_dir}, "model=ebmt")
    translator, training = hcmt.load(model_dir, "ebmt"), read(f"{corpus['corpus.train']}.en")
    (fragments,) = translator.fragments(training[:1])
    assert " ".join(fragment.target for fragment in fragments) == translator.translate(training[:1])[0]
    for fragment in fragments:
        assert fragment.examples
        for example in fragment.examples:
            assert fragment.source.lower() in example.source == training[example.line - 1].lower()
            assert fragment.target.lower() in example.target

    assert translator.translate(["zorp"]) == ["zorp"]
    translator.add(["i like zorp .", training[0]], ["我 喜欢 佐普 。", "first"])
    hcmt.load(model_dir, "ebmt").add([training[0]], ["Just  So"])
    translator.add(["x " * 300], ["long"])
    lines = ["zorp", "", f" {training[0]}", "x " * 300]
    assert translator.translate(lines) == ["佐普", "", "Just  So", "long"]
    assert translator.k_best(lines, 3)[2][0].text == "Just  So"
    decoded = run(
        "decode",
        {"model_dir": model_dir, "details": tmp_path / "details"},
        "model=ebmt",
        "input=-",
        stdin=lines,
    )
    assert decoded.lines == [json.loads(line)["translation"] for line in read(tmp_path / "details")]
    assert decoded.lines == translator.translate(lines)
    (word,), blank, (sentence,), _ = translator.fragments(lines)
    assert word.examples == (hcmt.Example(1, True, "i like zorp .", "我 喜欢 佐普 。"),)
    assert (blank, sentence.kind, sentence.examples[0].line) == ([], "sentence", 3)

    for sources, targets, message in (["a"], [], "cannot be paired"), (["a", "b"], ["c", " "], "pair 2"):
        with pytest.raises(hcmt.HcmtError, match=message):
            translator.add(sources, targets)
    write(model_dir / "added.jsonl", [*read(model_dir / "added.jsonl"), "{}"])
    with pytest.raises(hcmt.HcmtError, match="added.jsonl, line 5"):
        hcmt.load(model_dir, "ebmt")
    (model_dir / "added.jsonl").unlink()
    translator.add(["a"], ["b"])
    assert translator.translate(["zorp", "a"]) == ["zorp", "b"]
    with pytest.raises(hcmt.HcmtError, match="keeps no examples"):
        hcmt.load(model_dir, "hiero").fragments(["a"])

"""A small raw corpus whose target words are long and have many forms."""

import numpy as np
import pytest
from sacrebleu.metrics import CHRF

import hcmt
from hcmt.apps.tasks import contenders
from hcmt.core.model_folder.folder import ModelFolder
from hcmt.ranking.evaluation.metrics import score_corpus
from hcmt.ranking.evaluation.settings import BleuSettings
from hcmt.systems.config.resolve import resolve
from hcmt.systems.training.stages import metric
from hcmt.text.formats.parallel import ParallelText
from tests.runs import QUICK, read, write

pytestmark = pytest.mark.slow

SYLLABLES = [consonant + vowel for consonant in "ptkmnlsw" for vowel in "aiu"]


@pytest.fixture(scope="module")
def little(tmp_path_factory):
    """Each word has one stem for a translation, and takes two endings at random."""
    folder, random = tmp_path_factory.mktemp("little"), np.random.default_rng(0)
    sources, stems = (["".join(random.choice(SYLLABLES, size)) for _ in range(30)] for size in (2, 3))
    for part, size in (("train", 150), ("dev", 12)):
        rows = random.integers(30, size=(size, 6))
        write(folder / f"{part}.es", (f"«{' '.join(sources[word] for word in row)}»." for row in rows))
        inflected = ((stems[word] + "".join(random.choice(SYLLABLES[:4], 2)) for word in row) for row in rows)
        write(folder / f"{part}.xx", (f"„{' '.join(row)}“." for row in inflected))
    files = {f"corpus.{part}": folder / part for part in ("train", "dev")}
    return QUICK | files | {"corpus": "files", "corpus.source": "es", "corpus.target": "xx"}


def test_long_words_and_no_bleu_are_tuned_for_the_chrf_of_the_real_output(run, little, tmp_path):
    outcome = run("train", little, {"model_dir": tmp_path / "model"})
    source, references = (read(f"{little['corpus.dev']}.{language}") for language in ("es", "xx"))
    lines = hcmt.load(tmp_path / "model").translate(source)
    padding = score_corpus(lines, [references], BleuSettings(), "xx", False, source).padding
    ratio = padding.length_ratio
    chrf = CHRF(beta=1, lowercase=True).corpus_score(lines, [references]).score * min(ratio, 1 / ratio)
    assert outcome.metrics["tuned_for"] == "chrf"
    assert f"dev balanced chrF {chrf:.2f}" in outcome.err  # as a round of tuning counted it
    assert outcome.metrics["dev_score"] == pytest.approx(chrf) and ratio == pytest.approx(1, abs=0.05)
    assert f"chrF {outcome.metrics['dev_chrf']:.2f}, {padding}" in outcome.err.partition("Saved in")[2]


@pytest.mark.parametrize(("has_dev", "tuned_for"), [(True, "bleu"), (False, "both")])
def test_long_words_and_no_dev_set_are_tuned_for_the_mean(run, little, monkeypatch, has_dev, tuned_for):
    monkeypatch.setattr(metric, "NEAR_ZERO", 0)
    settings = {key: value for key, value in little.items() if has_dev or key != "corpus.dev"}
    assert run("train", settings).metrics["tuned_for"] == tuned_for


@pytest.mark.parametrize(("reference", "tuned_for"), [("kata kamal kata", "bleu"), ("kata kamal", "both")])
def test_words_are_long_from_four_and_a_half_letters_on(little, reference, tuned_for):
    config = resolve({key: value for key, value in little.items() if key != "corpus.dev"}).config
    assert metric.choose_metric(None, ParallelText(["uno"], [[reference]]), config) == tuned_for


def test_the_dev_set_picks_the_units_and_the_folder_does_not_inherit_them(run, little, tmp_path, monkeypatch):
    system = {"model_dir": tmp_path / "model", "preset": "best", "neural.models": 0, "lm.classes": 0}
    figures = run("train", little, system, "pbc=none").metrics
    scores = figures["dev_bleu_by_model"]
    assert list(scores) == ["best", "best-pieces"] and len(set(scores.values())) == 2
    assert figures["tuned_for"] == "chrf" and figures["picked_model"] == max(scores, key=scores.get)
    assert figures["dev_score"] == max(scores.values())
    assert ModelFolder(tmp_path / "model").corpus()["corpus.tokenizer"] == "auto"
    monkeypatch.setattr(contenders, "LOW_BLEU", 0)
    chosen = run("train", little, system, "pbc=none", "corpus.tokenizer=words").metrics
    assert chosen["dev_bleu_by_model"] == {"best": chosen["dev_score"]} and chosen["tuned_for"] == "both"
    assert chosen["dev_bleu"] < chosen["dev_score"] < chosen["dev_chrf"]

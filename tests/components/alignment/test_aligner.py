import subprocess
import sys

import numpy as np
import pytest

from benchmarks.alignment import alignment_error_rate, read_gold
from hcmt.components.alignment import posteriors
from hcmt.components.alignment.aligner import Aligner, train_aligner
from hcmt.components.alignment.settings import AlignmentSettings
from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.text.formats.lines import read_lines
from hcmt.text.vocabulary import Vocabulary
from tests.devices import machine
from tests.memory import peak_memory


def toy_corpus(count, seed, lengths=(3, 12), words=60):
    """Word for word, but the last third moves to the front, and each side has a word of its own."""
    random = np.random.default_rng(seed)
    sources, targets, links = [], [], []
    for length in random.integers(*lengths, count):
        meanings = random.choice(words, length, replace=False)
        order = np.roll(np.arange(length), length // 3)
        sources.append([f"s{meaning}" for meaning in meanings] + ["ne"] * random.integers(2))
        targets.append(["do"] * random.integers(2) + [f"t{meaning}" for meaning in meanings[order]])
        links.append([(i, j + len(targets[-1]) - length) for j, i in enumerate(order)])
    return sources, targets, Ragged.from_rows(links)


class Trained:
    def __init__(self, sources, targets, scratch, threads=1, memory=1 << 30, **settings):
        self.vocabularies = Vocabulary.from_sentences(sources), Vocabulary.from_sentences(targets)
        self.text = self.encode(sources, targets)
        self.aligner = train_aligner(
            *self.text,
            self.vocabularies,
            AlignmentSettings(**settings),
            machine(threads=threads, memory=memory),
            scratch,
        )
        self.links = self.aligner.align(*self.text, threads=threads)

    def encode(self, sources, targets):
        return self.vocabularies[0].encode(sources), self.vocabularies[1].encode(targets)

    def align(self, sources, targets):
        return self.aligner.align(*self.encode(sources, targets), threads=1)


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    return Trained(*toy_corpus(400, 1)[:2], tmp_path_factory.mktemp("scratch"))


@pytest.mark.parametrize("model", ["hmm", "ibm2"])
def test_the_links_of_a_made_up_language_are_found_in_old_and_new_pairs(model, tmp_path):
    *text, links = toy_corpus(400, 1)
    trained = Trained(*text, tmp_path, model=model)
    assert alignment_error_rate(trained.links, links) < 0.03
    *text, links = toy_corpus(100, 2)
    assert alignment_error_rate(trained.align(*text), links) < 0.03


def test_a_corpus_of_only_long_sentences_is_learnt(tmp_path):
    *text, links = toy_corpus(120, 1, lengths=(70, 80), words=300)
    assert alignment_error_rate(Trained(*text, tmp_path, iterations=5).links, links) < 0.1


def test_links_are_sorted_int16_pairs(toy):
    assert toy.links.values.dtype == np.int16 and toy.links.values.shape[1] == 2
    assert all(row == sorted(row) for row in toy.links.tolist())


def test_an_unknown_word_is_linked_by_its_place_between_known_ones(toy):
    links = toy.align([["s1", "s2", "new", "s3", "s4", "s5"]], [["t4", "t5", "t1", "t2", "neu", "t3"]])
    assert links.tolist() == [[[0, 2], [1, 3], [2, 4], [3, 5], [4, 0], [5, 1]]]


def test_a_pair_with_an_empty_side_gets_no_links_and_disturbs_no_other(toy):
    sources, targets, _ = toy_corpus(2, 3)
    first, second = toy.align(sources, targets).tolist()
    padded = toy.align([[], sources[0], ["s1"], [], sources[1]], [[], targets[0], [], ["t1"], targets[1]])
    assert padded.tolist() == [[], first, [], [], second]
    assert toy.align([], []).tolist() == []


def test_a_corpus_of_one_pair_is_aligned_along_the_diagonal(tmp_path):
    assert Trained([["a", "b"]], [["x", "y"]], tmp_path).links.tolist() == [[[0, 0], [1, 1]]]


def test_neither_threads_nor_spilling_change_any_posterior(tmp_path, monkeypatch):
    monkeypatch.setattr(posteriors, "FEWEST_CELLS", 2000)
    text = toy_corpus(400, 1, words=300)[:2]
    plain = Trained(*text, tmp_path / "plain")
    tight = Trained(*text, tmp_path / "tight", threads=3, memory=4 << 20)
    assert (tmp_path / "tight").exists() and not (tmp_path / "plain").exists()
    assert plain.links.tolist() == tight.links.tolist()
    np.testing.assert_array_equal(*(run.aligner.posteriors(*run.text).values for run in (plain, tight)))


def test_training_on_more_pairs_than_fit_stays_within_the_budget(toy, tmp_path):
    sources, targets, _ = toy_corpus(800, 1, lengths=(15, 25), words=2000)
    vocabularies = Vocabulary.from_sentences(sources), Vocabulary.from_sentences(targets)
    text = vocabularies[0].encode(sources), vocabularies[1].encode(targets)
    settings = AlignmentSettings("ibm2", iterations=1)

    def peak(memory):
        limited = machine(memory=memory)
        return peak_memory(lambda: train_aligner(*text, vocabularies, settings, limited, tmp_path))[1]

    assert peak(16 << 20) < 16 << 20 < peak(1 << 30)


def test_a_loaded_aligner_gives_the_same_links(toy, tmp_path):
    toy.aligner.save(tmp_path)
    assert Aligner.load(tmp_path).align(*toy.text, threads=1).tolist() == toy.links.tolist()


@pytest.mark.parametrize(
    ("sources", "targets", "settings", "message"),
    [
        ([["a"], []], [[], ["x"]], {}, "no sentence pair"),
        ([["a"], ["b"]], [["x"]], {}, "2 source sentences with 1 target"),
        ([["a"]], [["x"]], {"iterations": 0}, "1 or more"),
        ([["a"]], [["x"]], {"threshold": 1.0}, "below 1"),
    ],
)
def test_training_that_cannot_work_says_why(sources, targets, settings, message, tmp_path):
    with pytest.raises(HcmtError, match=message):
        Trained(sources, targets, tmp_path, **settings)


def test_aligning_and_finding_spans_need_no_torch():
    modules = "hcmt.components.alignment.aligner, hcmt.text.formats.pharaoh"
    modules += ", hcmt.components.chunking.boundaries.spans"
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; sys.exit('torch' in sys.modules)"], check=True
    )


@pytest.mark.parametrize(("model", "bound"), [("hmm", 0.20), ("ibm2", 0.30)])
def test_error_rate_on_the_chinese_english_gold_links(real_data, tmp_path, model, bound):
    folder = real_data / "alignment-zh-en"
    text = ([line.split() for line in read_lines(folder / name)] for name in ("text.zh", "text.en"))
    links = Trained(*text, tmp_path, model=model).links
    sure, possible = read_gold(folder / "zhen.gold")
    assert alignment_error_rate(links.slice(len(links) - len(sure), len(links)), sure, possible) < bound

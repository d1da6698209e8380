import math
import re

import numpy as np
import pytest

from hcmt.components.lm import arpa, budget, listing
from hcmt.components.lm.arpa import has_arpa_header, read_arpa, write_arpa
from hcmt.components.lm.budget import ArrayBudget
from hcmt.components.lm.kneser_ney import estimate_class_model
from hcmt.components.lm.scoring import score_words
from hcmt.core.errors import HcmtError
from hcmt.text.vocabulary import Vocabulary
from tests.components.lm.models import estimate, plain_log_probs, random_sentences
from tests.devices import machine
from tests.memory import peak_memory

SYNTAX = [
    "<s>",
    "</s>",
    "<unk>",
    "\\<s>",
    "[X,1]",
    "|||",
    "&amp;",
    "&",
    "\\end\\",
    "%s",
    "a\fb",
    "\u2028",
    "é",
]
SMALL = """\
\\data\\
ngram 1=5
ngram 2=3
ngram 3=2

\\1-grams:
-2\t<unk>
-99\t<s>\t-0.5
-1\t</s>
-0.6\ta\t-0.3
-0.7\tb\t-0.2

\\2-grams:
-0.25\t<s> a\t-0.1
-0.45\ta b\t-0.15
-0.35\tb </s>

\\3-grams:
-0.05\t<s> a b
-0.08\ta b a

\\end\\
"""


def read(text, tmp_path, words=("a", "b")):
    (tmp_path / "lm.arpa").write_text(text, "utf-8")
    return read_arpa(tmp_path / "lm.arpa", Vocabulary(words))


def test_scores_are_those_of_kenlms_query(tmp_path):
    text = Vocabulary("ab").encode([["a", "b", "a", "b"], ["b", "c", "a"]])
    kenlm = [-0.25, -0.05, -0.08, -0.45, -0.5, -1.2, -2.2, -0.6, -1.3]
    assert score_words(read(SMALL, tmp_path), text).values / math.log(10) == pytest.approx(kenlm)


def test_comments_spaces_and_windows_line_ends_make_no_difference(tmp_path):
    loose = "a comment\n" + SMALL.replace("\t", "  ").replace("\n", " \r\n\r\n").replace("=", " = ")
    assert np.array_equal(read(loose, tmp_path).cells, read(SMALL, tmp_path).cells)


def test_words_outside_the_vocabulary_are_kept(tmp_path):
    model = read(SMALL, tmp_path, ["c", "b"])
    full, sentences = model.full_vocabulary(Vocabulary("cb")), [["a", "b", "c"]]
    expected = score_words(read(SMALL, tmp_path), Vocabulary("ab").encode(sentences)).values
    assert np.array_equal(score_words(model, full.encode(sentences)).values, expected)


def test_a_missing_unknown_word_costs_what_it_does_in_kenlm(tmp_path, caplog):
    model = read(SMALL.replace("-2\t<unk>\n", "").replace("1=5", "1=4"), tmp_path)
    assert score_words(model, Vocabulary("ab").encode([["c"]])).values[0] == pytest.approx(
        -100.5 * math.log(10)
    )
    assert "has no <unk>" in caplog.text


@pytest.mark.parametrize("seed", range(8))
def test_any_set_of_ngrams_scores_by_the_back_off_rule(seed, tmp_path):
    """Random n-grams lack most of their prefixes and suffixes, and an order may be empty."""
    random, words, order = np.random.default_rng(seed), ["a", "b", "c"], 5
    ngrams = {(word,) for word in ["<s>", "</s>", "<unk>", *words]}
    for n in range(2, order + 1):
        ngrams |= {tuple(random.choice(words, n).tolist()) for _ in range(0 if n == seed else 2 * n)}
    entries = {ngram: (-random.random(), -random.random() * (len(ngram) < order)) for ngram in sorted(ngrams)}
    sections = [
        "".join(f"{p} {' '.join(ngram)} {b}\n" for ngram, (p, b) in entries.items() if len(ngram) == n)
        for n in range(1, order + 1)
    ]
    header = "".join(f"ngram {n}={len(lines.splitlines())}\n" for n, lines in enumerate(sections, 1))
    body = "".join(f"\\{n}-grams:\n{lines}" for n, lines in enumerate(sections, 1))
    model = read(f"\\data\\\n{header}{body}\\end\\\n", tmp_path, words)

    def probability(history, word):
        if (*history, word) in entries:
            return 10 ** entries[(*history, word)][0]
        return 10 ** entries.get(tuple(history), (0, 0))[1] * probability(history[1:], word)

    sentences = random.choice(words, (40, 15)).tolist()
    scores = score_words(model, Vocabulary(words).encode(sentences)).values
    assert scores == pytest.approx(plain_log_probs(probability, sentences), abs=1e-5)


@pytest.mark.parametrize(("order", "name", "escaped"), [(1, "a", False), (4, "a.gz", False), (3, "a", True)])
def test_words_that_look_like_syntax_survive_a_round_trip(order, name, escaped, tmp_path):
    sentences = [*random_sentences(0), SYNTAX, SYNTAX[::-2], *[["a b", "\t"]] * escaped]
    vocabulary, model = estimate(sentences, order, tmp_path, extra_text=[["only", "extra"]])
    write_arpa(model, vocabulary, tmp_path / name, escaped)
    again = read_arpa(tmp_path / name, vocabulary, escaped)
    assert again.full_vocabulary(vocabulary).words == [*vocabulary.words, "only", "extra"]
    text = again.full_vocabulary(vocabulary).encode([*sentences, ["only", "extra", "new"]])
    assert np.array_equal(score_words(again, text).values, score_words(model, text).values)


def test_what_an_arpa_file_cannot_hold_is_refused(tmp_path):
    vocabulary, model = estimate([["a b", "c"]], 2, tmp_path)
    with pytest.raises(HcmtError, match="white space"):
        write_arpa(model, vocabulary, tmp_path / "lm.arpa")
    text, classes = vocabulary.encode([["c"]]), np.array([0, 1, 2, 3, 3])
    model = estimate_class_model(text, classes, 2, machine=machine(memory=1 << 20), scratch=tmp_path)
    with pytest.raises(HcmtError, match="word classes"):
        write_arpa(model, vocabulary, tmp_path / "lm.arpa")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\data\\", "mmap lm", "has no .data. line"),
        ("ngram 2=3", "ngram 2=x", "line 3: expected 'ngram 2=COUNT'"),
        ("ngram 2=3", "ngram 2=4", "line 18: fewer 2-grams"),
        ("ngram 2=3", "ngram 2=2", "line 16: expected .3-grams: after 2"),
        ("-0.45\ta b", "-0.45\ta b c", "line 15: expected a number, 2 word"),
        ("-0.45\ta b", "-0.45\ta z", "line 15: 'z' is not among the unigrams"),
        ("-0.45", "-0,45", "line 15: '-0,45' is not a logarithm"),
        ("-0.15", "nan", "line 15: 'nan' is not a logarithm"),
        ("-0.45", "0.45", "line 15: a log probability is above 0"),
        ("b </s>", "a b", "line 16: this n-gram is listed twice"),
        ("</s>", "end", "has no unigram </s>"),
        ("\\end\\", "", "ends before its .end. line"),
    ],
)
def test_a_malformed_file_is_refused_with_its_line(old, new, message, tmp_path):
    with pytest.raises(HcmtError, match=f"lm.arpa,? {message}"):
        read(SMALL.replace(old, new), tmp_path)


def scores_of(folder, text, words, **options):
    (folder / "a.lm").write_text(text, "utf-8")
    vocabulary = Vocabulary(words)
    model = read_arpa(folder / "a.lm", vocabulary, **options)
    return score_words(model, vocabulary.encode([words, ["unseen"]])).values.tolist()


def respelt(**words):
    return re.sub(r"(?<=\s)[ab](?=\s)", lambda found: words.get(found[0], found[0]), SMALL)


def test_a_preamble_and_markers_in_capitals_change_nothing(tmp_path):
    noted = "Made for a test, with\n\\data\\ below.\n\n" + re.sub(
        "<.*?>", lambda found: found[0].upper(), SMALL
    )
    assert scores_of(tmp_path, noted, ["a", "b"]) == scores_of(tmp_path, SMALL, ["a", "b"])
    assert has_arpa_header(noted.splitlines())
    assert not has_arpa_header(["A text about", "\\data\\", "and such things"])


def test_words_in_another_case_score_as_the_corpuss(tmp_path):
    expected = scores_of(tmp_path, SMALL, ["a", "b"])
    capitals = respelt(a="STRASSE", b="Ilık")
    assert scores_of(tmp_path, capitals, ["straße", "ılık"], any_case=True) == expected
    assert scores_of(tmp_path, capitals, ["straße", "ılık"]) != expected
    assert scores_of(tmp_path, respelt(b="ılık"), ["a", "ilik"], any_case=True) != expected


def test_an_uncased_model_for_a_cased_corpus_brings_a_warning(tmp_path, caplog):
    scores_of(tmp_path, SMALL, ["a", "b", "A"], any_case=True)
    assert "such as A, only in another case" in caplog.text


def test_a_large_file_keeps_to_its_memory_and_gives_the_same_model(tmp_path, monkeypatch):
    monkeypatch.setattr(arpa, "BLOCK_LINES", 200)
    monkeypatch.setattr(listing, "BLOCK_NGRAMS", 1000)
    sentences = np.random.default_rng(0).integers(60, size=(1200, 12)).astype(str).tolist()
    vocabulary, model = estimate(sentences, 4, tmp_path)
    write_arpa(model, vocabulary, tmp_path / "lm.arpa")
    lines = (tmp_path / "lm.arpa").read_text("utf-8").splitlines()
    whole = read_arpa(tmp_path / "lm.arpa", vocabulary)
    monkeypatch.setattr(budget, "SMALLEST_FILE", 1000)
    bounded, peak = peak_memory(
        lambda: read_arpa(tmp_path / "lm.arpa", vocabulary, lines=lines, budget=ArrayBudget(50_000, tmp_path))
    )
    assert peak < 500_000 < whole.cells.nbytes / 1.5
    assert np.array_equal(bounded.cells, whole.cells)

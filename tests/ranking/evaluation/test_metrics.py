import numpy as np
import pytest
import sacrebleu
from sacrebleu.metrics import CHRF

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.ranking.evaluation.bleu import bleu
from hcmt.ranking.evaluation.metrics import score_corpus, scored_tokens
from hcmt.ranking.evaluation.nist import corpus_nist
from hcmt.ranking.evaluation.objective import corpus_score
from hcmt.ranking.evaluation.settings import BleuSettings
from hcmt.ranking.evaluation.statistics import BleuStatistics, ChrfStatistics
from hcmt.ranking.evaluation.ter import corpus_ter
from hcmt.search.hypotheses import Hypotheses
from hcmt.text.vocabulary import Vocabulary

WORDS = ["a", "A", "b", "我们", "我", "们", "5.", ".5", "5", ".", "3-4", "&amp;", "<s>", "it's", "a\u00a0b"]


def test_scores_are_sacrebleus():
    hypotheses = ["The cat sat on the mat.", "It rains, again."]
    references = [["the cat sat on a mat.", "It rains again."], ["A cat is on the mat.", "Rain, again."]]
    scores = score_corpus(hypotheses, references, BleuSettings(), "en", tokenized=False)
    assert scores.bleu == sacrebleu.corpus_bleu(hypotheses, references, lowercase=True).score
    assert scores.chrf == sacrebleu.CHRF(lowercase=True).corpus_score(hypotheses, references).score
    assert scores.signature.startswith("nrefs:2|case:lc|eff:no|tok:13a")


@pytest.mark.parametrize(
    ("language", "tokenized", "name"),
    [
        ("zh", True, "zh"),
        ("zh-TW", False, "zh"),
        ("de", True, "none"),
        ("ja", False, "char"),
        ("Chinese", False, "zh"),
        ("yue", True, "zh"),
    ],
)
def test_the_tokeniser_follows_the_language(language, tokenized, name):
    assert f"tok:{name}|" in score_corpus(["a"], [["a"]], BleuSettings(), language, tokenized).signature


def test_the_shortest_reference_lifts_the_brevity_penalty():
    def score(brevity):
        references = [["a b c d e f g"], ["a b"]]
        return score_corpus(["a b c d e f"], references, BleuSettings(brevity=brevity), "en", True).bleu

    assert score("closest") == pytest.approx(100 * np.exp(1 - 7 / 6))
    assert score("shortest") == pytest.approx(100)


def test_unequal_counts_and_empty_sets_are_refused():
    with pytest.raises(HcmtError, match="2 sentences but reference 2 has 1"):
        score_corpus(["a", "b"], [["a", "b"], ["a"]], BleuSettings(), "en", True)
    with pytest.raises(HcmtError, match="nothing to score"):
        score_corpus([], [[]], BleuSettings(), "en", True)


@pytest.mark.parametrize("line", ["", "x y z w", "a b", "a c b d", "a b d c", "a b c x", "a b c d"])
def test_bleu_from_statistics_is_smoothed_as_sacrebleu_smooths_it(line):
    scores = score_corpus([line], [["a b c d e"]], BleuSettings(), "en", True)
    assert bleu(scores.statistics.sum(0)) == pytest.approx(scores.bleu)


@pytest.mark.parametrize("tokenize", ["none", "13a", "intl", "zh", "char"])
@pytest.mark.parametrize(("lowercase", "brevity"), [(True, "closest"), (False, "shortest")])
def test_statistics_from_word_ids_equal_sacrebleus(tokenize, lowercase, brevity):
    random, vocabulary = np.random.default_rng(0), Vocabulary(WORDS)
    settings, sentences, k = BleuSettings(lowercase, tokenize, brevity), 12, 6
    sources = [random.choice([*WORDS, "Köln"], 3).tolist() for _ in range(sentences)]
    references = [
        [" ".join(random.choice([*WORDS, "köln"], random.integers(30))) for _ in sources] for _ in range(2)
    ]
    references[1][:4], references[0][3:6] = [""] * 4, [""] * 3  # absent: the second, both, the first
    statistics = BleuStatistics(sources, references, vocabulary, settings, "xx")
    repeated = [np.repeat(lines, k).tolist() for lines in references]
    ids = [-3, -2, -1, *range(3, len(vocabulary))]
    for _ in range(2):  # the second call meets words that the first has tokenised
        rows = [random.choice(ids, random.integers(20)).tolist() for _ in range(sentences * k)]
        lines = [
            " ".join(vocabulary.words[word] if word >= 0 else sources[index // k][-1 - word] for word in row)
            for index, row in enumerate(rows)
        ]
        zeros = np.zeros(len(rows))
        hypotheses = Hypotheses(np.arange(sentences + 1) * k, Ragged.from_rows(rows), zeros[:, None], zeros)
        expected = score_corpus(lines, repeated, settings, "xx", True).statistics
        assert statistics(hypotheses).tolist() == expected.tolist()


@pytest.mark.parametrize("lowercase", [True, False])
def test_balanced_chrf_from_word_ids_is_sacrebleus_with_a_length_penalty(lowercase):
    random, words, sentences, k = np.random.default_rng(0), Vocabulary(WORDS).words, 12, 3
    sources = [random.choice([*WORDS, "Köln"], 3).tolist() for _ in range(sentences)]
    references = [
        [" ".join(random.choice([*WORDS, "köln"], random.integers(1, 9))) for _ in sources] for _ in range(2)
    ]
    references[1][:4], references[0][3:7] = [""] * 4, ["", "", "", "a"]
    rows = [random.choice([-3, -1, *range(3, len(words))], random.integers(9)) for _ in range(sentences * k)]
    lines = [
        " ".join(words[word] if word >= 0 else sources[index // k][-1 - word] for word in row)
        for index, row in enumerate(rows)
    ]
    zeros = np.zeros(len(rows))
    hypotheses = Hypotheses(np.arange(sentences + 1) * k, Ragged.from_rows(rows), zeros[:, None], zeros)
    counts = ChrfStatistics(sources, references, words, lowercase)(hypotheses)
    metric = CHRF(beta=1, lowercase=lowercase)
    for row, line in enumerate(lines):
        given = [side[row // k] for side in references if side[row // k]]
        scores = [
            metric.sentence_score(line, [own]).score * share(line, own, lowercase=lowercase) for own in given
        ]
        assert corpus_score(counts[row : row + 1]) == pytest.approx(max(scores, default=0))


def share(*lines, lowercase):
    lengths = [len("".join((line.lower() if lowercase else line).split())) for line in lines]
    return min(lengths) / max(lengths)


HYPOTHESES = ["the cat sat", "it rains again today , they say", "a b c d e"]
FIRST = ["the cat sat on the big red mat", "it rains today again , they say", "a b c d x"]


def all_scores(hypotheses, references, brevity="closest"):
    scored = hypotheses, references, BleuSettings(brevity=brevity), "en", True
    scores = score_corpus(*scored)
    return scores.bleu, scores.chrf, corpus_nist(*scored_tokens(*scored)), corpus_ter(*scored_tokens(*scored))


@pytest.mark.parametrize("brevity", ["closest", "shortest"])
def test_a_blank_reference_is_absent_from_every_score(brevity):
    alone = all_scores(HYPOTHESES, [FIRST], brevity)
    assert all_scores(HYPOTHESES, [FIRST, ["", " ", ""]], brevity) == alone
    assert all_scores(HYPOTHESES, [["", *FIRST[1:]], [FIRST[0], "", ""]], brevity) == alone
    assert all_scores([*HYPOTHESES, "not scored"], [[*FIRST, ""]], brevity) == alone


def test_some_further_references_score_as_in_sacrebleu_and_count_in_the_mean_length():
    second = ["", "", "a b c d e f g"]
    scores = score_corpus(HYPOTHESES, [FIRST, second], BleuSettings(), "en", True)
    streams = [FIRST, [line or None for line in second]]
    metric = sacrebleu.BLEU(lowercase=True, tokenize="none")
    assert scores.bleu == metric.corpus_score(HYPOTHESES, streams).score
    assert scores.signature == str(metric.get_signature())
    assert scores.chrf == sacrebleu.CHRF(lowercase=True).corpus_score(HYPOTHESES, streams).score
    assert all_scores(HYPOTHESES, [FIRST, second])[3] == pytest.approx(100 * (5 + 1 + 1) / (8 + 7 + 6))


def test_references_that_are_all_blank_are_refused():
    with pytest.raises(HcmtError, match="every reference is blank"):
        score_corpus(["a"], [[" "]], BleuSettings(), "en", True)

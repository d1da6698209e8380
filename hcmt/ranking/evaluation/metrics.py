"""Corpus BLEU and chrF, through sacrebleu.

A blank reference is absent, and a sentence that has none is not scored.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress, zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.ranking.evaluation.bleu import LENGTH, MATCHES, REFERENCE_LENGTH, STATISTICS, TOTALS
from hcmt.ranking.evaluation.padding import Padding
from hcmt.ranking.evaluation.settings import BleuSettings
from hcmt.text.formats.languages import is_chinese, is_unspaced

if TYPE_CHECKING:
    from sacrebleu.metrics import BLEU


@dataclass(frozen=True, eq=False)
class Scores:
    bleu: float  # 0 to 100
    chrf: float  # 0 to 100
    padding: Padding
    signature: str  # how BLEU was computed
    statistics: np.ndarray  # (sentence, STATISTICS) int64, for significance tests; zeros without a reference


def score_corpus(
    hypotheses: Sequence[str],
    references: Sequence[Sequence[str]],
    settings: BleuSettings,
    language: str,
    tokenized: bool,
    sources: Sequence[str] = (),
) -> Scores:
    """`references` is (reference, sentence). `tokenized` says that spaces already part the tokens."""
    given = present_references(references, len(hypotheses))
    metric, tokenize = _metric(settings, language, tokenized), metric_tokenizer(settings, language, tokenized)
    statistics = np.zeros((len(hypotheses), STATISTICS), np.int64)
    for row, (line, own) in enumerate(zip(hypotheses, given, strict=True)):
        if own:
            found = metric.sentence_score(line, own)
            shortest = settings.brevity == "shortest"
            length = min(len(tokenize(reference)) for reference in own) if shortest else found.ref_len
            statistics[row] = [found.sys_len, length, *found.counts, *found.totals]
    totals = statistics.sum(0).tolist()
    score = metric.compute_bleu(
        totals[MATCHES:TOTALS],
        totals[TOTALS:],
        totals[LENGTH],
        totals[REFERENCE_LENGTH],
        metric.smooth_method,
    )
    chrf, counts = corpus_chrf(hypotheses, references, settings), {len(own) for own in given if own}
    signature = metric.get_signature()
    signature.update("eff", "no")
    signature.update("nrefs", "var" if len(counts) > 1 else max(counts))
    brevity = "|brevity:shortest" * (settings.brevity == "shortest")
    padding = Padding.of(hypotheses, given, sources)
    return Scores(score.score, chrf, padding, f"{signature}{brevity}", statistics)


def corpus_chrf(
    hypotheses: Sequence[str], references: Sequence[Sequence[str]], settings: BleuSettings, beta: int = 2
) -> float:
    from sacrebleu.metrics import CHRF

    given, metric = (
        present_references(references, len(hypotheses)),
        CHRF(beta=beta, lowercase=settings.lowercase),
    )
    streams: Any = list(zip_longest(*filter(None, given)))  # sacrebleu takes None for an absent reference
    return metric.corpus_score(list(compress(hypotheses, given)), streams).score


def scored_tokens(
    hypotheses: Sequence[str],
    references: Sequence[Sequence[str]],
    settings: BleuSettings,
    language: str,
    tokenized: bool,
) -> tuple[list[list[str]], list[list[list[str]]]]:
    """The tokens that BLEU counts, for NIST, RIBES and TER. An absent reference has none."""
    tokenize = metric_tokenizer(settings, language, tokenized)
    given = present_references(references, len(hypotheses))
    streams = zip_longest(*filter(None, given), fillvalue="")
    return list(map(tokenize, compress(hypotheses, given))), [list(map(tokenize, lines)) for lines in streams]


def present_references(references: Sequence[Sequence[str]], sentences: int) -> list[list[str]]:
    """(sentence, reference), from (reference, sentence). A blank line is no reference."""
    check_references(references, sentences)
    given = [list(filter(str.strip, lines)) for lines in zip(*references, strict=True)]
    if not any(given):
        raise HcmtError("there is nothing to score, as every reference is blank: check the references' files")
    return given


def check_references(references: Sequence[Sequence[str]], sentences: int) -> None:
    if not sentences or not references:
        raise HcmtError("there is nothing to score: give at least one sentence and its reference")
    for number, lines in enumerate(references, 1):
        if len(lines) != sentences:
            raise HcmtError(
                f"there are {sentences:,} sentences but reference {number} has {len(lines):,}: "
                "the two must match line for line"
            )


def metric_tokenizer(settings: BleuSettings, language: str, tokenized: bool) -> Callable[[str], list[str]]:
    """From a line to the tokens that BLEU counts."""
    tokenizer = _metric(settings, language, tokenized).tokenizer
    return lambda line: tokenizer((line.lower() if settings.lowercase else line).rstrip()).split()


def _metric(settings: BleuSettings, language: str, tokenized: bool) -> "BLEU":
    from sacrebleu.metrics import BLEU  # slow to import, and a run with no references does not need it

    name: str = settings.tokenize
    if name == "auto":
        spaced = "none" if tokenized else "char" if is_unspaced(language) else "13a"
        name = "zh" if is_chinese(language) else spaced
    # Only sentences are scored with this, for their counts; without `effective_order` each brings a warning.
    return BLEU(lowercase=settings.lowercase, tokenize=name, force=True, effective_order=True)

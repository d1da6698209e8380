"""The NIST score (Doddington, 2002): n-gram precision, with each match weighted by its information."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import or_

NIST_ORDER = 5
BREVITY = math.log(0.5) / math.log(1.5) ** 2  # so that two thirds of the length halve the score

Tokens = Sequence[str]


def corpus_nist(hypotheses: Sequence[Tokens], references: Sequence[Sequence[Tokens]]) -> float:
    """`references` is (reference, sentence). As in NIST's script, an n-gram may match in any of them,
    and the length to reach is their mean. An empty reference is absent."""
    reference_words = sum(len(tokens) for lines in references for tokens in lines)
    counts: Counter[tuple[str, ...]] = Counter({(): reference_words})
    score = 0.0
    for order in range(1, NIST_ORDER + 1):
        matches: Counter[tuple[str, ...]] = Counter()
        for tokens, *own in zip(hypotheses, *references, strict=True):
            ngrams = [_ngrams(reference, order) for reference in own]
            for listed in ngrams:
                counts.update(listed)
            allowed = reduce(or_, map(Counter, ngrams))
            matches.update((Counter(_ngrams(tokens, order)) & allowed).elements())
        information = sum(
            times * math.log2(counts[ngram[:-1]] / counts[ngram]) for ngram, times in matches.items()
        )
        score += information / max(sum(max(len(tokens) - order + 1, 0) for tokens in hypotheses), 1)
    if not score:
        return 0.0
    ratio = min(sum(map(len, hypotheses)) / mean_length(references), 1)
    return score * math.exp(BREVITY * math.log(ratio) ** 2)


def mean_length(references: Sequence[Sequence[Tokens]]) -> float:
    """Over all sentences, the sum of the mean length of the references that each one has."""
    return sum(sum(map(len, own)) / max(sum(map(bool, own)), 1) for own in zip(*references, strict=True))


def _ngrams(tokens: Tokens, order: int) -> list[tuple[str, ...]]:
    return list(zip(*(tokens[shift:] for shift in range(order)), strict=False))

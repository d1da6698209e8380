"""Telling languages apart, by the words that the models were trained on.

A word's probability mixes its rank in a vocabulary, by Zipf's law, with a model of its letter pairs.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, pairwise
from math import exp, log
from typing import NamedTuple
from unicodedata import normalize

import regex

MOST_WORDS, SPELT_WORDS = 20_000, 3000  # of a vocabulary. Its rarer words are often foreign names
SAMPLE_WORDS, SAMPLE_CHARACTERS = 60, 2000  # of a text
NEW_WORD, NEW_PAIR, NEW_LETTER = 0.1, 0.2, 1e-6  # what each level of the model leaves to the next
CLEARLY, CLEAR_LEAD = 50.0, 10.0  # a confidence, and nats

_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}"
_WORD = regex.compile(rf"[{_UNSPACED}]|[[\p{{L}}\p{{M}}]--[{_UNSPACED}]]+", regex.V1)


class Detection(NamedTuple):
    language: str
    confidence: float  # from 0 to 100: the posterior, times the share of the words that the language has
    score: float  # a natural log probability


class Profile:
    def __init__(self, vocabulary: Sequence[str]) -> None:
        """`vocabulary` has the most frequent words first."""
        self.words: dict[str, float] = {}
        for rank, entry in enumerate(vocabulary[:MOST_WORDS], 1):
            for word in _words(entry):
                self.words[word] = self.words.get(word, 0.0) + 1 / rank
        self._total = sum(self.words.values()) or 1.0
        spelt = f" {' '.join(islice(self.words, SPELT_WORDS))} "
        self._letters, self._pairs, self._size = Counter(spelt), Counter(pairwise(spelt)), len(spelt)

    def score(self, word: str) -> float:
        spelling = log(NEW_WORD)
        for pair in pairwise(f" {word} "):
            alone = self._letters[pair[1]] / self._size + NEW_LETTER
            following = self._pairs[pair] / (self._letters[pair[0]] or 1)
            spelling += log((1 - NEW_PAIR) * following + NEW_PAIR * alone)
        known = self.words.get(word)
        return log((1 - NEW_WORD) * known / self._total + exp(spelling)) if known else spelling


def detect(text: str, profiles: Iterable[tuple[str, Profile]]) -> list[Detection]:
    """Each language once, the likeliest first, and otherwise in the order given."""
    words = _words(text[:SAMPLE_CHARACTERS])[:SAMPLE_WORDS]
    scores: dict[str, float] = {}
    known: dict[str, set[str]] = {}
    for language, profile in profiles:
        score = sum(map(profile.score, words))
        scores[language] = max(score, scores.get(language, score))
        known.setdefault(language, set()).update(filter(profile.words.__contains__, words))
    found = [
        Detection(language, round(100 * share * len(known[language]) / (len(set(words)) or 1), 1), score)
        for (language, score), share in zip(scores.items(), _posteriors(scores), strict=True)
    ]
    return sorted(found, key=lambda detection: -detection.score)


def is_rather_in(lines: Sequence[str], language: Profile, other: Profile) -> bool:
    """Whether words from all over the lines are clearly of the first language."""
    words = _words(" ".join(line[:SAMPLE_CHARACTERS] for line in lines[:: len(lines) // SAMPLE_WORDS + 1]))
    best, rest = detect(
        " ".join(words[:: len(words) // SAMPLE_WORDS + 1]), [("other", other), ("own", language)]
    )
    return best.language == "own" and best.confidence >= CLEARLY and best.score > rest.score + CLEAR_LEAD


def _posteriors(scores: Mapping[str, float]) -> list[float]:
    weights = [exp(score - max(scores.values())) for score in scores.values()]
    return [weight / sum(weights) for weight in weights]


def _words(text: str) -> list[str]:
    return _WORD.findall(normalize("NFKC", text).lower())

"""Small random models, and the plain definitions that the real code is held to."""

import math
from collections import Counter, defaultdict

import numpy as np

from hcmt.components.lm.kneser_ney import estimate_language_model
from hcmt.components.lm.settings import LmSettings
from hcmt.text.vocabulary import Vocabulary
from tests.devices import machine


def random_sentences(seed, count=150, words=40):
    random = np.random.default_rng(seed)
    return [[f"w{rank % words}" for rank in random.zipf(1.5, random.integers(1, 12))] for _ in range(count)]


def estimate(sentences, order, scratch, vocabulary=None, extra_text=(), threads=1, memory=1 << 28):
    vocabulary = vocabulary or Vocabulary.from_sentences(sentences)
    text, settings = vocabulary.encode(sentences), LmSettings(order)
    return vocabulary, estimate_language_model(
        text,
        vocabulary,
        settings,
        extra_text,
        machine=machine(threads=threads, memory=memory),
        scratch=scratch,
    )


def plain_kneser_ney(sentences, order):
    """Returns `probability(history, word)`, as Chen and Goodman define it."""
    raw = Counter(
        tuple(padded[start : start + n])
        for padded in (["<s>", *sentence, "</s>"] for sentence in sentences)
        for n in range(1, order + 1)
        for start in range(len(padded) - n + 1)
    )
    extensions = Counter(ngram[1:] for ngram in raw)
    counts = {ngram: extensions[ngram] or raw[ngram] for ngram in raw if ngram != ("<s>",)}
    followers, discounts = defaultdict(dict), {}
    for ngram, count in counts.items():
        followers[ngram[:-1]][ngram[-1]] = count
    for n in range(1, order + 1):
        t = Counter(count for ngram, count in counts.items() if len(ngram) == n)
        found = [0]
        if t[1] and t[2] and t[3]:
            found = [k - (k + 1) * t[1] / (t[1] + 2 * t[2]) * t[k + 1] / t[k] for k in (1, 2, 3)]
        discounts[n] = [0, *found] if min(found) > 0 else [0, 0.5, 1, 1.5]

    def probability(history, word):
        history = tuple(history[max(len(history) - order + 1, 0) :])
        lower = probability(history[1:], word) if history else 1 / (len(followers[()]) + 1)
        seen, discount = followers[history], discounts[len(history) + 1]
        if not seen:
            return lower
        count, spared = seen.get(word, 0), sum(discount[min(count, 3)] for count in seen.values())
        return (count - discount[min(count, 3)] + spared * lower) / sum(seen.values())

    return probability


def plain_log_probs(probability, sentences):
    return [
        math.log(probability(["<s>", *sentence[:position]], word))
        for sentence in sentences
        for position, word in enumerate([*sentence, "</s>"])
    ]

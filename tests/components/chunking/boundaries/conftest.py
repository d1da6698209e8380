from types import SimpleNamespace

import numpy as np
import pytest

from hcmt.components.alignment.aligner import train_aligner
from hcmt.components.alignment.settings import AlignmentSettings
from hcmt.core.ragged import Ragged
from hcmt.text.classes import induce_classes
from hcmt.text.formats.lines import read_lines
from hcmt.text.vocabulary import Vocabulary
from tests.devices import machine

PHRASES = [(3,), (4, 5), (4, 5, 6), (4, 5, 5, 6, 7)]  # the classes of each kind of phrase's words
WORDS_PER_CLASS = 20


@pytest.fixture(scope="session")
def toy_corpus():
    """Phrases whose words stay in order while the phrases themselves are reversed."""

    def make(count, seed):
        random = np.random.default_rng(seed)
        sentences, links, sizes = [], [], []
        for _ in range(count):
            phrases = [PHRASES[kind] for kind in random.integers(len(PHRASES), size=random.integers(2, 5))]
            classes = np.concatenate(phrases)
            sentences.append(classes * WORDS_PER_CLASS + random.integers(WORDS_PER_CLASS, size=len(classes)))
            sizes += map(len, phrases)
            stops = len(classes) - np.cumsum([0, *map(len, phrases)])
            targets = np.concatenate([np.arange(a, b) for a, b in zip(stops[1:], stops, strict=False)])
            links.append(list(enumerate(targets)))
        return SimpleNamespace(
            words=Ragged.from_rows(sentences),
            links=Ragged.from_rows(links, np.int16),
            classes=np.arange(8 * WORDS_PER_CLASS, dtype=np.int32) // WORDS_PER_CLASS,
            phrase_sizes=sizes,
        )

    return make


@pytest.fixture(scope="session", params=[("news-de-en", "de"), ("coursera-en-zh", "zh")], ids=lambda p: p[0])
def real_corpus(request, real_data, tmp_path_factory):
    """The first 10,000 pairs of a corpus into English, aligned, with 50 word classes."""
    name, language = request.param
    sides = [list(read_lines(real_data / name / f"train.{side}"))[:10_000] for side in (language, "en")]
    sides = [[line.lower().split() for line in side] for side in sides]
    vocabularies = [Vocabulary.from_sentences(side) for side in sides]
    text = [vocabulary.encode(side) for vocabulary, side in zip(vocabularies, sides, strict=True)]
    scratch = tmp_path_factory.mktemp("scratch")
    aligner = train_aligner(*text, vocabularies, AlignmentSettings(), machine(), scratch)
    classes = induce_classes(text[0], len(vocabularies[0]), 50, seed=1)
    return SimpleNamespace(words=text[0], links=aligner.align(*text, threads=1), classes=classes)

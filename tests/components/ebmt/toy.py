"""Small example bases, random or written out."""

import numpy as np

from hcmt.components.alignment.lexicon import estimate_lexicon
from hcmt.components.ebmt.chunk_pairs import ChunkPairs
from hcmt.components.ebmt.dictionary import Dictionary
from hcmt.components.ebmt.examples import Examples
from hcmt.components.ebmt.fragments import ExampleBase
from hcmt.components.ebmt.settings import EbmtSettings
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.vocabulary import Vocabulary
from tests.search.toy import SOURCE_WORDS, TARGET_WORDS


def link_rows(rows):
    flat = [link for row in rows for link in row]
    return Ragged(np.array(flat, np.int16).reshape(-1, 2), offsets_of(list(map(len, rows))))


def random_starts(random, words):
    starts = random.random(len(words.values)) < 0.6
    starts[words.offsets[:-1][words.lengths > 0]] = True
    return starts


def random_links(random, source, target):
    shapes = zip(source.lengths, target.lengths, strict=True)
    return link_rows(
        [[link for link in np.ndindex(*shape) if random.random() < 1 / max(shape)] for shape in shapes]
    )


def random_pairs(random, count, longest):
    source, target = (
        Ragged.from_rows(random.choice(words, random.integers(1, longest + 1)) for _ in range(count))
        for words in (SOURCE_WORDS, TARGET_WORDS)
    )
    return source, target, random_links(random, source, target)


def example_base(source, target, links, starts=None, chunk_links=None, **settings):
    dictionary = Dictionary.of(estimate_lexicon(source, target, links), source.values.max() + 1)
    chunk_pairs = None if starts is None else ChunkPairs.of(source, target, starts, chunk_links)
    return ExampleBase(
        EbmtSettings(**settings), dictionary, Examples.of(source, target, links, dictionary), chunk_pairs
    )


def chunked(lines, vocabulary=None):
    """From lines such as "in the office | today": the vocabulary, the words and the chunks' first words."""
    rows = [line.replace("|", " ").split() for line in lines]
    starts = [not place for line in lines for chunk in line.split("|") for place in range(len(chunk.split()))]
    vocabulary = vocabulary or Vocabulary.from_sentences(rows)
    return vocabulary, vocabulary.encode(rows), np.array(starts)

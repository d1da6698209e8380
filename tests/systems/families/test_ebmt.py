from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hcmt.components.alignment.chunks import align_chunks
from hcmt.components.alignment.lexicon import estimate_lexicon
from hcmt.components.chunking.chunks import Chunks
from hcmt.components.lm.scoring import score_sentences
from hcmt.core.ragged import Ragged
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from hcmt.search.system import SearchSetup
from hcmt.systems.families.ebmt.system import ExampleSystem
from hcmt.translation.results import add_rates, share_of
from tests.components.ebmt.toy import chunked, example_base, link_rows, random_pairs, random_starts
from tests.search.stack.toy import UNPRUNED, distortion, phrase_orders
from tests.search.toy import language_model, random_source

LIMIT = 3


def with_chunks(source, starts):
    return replace(
        source, chunks=Chunks(source.words.with_values(np.zeros(len(starts), np.int32)), starts, ("C",))
    )


def toy(chunks, lengths, search=UNPRUNED):
    random = np.random.default_rng(3)
    pairs = random_pairs(random, 7, 3)
    starts = random_starts(random, pairs[0]), random_starts(random, pairs[1])
    chunking = (starts, align_chunks(*pairs[:2], starts, estimate_lexicon(*pairs), 2)) if chunks else ()
    system = ExampleSystem(example_base(*pairs, *chunking), LIMIT, SearchSetup([language_model(3)], search))
    weights = random.uniform(-0.1, 0.4, len(system.features.names))
    weights[-1], weights[system.features.names.index("unknown_words")] = 1, 0.02
    system.set_weights(weights)
    source = random_source(random, lengths)
    return system, with_chunks(source, random_starts(random, source.words)) if chunks else source


def best_by_enumeration(system, sentence):
    found, weights = (
        system.fragments(sentence),
        SimpleNamespace(**dict(zip(system.features.names, system.weights, strict=True))),
    )
    own = found.features @ system.weights[: found.features.shape[1]]
    options = {
        (word, word + 1): [([0], -100 * weights.unknown_words)] for word in range(len(sentence.copies))
    }
    for word, width, first, count in found.spans[found.spans[:, 3] > 0]:
        options[word, word + width] = [
            (found.targets[row].tolist(), own[row]) for row in range(first, first + count)
        ]
    derivations = []
    for spans, _ in phrase_orders(len(sentence.copies), LIMIT):
        partial = [([], weights.distortion * distortion(spans) + weights.rule_penalty * len(spans))]
        for span in spans:
            partial = [
                (words + more, score + gain)
                for words, score in partial
                for more, gain in options.get(span, [])
            ]
        derivations += partial
    texts = Ragged.from_rows(words for words, _ in derivations)
    scores = [score for _, score in derivations] - weights.word_penalty * texts.lengths
    return (scores + score_sentences(system.language_models[0], texts)).max()


@pytest.mark.parametrize("chunks", [False, True])
def test_unpruned_search_of_a_batch_equals_enumeration_of_each_sentence_alone(chunks):
    system, source = toy(chunks, [4, 0, 1, 3, 4, 2])
    expected = [best_by_enumeration(system, source.take(np.array([row]))) for row in range(len(source))]
    assert system.decode(source).scores == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("chunks", [False, True])
def test_each_word_of_a_long_sentence_is_translated_once(chunks):
    system, source = toy(chunks, [150], SearchSettings())
    steps = system.decode(source, derivations=True).steps.values
    assert sorted(word for start, end in steps[:, 2:4] for word in range(start, end)) == list(range(150))


def test_coverage_counts_a_type_once_over_all_batches():
    vocabulary, words, starts = chunked(["a b | c"])
    links = link_rows([[(0, 0)]])
    system = ExampleSystem(
        example_base(words, words, links, (starts, starts), links),
        0,
        SearchSetup([language_model(3)], UNPRUNED),
    )

    def coverage(line):
        _, sentence, opens = chunked([line], vocabulary)
        return system.coverage(
            [line.replace("|", "").split()], with_chunks(Source(sentence, sentence.values), opens)
        )

    rates = add_rates(coverage("a b | x | a"), coverage("a b | c y"))
    assert {name.removesuffix("_coverage"): share_of(rate) for name, rate in rates.items()} == {
        "word_type": 3 / 5,
        "word_token": 6 / 8,
        "chunk_type": 1 / 4,
        "chunk_token": 2 / 5,
        "multiword_chunk_type": 1 / 2,
        "multiword_chunk_token": 2 / 3,
    }

"""Small random translation problems, and their derivations by plain enumeration."""

import math
import tempfile
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

from hcmt.components.chunking.boundaries.spans import translation_span_tags
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.lm.kneser_ney import estimate_language_model
from hcmt.components.lm.scoring import score_sentences
from hcmt.components.lm.settings import LmSettings
from hcmt.core.ragged import Ragged
from hcmt.search.chart.features.boundaries import HardBoundaries, SoftBoundaries
from hcmt.search.chart.settings import ChartSettings
from hcmt.search.chart.system import ChartSystem
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from hcmt.search.system import SearchSetup
from hcmt.text.vocabulary import UNKNOWN, Vocabulary
from tests.devices import DeviceGuard, machine
from tests.rules import Rule, table_from_rules

X = -1
SOURCE_WORDS, TARGET_WORDS = range(3, 6), range(3, 8)
MAX_SPAN = 4
UNPRUNED = SearchSettings(beam=1500, candidates=1500, rule_limit=100, threshold=math.inf, margin=math.inf)


@cache
def language_model(order, seed=0):
    random = np.random.default_rng(seed)
    text = Ragged.from_rows(random.choice(TARGET_WORDS, random.integers(1, 8)) for _ in range(40))
    vocabulary = Vocabulary(f"t{word}" for word in TARGET_WORDS)
    with tempfile.TemporaryDirectory() as scratch:
        settings = LmSettings(order=order)
        return estimate_language_model(
            text, vocabulary, settings, machine=machine(memory=1 << 24), scratch=Path(scratch)
        )


def random_rules(random, count, most_children=2):
    """Rules with reordering, unlinked words and words with several links."""
    rules = []
    while len(rules) < count:
        source = [int(random.choice([X, X, *SOURCE_WORDS])) for _ in range(random.integers(1, 4))]
        children = source.count(X)
        if source == [X] or children > most_children:
            continue
        words = [place for place, symbol in enumerate(source) if symbol != X]
        target = [-1 - child for child in range(children)]
        target += random.choice(TARGET_WORDS, random.integers(not children, 3)).tolist()
        target = random.permutation(target).tolist()
        pairs = [(word, place) for word in words for place, symbol in enumerate(target) if symbol >= 0]
        links = [pair for pair in pairs if random.random() < 0.5] or pairs[: not children]
        rules.append(Rule(tuple(source), tuple(target), tuple(-3 * random.random(2)), tuple(links)))
    return rules


def random_source(random, lengths):
    words = Ragged.from_rows(
        random.choice([UNKNOWN, *SOURCE_WORDS], n, p=[0.1, 0.3, 0.3, 0.3]) for n in lengths
    )
    tags = np.log(random.dirichlet(np.ones(4), len(words.values))).astype(np.float32)
    return Source(words, np.zeros(len(words.values), np.int32), boundary_tags=tags)


def boundary_features(boundaries, table, max_span):
    return {"none": [], "soft": [SoftBoundaries(table, max_span)], "hard": [HardBoundaries()]}[boundaries]


def toy_system(
    rules, search=UNPRUNED, orders=(3,), boundaries="none", seed=0, features=(), swaps=False, **own
):
    models = [language_model(order, seed) for seed, order in enumerate(orders)]
    table = table_from_rules(rules, ("first", "second"))
    settings = RuleSettings(cohesion="none", max_span=MAX_SPAN)
    features = [*features, *boundary_features(boundaries, table, MAX_SPAN)]
    setup = SearchSetup(models, search, machine(**own), pair_scorer if swaps else None)
    system = ChartSystem(table, settings, ChartSettings(), setup, features)
    weights = np.random.default_rng(seed).uniform(0.1, 1, len(system.features.names))
    weights[system.features.names.index("unknown_words")] = 0.02
    system.set_weights(weights)
    return system


@dataclass(frozen=True)
class Derivation:
    words: tuple
    links: tuple
    sums: tuple  # the table's two features, rules, unknown words, glue
    uses: tuple = ()  # of each rule of the table: its span, its children's spans, and the rule


def apply(target, links, positions, children, sums, use=()):
    """`positions` has each source symbol's word, and `links` the links of the rule's words."""
    words, placed = [], []
    for place, symbol in enumerate(target):
        if isinstance(symbol, int) and symbol < 0:
            child = children[-1 - symbol]
            placed += [(source, len(words) + offset) for source, offset in child.links]
            words += child.words
        else:
            placed += [(positions[source], len(words)) for source, linked in links if linked == place]
            words.append(symbol)
    total = np.sum([sums, *(child.sums for child in children)], axis=0)
    uses = sum((child.uses for child in children), use)
    return Derivation(tuple(words), tuple(sorted(placed)), tuple(total), uses)


def placements(source, sentence, start, end):
    """Each way to lay the symbols over the span, as a (start, end) for each."""
    if not source or start == end:
        yield from [()] * (not source and start == end)
        return
    stops = range(start + 1, end + 1) if source[0] == X else [start + 1] * bool(sentence[start] == source[0])
    for stop in stops:
        for rest in placements(source[1:], sentence, stop, end):
            yield ((start, stop), *rest)


def all_derivations(rules, sentence):
    @cache
    def span(start, end):
        found = []
        for rule in rules:
            for spans in placements(rule.source, sentence, start, end):
                gaps = [at for at, symbol in zip(spans, rule.source, strict=True) if symbol == X]
                slots, use = [span(*at) for at in gaps], (((start, end), gaps, rule),)
                positions, sums = [at[0] for at in spans], (*rule.features, 1, 0, 0)
                found += [
                    apply(rule.target, rule.links, positions, below, sums, use) for below in product(*slots)
                ]
        if end == start + 1 and not found:
            return [apply([f"copy {start}"], [(0, 0)], [start], [], (0, 0, 1, -100, 0))]
        return found

    @cache
    def prefix(end):
        if end == 0:
            return [Derivation((), (), (0, 0, 2, 0, 0))]  # the rules for <s> and </s>
        splits = range(max(end - MAX_SPAN, 0), end)
        pairs = (pair for start in splits for pair in product(prefix(start), span(start, end)))
        return [apply((-1, -2), (), (), pair, (0, 0, 1, 0, 1)) for pair in pairs]

    return prefix(len(sentence))


def boundary_scores(tags, links):
    """The feature of each alignment of one sentence, from the tags that training would give it."""
    copies = Ragged.from_rows([[3] * len(tags)] * len(links))
    labels = translation_span_tags(copies, links).reshape(len(links), len(tags))
    return tags[np.arange(len(tags)), labels].sum(axis=1)


def enumerate_translations(system, rules, source, span_values=lambda uses: []):
    """Of a one-sentence source: each translation's best score and its features, best first."""
    derivations = all_derivations(rules, source.words[0].tolist())
    words = [tuple(-1 - int(w[5:]) if isinstance(w, str) else w for w in d.words) for d in derivations]
    text = Ragged.from_rows([max(word, UNKNOWN) for word in row] for row in words)
    sums = np.array([derivation.sums for derivation in derivations])
    columns = [sums[:, :2], -2 - text.lengths, sums[:, 2:], [span_values(d.uses) for d in derivations]]
    columns += [score_sentences(model, text) for model in system.language_models]
    if "pbc" in system.features.names:
        links = Ragged.from_rows([derivation.links for derivation in derivations], np.int16)
        columns.append(boundary_scores(source.boundary_tags, links.with_values(links.values.reshape(-1, 2))))
    features = np.column_stack(columns)
    scores = features @ system.weighted.weights
    best = {}
    for index in np.argsort(-scores):
        best.setdefault(words[index], (scores[index], features[index]))
    return best


def pair_scorer(source, reach):
    """A stand-in for the order model, whose values depend on both words and on their distance."""
    words, distances = source.words.values, np.arange(1, max(reach, 1) + 1)
    later = words.take(np.arange(len(words))[:, None] + distances, mode="clip") if len(words) else 0
    scores = pair_score(words[:, None], later, distances)
    return np.stack([scores, np.ones_like(scores)], axis=2, dtype=np.float32)


def pair_score(word, later, distance):
    return np.sin(3 * word + 7 * later + distance)


def first_links(links, length):
    """Each source symbol's place: its first link's, or else that of the next linked one, or of the last."""
    linked = sorted({symbol for symbol, _ in links}) or [None]
    owners = [
        next((other for other in linked[:-1] if other >= symbol), linked[-1]) for symbol in range(length)
    ]
    return [min((place for symbol, place in links if symbol == owner), default=0) for owner in owners]


def swap_values(sentence, places):
    """The order model's two features, from a dict of each word's place in the translation."""
    swapped = [(a, b) for a, b in combinations(sorted(places), 2) if places[a] > places[b]]
    return [sum(pair_score(sentence[a], sentence[b], b - a) for a, b in swapped), len(swapped)]


def checked_lists(system, source, expected):
    """The decoder's 25-best list and the tuner's, once they and the 1-best have the enumerated scores."""
    scores = [score for score, _ in expected.values()]
    with DeviceGuard():
        assert system.decode(source, features=False).scores == pytest.approx(scores[:1], abs=1e-3)
        lists = system.decode(source, k=25), system.tuning_decoder(source)(system.weights, 25)
    for found in lists:
        assert found.scores == pytest.approx(scores[:25], abs=1e-3)
    return lists

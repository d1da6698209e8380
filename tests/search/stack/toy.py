"""Small random phrase tables, and their derivations by plain enumeration of the definitions."""

import math
from functools import cache
from itertools import combinations, pairwise, permutations, product

import numpy as np

from hcmt.components.grammar.table import STRUCTURAL_TARGETS
from hcmt.components.lm.scoring import score_sentences
from hcmt.core.ragged import Ragged
from hcmt.search.settings import SearchSettings
from hcmt.search.stack.phrases import PhraseSystem
from hcmt.search.stack.settings import DynamicSettings
from hcmt.search.system import SearchSetup
from hcmt.systems.families.dynamic import DynamicSystem
from hcmt.text.vocabulary import UNKNOWN
from tests.devices import machine
from tests.rules import Rule, rules_of, table_from_rules
from tests.search.toy import SOURCE_WORDS, TARGET_WORDS, first_links, language_model, pair_scorer, swap_values

UNPRUNED = SearchSettings(beam=30_000, candidates=10_000, rule_limit=100, threshold=math.inf)
FIRST_RULE = len(STRUCTURAL_TARGETS)


def random_phrases(random, count):
    rules = []
    for _ in range(count):
        source = random.choice(SOURCE_WORDS, random.choice([1, 2, 2, 2, 3, 3])).tolist()
        target = random.choice(TARGET_WORDS, random.integers(1, 4)).tolist()
        links = [link for link in np.ndindex(len(source), len(target)) if random.random() < 0.5]
        rules.append(Rule(tuple(source), tuple(target), tuple(-3 * random.random(2)), tuple(links)))
    return rules


def boundary_scorer(words):
    return np.array([0.3, 0, 0, 0.15, 0.6, 0.8], np.float32)[words.values]


def toy_system(rules, order=3, search=UNPRUNED, orders=(3,), oriented=False, seed=0, swaps=False, **own):
    """`order` is a distortion limit or DynamicSettings. Some weights are negative."""
    random = np.random.default_rng(seed)
    table = table_from_rules(rules, ("first", "second"))
    models = [language_model(length, seed) for seed, length in enumerate(orders)]
    orientations, setup = None, SearchSetup(models, search, machine(**own), pair_scorer if swaps else None)
    if oriented:
        orientations = -2 * random.random((len(table), 6), np.float32)
        orientations[:FIRST_RULE] = 0
    if isinstance(order, DynamicSettings):
        by_word = -2 * random.random((SOURCE_WORDS.stop, 6)) if order.reordering == "msd" else None
        system = DynamicSystem(table, order, boundary_scorer, setup, orientations, by_word)
        system.by_word = by_word
    else:
        system = PhraseSystem(table, order, setup, orientations)
    names = system.features.names
    weights = random.uniform(-0.1, 0.4, len(names))
    weights[-len(orders) :], weights[names.index("unknown_words")] = 1, 0.02
    system.set_weights(weights)
    return system


def cuts(start, end):
    """Each way to cut a span into parts."""
    for count in range(end - start):
        for inner in combinations(range(start + 1, end), count):
            yield list(pairwise([start, *inner, end]))
    yield from [[]] * (start == end)


def within_limit(spans, limit):
    """No jump is longer than the limit, nor would the jump back to the first gap be."""
    for index, (start, end) in enumerate(spans):
        gap = min(left for left, _ in spans[index:])
        if abs(start - (spans[index - 1][1] if index else 0)) > limit or (start != gap and end - gap > limit):
            return False
    return True


def distortion(spans):
    return -sum(abs(start - end) for (_, end), (start, _) in pairwise([(0, 0), *spans]))


def orientation_sums(spans, own_scores, next_scores):
    sums = np.zeros(6)
    for index, (before, span) in enumerate(pairwise([(0, 0), *spans])):
        turn = 0 if span[0] == before[1] else 1 if span[1] == before[0] else 2
        sums[turn] += own_scores[index][turn]
        sums[3 + turn] += next_scores[index - 1][3 + turn] if index else 0
    return list(sums)


def phrase_orders(length, limit):
    for parts in cuts(0, length):
        yield from ((spans, []) for spans in permutations(parts) if within_limit(spans, limit))


def chunk_orders(system, sentence):
    """Each order of phrases that some order of chunks gives, with that order's chunk features."""
    settings, apart = system.order, boundary_scorer(Ragged.from_rows([sentence]))
    for chunks in cuts(0, len(sentence)):
        if any(end - start > settings.max_length for start, end in chunks):
            continue
        ends = {end for _, end in chunks}
        cost = sum(math.log(p if word + 1 in ends else 1 - p) for word, p in enumerate(apart[:-1].tolist()))
        for order in permutations(range(len(chunks))):
            units, spans = [(index, index + 1) for index in order], [chunks[index] for index in order]
            waiting = [max(order[: done + 1]) + 1 - done for done in range(len(order))]
            if not within_limit(units, settings.distortion_limit):
                continue
            if settings.max_open and max(waiting, default=0) > settings.max_open:
                continue
            features = [cost, len(chunks), distortion(units)]
            if system.by_word is not None:
                firsts = [system.by_word[sentence[start]] for start, _ in spans]
                features += orientation_sums(
                    spans, firsts, [system.by_word[sentence[end - 1]] for _, end in spans]
                )
            steps = (1, -1) if settings.direction == "both" else (1,)
            inside = [{tuple(parts[::step]) for parts in cuts(*span) for step in steps} for span in spans]
            yield from ((sum(parts, ()), features) for parts in product(*inside))


def enumerate_translations(system, sentence):
    """Each translation's best score, with that derivation's features and links; best first."""
    rules, orientations = list(enumerate(rules_of(system.table), FIRST_RULE)), system.options.orientations

    @cache
    def options(start, end):
        found = [(number, rule) for number, rule in rules if rule.source == tuple(sentence[start:end])]
        return found or [(0, Rule((), (-1 - start,), (0, 0), ((0, 0),)))] * (end == start + 1)

    chunked = isinstance(system.order, DynamicSettings)
    texts, rows, links = [], [], []
    for spans, chunk_features in (
        chunk_orders(system, sentence) if chunked else phrase_orders(len(sentence), system.order)
    ):
        for chosen in product(*(options(*span) for span in spans)):
            words, linked = (), []
            for (start, _), (_, rule) in zip(spans, chosen, strict=True):
                linked += [[start + source, len(words) + target] for source, target in rule.links]
                words += rule.target
            row = [sum(rule.features[column] for _, rule in chosen) for column in range(2)]
            row += [-len(words), len(spans), -100 * sum(word < 0 for word in words), distortion(spans)]
            if len(orientations):
                scores = [orientations[number] for number, _ in chosen]
                row += orientation_sums(spans, scores, scores)
            row += chunk_features
            if "order" in system.features.names:
                places = {
                    word: (step, place)
                    for step, ((start, end), (_, rule)) in enumerate(zip(spans, chosen, strict=True))
                    for word, place in enumerate(first_links(rule.links, end - start), start)
                }
                row += swap_values(sentence, places)
            texts.append(words), rows.append(row), links.append(sorted(linked))
    text = Ragged.from_rows([max(word, UNKNOWN) for word in words] for words in texts)
    features = np.column_stack([rows, *(score_sentences(model, text) for model in system.language_models)])
    scores, best = features @ system.weights, {}
    for index in np.argsort(-scores):
        best.setdefault(texts[index], (scores[index], features[index], links[index]))
    return best

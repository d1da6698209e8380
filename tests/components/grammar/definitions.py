"""Rule extraction read straight from its definitions, and small corpora to try it on."""

from collections import Counter, defaultdict
from itertools import combinations, pairwise, product
from math import exp, log, prod
from statistics import mean
from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.links import AlignedText
from hcmt.components.chunking.chunks import Chunks
from hcmt.components.grammar.extraction import extract_rules
from hcmt.components.grammar.table import ANY_LABEL
from hcmt.core.ragged import Ragged
from tests.devices import machine
from tests.rules import label_of

TYPES = ("NP", "VP", "IN", "VBD", "VBZ", "VBN")


class Pair(NamedTuple):
    source: list
    target: list
    links: list
    chunks: list  # (type, start, stop)


def random_pairs(seed, count=14, longest=7, words=3):
    random = np.random.default_rng(seed)
    pairs = [Pair([], [], [], [])]
    for _ in range(count):
        size, other = random.integers(1, longest + 1, 2).tolist()
        near = [(i, i * other // size + random.choice([-1, 0, 0, 0, 1])) for i in [*range(size), size // 2]]
        links = sorted({(i, int(j)) for i, j in near if 0 <= j < other and random.random() < 0.7})
        cuts = [0]
        while cuts[-1] < size:
            cuts.append(min(cuts[-1] + int(random.choice([1, 1, 2, 3])), size))
        chunks = [(TYPES[random.integers(2)], start, stop) for start, stop in pairwise(cuts)]
        source, target = (random.integers(3, 3 + words, length).tolist() for length in (size, other))
        pairs.insert(random.integers(len(pairs)), Pair(source, target, links, chunks))
    return pairs + pairs[:3]


def arrays_of(pairs):
    source, target = Ragged.from_rows(p.source for p in pairs), Ragged.from_rows(p.target for p in pairs)
    return source, target, Ragged.from_rows((p.links for p in pairs), np.int16)


def extract(pairs, settings, folder, threads=1, memory=1 << 30, run=None):
    tags = [[(TYPES.index(t), i == a) for t, a, b in pair.chunks for i in range(a, b)] for pair in pairs]
    types = Ragged.from_rows([kind for kind, _ in row] for row in tags)
    chunks = Chunks(types, np.array([opens for row in tags for _, opens in row], bool), TYPES)
    return extract_rules(
        AlignedText(*arrays_of(pairs)),
        settings,
        chunks,
        folder,
        machine(threads=threads, memory=memory),
        run=run,
    )


def phrase_pairs(pair, settings):
    def spans(words, aligned, slack):
        for start, stop in combinations(range(len(words) + 1), 2):
            inside = [i for i in aligned if start <= i < stop]
            if inside and stop - start <= settings.max_span:
                unaligned = max(min(inside) - start, stop - 1 - max(inside))
                yield from [range(start, stop)] if unaligned <= slack else []

    sources = spans(pair.source, [i for i, _ in pair.links], settings.max_unaligned_source)
    targets = spans(pair.target, [j for _, j in pair.links], settings.max_unaligned_target)
    return [(s, t) for s, t in product(sources, targets) if all((i in s) == (j in t) for i, j in pair.links)]


def ways_to_cut(pair, phrase, phrases, settings):
    source, target = phrase
    inner = [(s, t) for s, t in phrases if set(s) < set(source) and set(t) <= set(target)]
    inner = [gap for gap in inner if len(gap[0]) >= settings.min_nonterminal_width]
    distance = 0 if settings.adjacent_nonterminals else 1
    ways = longer = [()]
    for _ in range(settings.max_nonterminals):
        longer = [
            (*gaps, (s, t))
            for gaps in longer
            for s, t in inner
            if all(s.start - left.stop >= distance and not set(t) & set(other) for left, other in gaps)
        ]
        ways = ways + longer
    for gaps in ways:
        words = set(source).difference(*(s for s, _ in gaps))
        enough = len(words & {i for i, _ in pair.links}) >= settings.min_aligned_words
        touch = any(left.stop == right.start for (left, _), (right, _) in pairwise(gaps))
        if touch and not settings.words_beside_adjacent and len(words) + len(gaps) > 2:
            continue
        if len(words) + len(gaps) <= settings.max_source_symbols and (enough or not gaps):
            yield gaps


def label(pair, span, settings):
    touched = [chunk for chunk in pair.chunks if chunk[1] < span.stop and chunk[2] > span.start]
    if settings.partial_chunks or (touched[0][1], touched[-1][2]) == (span.start, span.stop):
        return label_of(touched[0][0], touched[-1][0] if len(touched) > 1 else None, TYPES)
    return None


def spell(pair, phrase, gaps, labels, head):
    """The rule and its links."""
    sides, places = [], []
    for side, words in enumerate((pair.source, pair.target)):
        symbols, place = [], {}
        for position in phrase[side]:
            child = next((k for k, gap in enumerate(gaps) if position in gap[side]), None)
            if child is None:
                symbols.append(words[position])
            elif position == gaps[child][side].start:
                symbols.append(-1 - child if side else -1 - 2 * labels[child])
            place[position] = len(symbols) - 1
        sides.append(tuple(symbols))
        places.append(place)
    links = {(places[0][i], places[1][j]) for i, j in pair.links if i in phrase[0]}
    return (sides[0] + (() if head is None else (-2 - 2 * head,)), sides[1]), tuple(sorted(links))


class Tally:
    """The counts of one grammar."""

    def __init__(self):
        self.alignments, self.pairs = defaultdict(Counter), defaultdict(set)
        self.sources, self.targets = Counter(), Counter()

    def add(self, instances, line, settings):
        for rule, links in instances:
            count = 1 / len(instances) if settings.counting == "shared" else 1
            self.alignments[rule][links] += count
            self.pairs[rule].add(line)
            self.sources[rule[0]] += count
            self.targets[target_side(rule)] += count

    def count(self, rule):
        return self.alignments[rule].total()

    def totals(self, rule):
        return np.array([self.sources[rule[0]], self.targets[target_side(rule)]])


def target_side(rule):
    slots = [symbol for symbol in rule[0] if symbol < 0]
    return tuple(symbol if symbol >= 0 else slots[-1 - symbol] for symbol in rule[1])


def without_labels(rule):
    return tuple(max(symbol, -1) for symbol in rule[0] if symbol >= 0 or symbol % 2), rule[1]


def tally(pairs, settings):
    plain, labelled = Tally(), Tally()
    for line, pair in enumerate(pairs):
        phrases = phrase_pairs(pair, settings)
        for phrase in phrases:
            ways = list(ways_to_cut(pair, phrase, phrases, settings))
            plain.add([spell(pair, phrase, gaps, [ANY_LABEL] * 3, None) for gaps in ways], line, settings)
            head = label(pair, phrase[0], settings) if settings.cohesion == "rules" else None
            if settings.cohesion == "slots" or head is not None:
                named = [(gaps, [label(pair, s, settings) for s, _ in gaps]) for gaps in ways]
                cohesive = [spell(pair, phrase, *way, head) for way in named if None not in way[1]]
                labelled.add(cohesive, line, settings)
    return plain, labelled


def expected_rules(pairs, settings):
    """For each rule, its features but the lexical ones, and its alignments' counts. No discounts."""
    plain, labelled = tally(pairs, settings)
    tight, smooth = settings.cohesion == "rules", settings.labels != "exact"
    expected, labelled_totals = {}, Counter()
    for rule in labelled.alignments:
        labelled_totals[without_labels(rule)] += labelled.count(rule)

    def add(rule, own, probabilities, seen, **features):
        children = [symbol for symbol in rule[1] if symbol < 0]
        features |= dict(
            zip(("target_given_source", "source_given_target"), map(log, probabilities), strict=True)
        )
        features |= {"rarity": exp(1 - seen), "hierarchical": bool(children)}
        features["reorders"] = children != sorted(children, reverse=True)
        if seen >= settings.min_count or not children:
            expected[rule] = defaultdict(float, features), own.alignments[rule]

    for rule in plain.alignments:
        gapped = min(rule[1]) < 0
        if settings.cohesion == "none" or settings.labels == "soft" or (not gapped and (tight or smooth)):
            probabilities = plain.count(rule) / plain.totals(rule)
            add(
                rule,
                plain,
                probabilities,
                len(plain.pairs[rule]),
                fallback=not gapped,
                label_mismatch=gapped or tight,
            )
    for rule in labelled.alignments:
        count, totals, base = labelled.count(rule), labelled.totals(rule), without_labels(rule)
        if not smooth:
            add(rule, labelled, count / totals, len(labelled.pairs[rule]))
        elif rule != base and (settings.labels == "smoothed" or len(labelled.pairs[rule]) > 1):
            prior = settings.label_smoothing
            probabilities = (count + prior * plain.count(base) / plain.totals(base)) / (totals + prior)
            share = log(count / labelled_totals[base])
            add(rule, labelled, probabilities, len(plain.pairs[base]), labels_given_rule=share)
    return expected


def word_pairs(pairs):
    """Counts of linked words; an unaligned word is paired with None."""
    counts = Counter()
    for source, target, links, _ in pairs:
        counts.update((source[i], target[j]) for i, j in links)
        counts.update((word, None) for i, word in enumerate(source) if all(i != link[0] for link in links))
        counts.update((None, word) for j, word in enumerate(target) if all(j != link[1] for link in links))
    return counts


def lexical_weight(counts, sides, links, side):
    """Koehn's weight of `sides[side]` given the other side, as a logarithm."""

    def probability(word, given):
        total = sum(count for words, count in counts.items() if words[1 - side] == given)
        return counts[(given, word) if side else (word, given)] / total

    weights = []
    for position, word in enumerate(sides[side]):
        partners = [sides[1 - side][link[1 - side]] for link in links if link[side] == position]
        weights += [mean(probability(word, given) for given in partners or [None])] if word >= 0 else []
    return log(prod(weights))

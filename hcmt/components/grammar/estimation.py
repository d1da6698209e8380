"""The third step of extraction: counted rules to scored and pruned parts of the table.

Rules that are too rare to keep still count in the denominators. A lexical weight is that of the rule's most
frequent alignment. A smoothed labelled probability is (c + a p) / (c(side) + a), where p is that of the
unlabelled rule and a is `label_smoothing`.
"""

from typing import NamedTuple

import numpy as np

from hcmt.components.alignment.lexicon import NULL, Lexicon
from hcmt.components.grammar.assembly import TablePart, write_part
from hcmt.components.grammar.corpus import load_corpus
from hcmt.components.grammar.counting import (
    RARE_COUNT,
    RARE_RULE,
    RARE_SIDE,
    TARGET_COUNT,
    TARGET_RULES,
    rare_columns,
    side_keys,
)
from hcmt.components.grammar.files import Partition, read_partition
from hcmt.components.grammar.grouping import group, ranks_in_runs, run_starts
from hcmt.components.grammar.instances import (
    COLUMNS,
    COUNT,
    COUNT_UNIT,
    LABELS,
    PAIRS,
    PATTERN,
    POSITION_SHIFT,
    RULE,
    SOURCE_SITE,
    SpeltRules,
    has_nonterminals,
    spell,
    take_rows,
)
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.smoothing import RuleCounts, smoothed_counts
from hcmt.components.grammar.table import child_symbol
from hcmt.components.grammar.trie import PAD
from hcmt.core.sorting import sort_order


class Estimation(NamedTuple):
    partition: Partition
    rare: Partition  # the short rows of the same source sides
    settings: RuleSettings
    classes: np.ndarray  # the whole grammar's `count_classes`, unlabelled and labelled


class RuleEstimates(NamedTuple):
    """What the counts say of each rule."""

    forward: np.ndarray  # p(target | source)
    backward: np.ndarray  # p(source | target)
    pairs: np.ndarray  # the sentence pairs that hold it
    label_share: np.ndarray  # p(labels | rule)
    labelled: np.ndarray  # bool


def estimate_rules(job: Estimation) -> TablePart:
    """Score the rules of some source sides, under all their labels, and write the best as a part."""
    settings, folder = job.settings, job.partition.folder
    rows = np.asfortranarray(read_partition(job.partition, COLUMNS))
    evidence = _evidence(rows, read_partition(job.rare, rare_columns(settings)), job.classes, settings)

    kept = np.flatnonzero(_is_wanted(rows, evidence, settings))
    kept = kept[sort_order([rows[kept, SOURCE_SITE] >> POSITION_SHIFT])]  # to read the corpus in order
    rows = take_rows(rows, kept)
    sides = side_keys(rows)
    spelling = spell(load_corpus(folder), rows, settings)
    features = _features(RuleEstimates(*(column[kept] for column in evidence)), spelling, settings)

    order = _ranked(sides, features, rows[:, RULE])
    order = order[ranks_in_runs(sides[order]) < settings.max_rules_per_source]
    name = f"part-{job.partition.first_bucket}"
    return write_part(folder / name, spelling, features, order, run_starts(sides[order]), rows[:, PATTERN])


def _ranked(sides: np.ndarray, features: np.ndarray, rule_keys: np.ndarray) -> np.ndarray:
    """Sides in the order of their keys, however those were partitioned; in each, the best rule first."""
    order = sort_order([sides])
    side_numbers = np.cumsum(ranks_in_runs(sides[order]) == 0)
    shared = np.bincount(side_numbers)[side_numbers] > 1
    rivals = order[shared]
    costs = _cost(features[rivals, 0]), _cost(features[rivals, 2] + features[rivals, 3])
    order[shared] = rivals[sort_order([side_numbers[shared], *costs, rule_keys[rivals]])]
    return order


def _cost(log_probabilities: np.ndarray) -> np.ndarray:
    """Integers that rise as the float32 values fall."""
    return np.abs(log_probabilities).view(np.int32)


def _totals(keys: np.ndarray, counts: np.ndarray, rare_keys: np.ndarray, rare: np.ndarray) -> np.ndarray:
    """(2, rule): the sum of counts, and the number of rules, that have its key, rare ones included."""
    groups = group(np.concatenate([keys, rare_keys]))
    sums = groups.sums(np.concatenate([counts, rare[:, RARE_COUNT]])), groups.sums()
    return np.stack([values[groups.of_row[: len(keys)]] for values in sums])


def _evidence(
    rows: np.ndarray, rare: np.ndarray, classes: np.ndarray, settings: RuleSettings
) -> RuleEstimates:
    counts, pairs, labelled = rows[:, COUNT].astype(np.float64), rows[:, PAIRS].copy(), rows[:, LABELS] != 0
    side_counts, side_rules = _totals(side_keys(rows), counts, rare[:, RARE_SIDE], rare)
    source_counts, target_counts = side_counts / COUNT_UNIT, rows[:, TARGET_COUNT] / COUNT_UNIT
    rules = RuleCounts(counts / COUNT_UNIT, pairs, side_rules, rows[:, TARGET_RULES])
    smoothed = smoothed_counts(rules, classes[0], settings.smoothing)
    if settings.cohesion != "none":
        smoothed = np.where(labelled, smoothed_counts(rules, classes[1], settings.smoothing), smoothed)
    forward, backward = np.minimum(smoothed / source_counts, 1), np.minimum(smoothed / target_counts, 1)
    label_share = np.ones(len(rows))
    if settings.cohesion != "none" and settings.labels != "exact":
        forms = group(rows[:, RULE])  # a rule's one unlabelled form and its labelled ones
        plain_rows = forms.first_rows.copy()  # if that one is rare, any other will be dropped as well
        plain_rows[forms.of_row[~labelled]] = np.flatnonzero(~labelled)
        own = np.flatnonzero(labelled)
        plain, prior = plain_rows[forms.of_row[own]], settings.label_smoothing
        for probabilities, totals in (forward, source_counts[own]), (backward, target_counts[own]):
            probabilities[own] = (totals * probabilities[own] + prior * probabilities[plain]) / (
                totals + prior
            )
        rare = rare[rare[:, RARE_RULE] != 0] if settings.labels == "soft" else np.zeros((0, 3), np.int64)
        label_share[own] = counts[own] / _totals(rows[own, RULE], counts[own], rare[:, RARE_RULE], rare)[0]
        pairs[own] = pairs[plain]
    return RuleEstimates(forward, backward, pairs, label_share, labelled)


def _is_wanted(rows: np.ndarray, evidence: RuleEstimates, settings: RuleSettings) -> np.ndarray:
    with_gaps = has_nonterminals(rows[:, SOURCE_SITE])
    wanted = ~with_gaps | (evidence.pairs >= settings.min_count)
    if settings.cohesion == "none":
        return wanted
    if settings.labels == "soft":
        return wanted & (~evidence.labelled | (rows[:, PAIRS] > 1))
    return wanted & (evidence.labelled | ~with_gaps)


def _features(evidence: RuleEstimates, spelling: SpeltRules, settings: RuleSettings) -> np.ndarray:
    shapes = spelling.patterns[:, 0]
    with_gaps = (shapes & (shapes - 1)) != 0
    columns = {
        "target_given_source": lambda: np.log(evidence.forward),
        "source_given_target": lambda: np.log(evidence.backward),
        "lexical_target_given_source": lambda: spelling.lexical[:, 0],
        "lexical_source_given_target": lambda: spelling.lexical[:, 1],
        "rarity": lambda: np.exp(1.0 - np.minimum(evidence.pairs, 20)),  # no denormal numbers
        "hierarchical": lambda: with_gaps,
        "reorders": lambda: _reorders(spelling.targets),
        "labels_given_rule": lambda: np.log(evidence.label_share),
        "label_mismatch": lambda: ~evidence.labelled & (with_gaps | (settings.cohesion == "rules")),
        "fallback": lambda: ~evidence.labelled & ~with_gaps,
    }
    features = np.empty((len(shapes), len(settings.feature_names)), np.float32)
    for column, name in enumerate(settings.feature_names):
        features[:, column] = columns[name]()
    return features


def _reorders(targets: np.ndarray) -> np.ndarray:
    """Some child stands before one that precedes it in the source."""
    rules, positions = np.nonzero((targets < 0) & (targets != PAD))
    misplaced = targets[rules, positions] != child_symbol(0) - ranks_in_runs(rules)
    return np.bincount(rules[misplaced], minlength=len(targets)) > 0


def word_rules(
    lexicon: Lexicon, translated: np.ndarray, classes: np.ndarray, settings: RuleSettings
) -> tuple[SpeltRules, np.ndarray]:
    """Rules for the source words not in `translated`, from their links, discounted as if seen once."""
    sources, targets = lexicon.source_words, lexicon.target_words
    entries = np.flatnonzero((sources != NULL) & (targets != NULL) & ~np.isin(sources, translated))
    forward, backward = lexicon.target_given_source, lexicon.source_given_target
    entries = entries[np.lexsort((-backward[entries], -forward[entries], sources[entries]))]
    entries = entries[ranks_in_runs(sources[entries]) < settings.word_rules]
    forward, backward = forward[entries], backward[entries]

    spelling = SpeltRules.blank(len(entries), settings)
    spelling.sources[:, 0], spelling.targets[:, 0] = sources[entries], targets[entries]
    spelling.patterns[:, :2] = 0b10, 0b1
    spelling.lexical[:] = np.log([forward, backward]).T
    ones = np.ones(len(entries), np.int64)
    peers = classes[0] if classes[0].any() else classes[1]
    discount = smoothed_counts(RuleCounts(ones, ones, ones, ones), peers, settings.smoothing)
    evidence = RuleEstimates(
        discount * forward, discount * backward, ones, ones, np.zeros(len(entries), bool)
    )
    return spelling, _features(evidence, spelling, settings)

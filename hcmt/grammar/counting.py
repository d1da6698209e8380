"""The first two steps of extraction: sentences to instances, and instances to counted rules."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from hcmt.grammar.corpus import AlignedCorpus, load_corpus
from hcmt.grammar.files import Partition, read_partition, spill
from hcmt.grammar.grouping import Groups, group, row_keys
from hcmt.grammar.instances import (
    COLUMNS,
    COUNT,
    COUNT_UNIT,
    LABELS,
    PAIRS,
    PATTERN,
    RULE,
    SOURCE,
    SOURCE_SITE,
    TARGET,
    Instances,
    find_instances,
    has_nonterminals,
    spell,
)
from hcmt.grammar.phrases import PAIR, SOURCE_START, SOURCE_STOP, phrase_pairs
from hcmt.grammar.settings import RuleSettings
from hcmt.grammar.smoothing import count_classes
from hcmt.grammar.table import NO_LABEL

# In a counted rule, two columns change their meaning: its target side's count, and number of rules.
TARGET_COUNT, TARGET_RULES = TARGET, PATTERN


class Shard(NamedTuple):
    folder: Path
    start: int  # sentence pairs
    stop: int
    settings: RuleSettings
    max_rows: int


def spill_instances(shard: Shard) -> list[str]:
    """Write a shard's instances to files, by target side, and return the files' names."""
    corpus, settings = load_corpus(shard.folder), shard.settings
    phrases = phrase_pairs(corpus, shard.start, shard.stop, settings)
    widths = phrases[:, SOURCE_STOP] - phrases[:, SOURCE_START]
    may_be_gap, labelled = widths >= settings.min_nonterminal_width, np.zeros(len(phrases), bool)
    capacity = shard.max_rows
    if settings.cohesion != "none":
        labelled = corpus.labels[phrases[:, SOURCE_START], widths - 1] != NO_LABEL
        capacity = (capacity + 1) // 2  # an instance can give two rows
    if settings.cohesion == "slots" and settings.labels == "exact":
        may_be_gap &= labelled
    names: list[str] = []
    for instances in find_instances(phrases, may_be_gap, labelled, settings, capacity):
        rows, origins = _rows_of(corpus, instances, labelled, settings)
        rules = rows[:, RULE] ^ rows[:, LABELS]
        rows[group(rules ^ row_keys(phrases[:, [PAIR]])[origins]).first_rows, PAIRS] = 1
        names.append(f"instances-{shard.start}-{len(names)}")
        spill(shard.folder / names[-1], rows, _merge(rows, group(rules ^ rows[:, PATTERN])), TARGET)
    return names


def _rows_of(
    corpus: AlignedCorpus, instances: Instances, labelled: np.ndarray, settings: RuleSettings
) -> tuple[np.ndarray, np.ndarray]:
    """The unlabelled rows that the settings need, then the labelled ones; and each row's phrase pair."""
    everything = np.ones(len(instances.phrases), bool)
    with_gaps = has_nonterminals(instances.sites[:, 0])
    cohesive = instances.cohesive
    if settings.cohesion == "none":
        plain, with_labels = everything, ~everything
    elif settings.cohesion == "rules":
        cohesive = cohesive & labelled[instances.phrases]
        plain, with_labels = ~with_gaps if settings.labels == "exact" else everything, cohesive
    elif settings.labels == "exact":
        plain, with_labels = ~everything, cohesive
    else:
        plain, with_labels = everything, cohesive & with_gaps

    chosen = np.append(np.flatnonzero(plain), np.flatnonzero(with_labels))
    origins, split = instances.phrases[chosen], np.count_nonzero(plain)
    rows = np.zeros((len(chosen), COLUMNS), np.int64)
    rows[:, SOURCE_SITE:] = instances.sites.take(chosen, axis=0)
    rows[split:, LABELS] = 1
    if settings.counting == "whole":
        rows[:, COUNT] = COUNT_UNIT
    else:
        for kind, sharers in (
            (slice(split), instances.phrases),
            (slice(split, None), instances.phrases[cohesive]),
        ):
            rows[kind, COUNT] = np.maximum(COUNT_UNIT // np.bincount(sharers)[origins[kind]], 1)
    spell(corpus, rows, settings, keep=False)
    return rows, origins


def _merge(rows: np.ndarray, groups: Groups) -> np.ndarray:
    """Add each group's counts up in its first row, and return those rows."""
    for column in COUNT, PAIRS:
        rows[groups.first_rows, column] = groups.sums(rows[:, column])
    return groups.first_rows


def count_rules(partition: Partition) -> tuple[str, np.ndarray]:
    """Merge the instances of some target sides into rules, and write those to a file, by source side.

    Returns its name, and the `count_classes` of its unlabelled rules and of its labelled ones.
    """
    rows = read_partition(partition, COLUMNS)
    rule_keys = rows[:, RULE] ^ rows[:, LABELS]
    rules, alignments = group(rule_keys), group(rule_keys ^ rows[:, PATTERN])
    counts, pairs = rules.sums(rows[:, COUNT]), rules.sums(rows[:, PAIRS])

    # A rule is spelt from the earliest instance of its most frequent alignment.
    owners, frequencies = rules.of_row[alignments.first_rows], alignments.sums(rows[:, COUNT])
    highest = np.zeros(len(counts))
    np.maximum.at(highest, owners, frequencies)
    best = frequencies == highest[owners]
    chosen = np.full(len(counts), len(rows))
    np.minimum.at(chosen, owners[best], alignments.first_rows[best])

    targets = group(rows[chosen, TARGET])
    rows[chosen, COUNT], rows[chosen, PAIRS] = counts, pairs
    rows[chosen, TARGET_COUNT], rows[chosen, TARGET_RULES] = targets.totals(counts), targets.totals()
    name = f"rules-{partition.first_bucket}"
    spill(partition.folder / name, rows, chosen, SOURCE)
    labelled = rows[chosen, LABELS] != 0
    return name, np.stack(
        [count_classes(counts[kind] / COUNT_UNIT, pairs[kind]) for kind in (~labelled, labelled)]
    )

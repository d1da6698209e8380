"""The first two steps of extraction: sentences to instances, and instances to counted rules."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.corpus import AlignedCorpus, load_corpus
from hcmt.components.grammar.files import BUCKET_BITS, Partition, read_partition, spill, spill_batches
from hcmt.components.grammar.grouping import Groups, group, row_keys
from hcmt.components.grammar.instances import (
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
    TARGET_SITE,
    Instances,
    find_instances,
    has_nonterminals,
    spell,
    take_rows,
)
from hcmt.components.grammar.phrases import PAIR, SOURCE_START, SOURCE_STOP, phrase_pairs
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.smoothing import count_classes
from hcmt.components.grammar.table import NO_LABEL
from hcmt.core.compiled import tight_kernel

# In a counted rule, two columns change their meaning: its target side's count, and number of rules.
TARGET_COUNT, TARGET_RULES = TARGET, PATTERN

# Most rules are too rare to be kept. They still add to totals, for which a short row is enough. Its last
# column, the RULE of a labelled rule and otherwise 0, is there only with soft labels.
RARE_SIDE, RARE_COUNT, RARE_RULE = range(3)

# On disk an instance is a tally and its two sites. A tally packs a bit for labels, PAIRS and COUNT.
INSTANCE_COLUMNS = 3
PAIRS_SHIFT, LABELS_SHIFT = 44, 62
BATCH_ROWS = 1 << 15  # these stay in the cache, and their tallies cannot overflow


class Shard(NamedTuple):
    folder: Path
    start: int  # sentence pairs
    stop: int
    settings: RuleSettings
    max_rows: int


class Counting(NamedTuple):
    partition: Partition
    settings: RuleSettings


class Counted(NamedTuple):
    rules: str  # the names of two files
    rare_rules: str
    classes: np.ndarray  # the `count_classes` of the unlabelled rules, and of the labelled ones


def rare_columns(settings: RuleSettings) -> int:
    return RARE_RULE + (settings.cohesion != "none" and settings.labels == "soft")


def side_keys(rows: np.ndarray) -> np.ndarray:
    """Hashes of source sides with their labels, each in the same bucket as its SOURCE."""
    return rows[:, SOURCE] ^ rows[:, LABELS] >> BUCKET_BITS


def spill_instances(shard: Shard) -> list[str]:
    """Write a shard's instances to files, by target side, and return the files' names."""
    folder, start, stop, settings, max_rows = shard
    batches = instance_batches(load_corpus(folder), start, stop, settings, max_rows)
    return spill_batches(folder, f"instances-{start}", batches, max_rows)


def instance_batches(
    corpus: AlignedCorpus, start: int, stop: int, settings: RuleSettings, max_rows: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The instances of some sentence pairs as they are on disk, with the hashes of their target sides."""
    phrases = phrase_pairs(corpus, start, stop, settings)
    pair_keys = row_keys(phrases[:, [PAIR]])
    widths = phrases[:, SOURCE_STOP] - phrases[:, SOURCE_START]
    may_be_gap, labelled = widths >= settings.min_nonterminal_width, np.zeros(len(phrases), bool)
    capacity = min(max_rows, BATCH_ROWS)
    if settings.cohesion != "none":
        labelled = corpus.labels[phrases[:, SOURCE_START], widths - 1] != NO_LABEL
        capacity = (capacity + 1) // 2  # an instance can give two rows
    if settings.cohesion == "slots" and settings.labels == "exact":
        may_be_gap &= labelled
    for instances in find_instances(phrases, may_be_gap, labelled, settings, capacity):
        rows, origins = _rows_of(corpus, instances, labelled, settings)
        rules = rows[:, RULE] ^ rows[:, LABELS]
        rows[group(rules ^ pair_keys[origins]).first_rows, PAIRS] = 1
        alike = group(rules ^ rows[:, PATTERN])
        tallies = (rows[:, LABELS][alike.first_rows] != 0) << LABELS_SHIFT
        np.add.at(tallies, alike.of_row, rows[:, PAIRS] << PAIRS_SHIFT | rows[:, COUNT])
        *sites, keys = (rows[:, column][alike.first_rows] for column in (SOURCE_SITE, TARGET_SITE, TARGET))
        yield np.stack([tallies, *sites], axis=1), keys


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
    rows = np.zeros((len(chosen), COLUMNS), np.int64, order="F")
    rows[:, SOURCE_SITE:] = instances.sites.take(chosen, axis=0)
    rows[split:, LABELS] = 1
    if settings.counting == "whole":
        rows[:, COUNT] = COUNT_UNIT
    else:
        first = instances.phrases[0]
        for kind, sharers in (
            (slice(split), instances.phrases),
            (slice(split, None), instances.phrases[cohesive]),
        ):
            shares = np.maximum(COUNT_UNIT // np.maximum(np.bincount(sharers - first), 1), 1)
            rows[kind, COUNT] = shares[origins[kind] - first]
    spell(corpus, rows, settings, keep=False)
    return rows, origins


def _read_instances(partition: Partition, settings: RuleSettings) -> np.ndarray:
    packed = read_partition(partition, INSTANCE_COLUMNS)
    rows = np.empty((len(packed), COLUMNS), np.int64, order="F")
    _unpack(packed, rows)
    spell(load_corpus(partition.folder), rows, settings, keep=False)
    return rows


@tight_kernel
def _unpack(packed: np.ndarray, rows: np.ndarray) -> None:
    for row in range(len(rows)):
        tally = packed[row, 0]
        rows[row, LABELS], rows[row, COUNT] = tally >> LABELS_SHIFT, tally & (1 << PAIRS_SHIFT) - 1
        rows[row, PAIRS] = (tally & (1 << LABELS_SHIFT) - 1) >> PAIRS_SHIFT
        rows[row, SOURCE_SITE], rows[row, TARGET_SITE] = packed[row, 1], packed[row, 2]


def count_rules(job: Counting) -> Counted:
    """Merge the instances of some target sides into rules, and write those to files, by source side."""
    partition, settings = job
    rows = _read_instances(partition, settings)
    rules = group(rows[:, RULE] ^ rows[:, LABELS])
    counts, pairs, firsts = rules.sums(rows[:, COUNT]), rules.sums(rows[:, PAIRS]), rules.first_rows
    targets, labelled = group(rows[:, TARGET][firsts]), (rows[:, LABELS] != 0)[firsts]
    rare = _is_rare(has_nonterminals(rows[:, SOURCE_SITE])[firsts], labelled, pairs, settings)
    dropped, kept = np.flatnonzero(rare), np.flatnonzero(~rare)
    short = [side_keys(rows)[firsts[dropped]], counts[dropped].astype(np.int64)]
    if rare_columns(settings) > RARE_RULE:
        short.append(rows[:, RULE][firsts[dropped]] * labelled[dropped])
    rare_rows = np.stack(short, axis=1)
    rows, sides = take_rows(rows, _usual_instances(rows, rules, ~rare)), targets.of_row[kept]
    rows[:, COUNT], rows[:, PAIRS] = counts[kept], pairs[kept]
    rows[:, TARGET_COUNT], rows[:, TARGET_RULES] = targets.sums(counts)[sides], targets.sums()[sides]
    counted = Counted(
        f"rules-{partition.first_bucket}",
        f"rare-{partition.first_bucket}",
        np.stack([count_classes(counts[kind] / COUNT_UNIT, pairs[kind]) for kind in (~labelled, labelled)]),
    )
    spill(partition.folder / counted.rules, np.ascontiguousarray(rows), rows[:, SOURCE])
    spill(partition.folder / counted.rare_rules, rare_rows, rare_rows[:, RARE_SIDE])
    return counted


def _usual_instances(rows: np.ndarray, rules: Groups, wanted: np.ndarray) -> np.ndarray:
    """For each wanted rule, the earliest instance of its most frequent alignment."""
    own = np.flatnonzero(wanted[rules.of_row])
    alignments = group(rows[:, RULE][own] ^ rows[:, LABELS][own] ^ rows[:, PATTERN][own])
    firsts, frequencies = own[alignments.first_rows], alignments.sums(rows[:, COUNT][own])
    owners, highest = rules.of_row[firsts], np.zeros(len(wanted))
    np.maximum.at(highest, owners, frequencies)
    best, chosen = frequencies == highest[owners], np.full(len(wanted), len(rows))
    np.minimum.at(chosen, owners[best], firsts[best])
    return chosen[wanted]


def _is_rare(
    with_gaps: np.ndarray, labelled: np.ndarray, pairs: np.ndarray, settings: RuleSettings
) -> np.ndarray:
    """Rules that are sure to be dropped. Unless labels are exact, `min_count` is of the unlabelled form."""
    rare = with_gaps & (pairs < settings.min_count)
    if settings.labels == "exact":
        return rare
    return np.where(labelled, (pairs == 1) & (settings.labels == "soft"), rare)

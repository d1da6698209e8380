"""From a parsed, word-aligned corpus to a tree-to-string rule table, scored as in Liu, Liu and Lin (2006).

The corpus is read twice, a block at a time: to count every rule by its hash, and to spell those kept.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from hcmt.alignment.lexicon import Lexicon, estimate_lexicon
from hcmt.chunking.labels import ANY_LABEL
from hcmt.core.errors import HcmtError
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.threads import thread_map
from hcmt.grammar.estimation import word_rules
from hcmt.grammar.ghkm import MAX_TARGET_SYMBOLS, AlignedTrees
from hcmt.grammar.grouping import group, ranks_in_runs, row_keys, sort_order
from hcmt.grammar.rules import RuleArrays, is_slot, table_from_arrays
from hcmt.grammar.settings import RuleSettings
from hcmt.grammar.smoothing import RuleCounts, count_classes, smoothed_counts
from hcmt.grammar.table import RuleTable
from hcmt.grammar.tree_settings import TreeSettings
from hcmt.grammar.trie import PAD, check_size, unpadded
from hcmt.parsing.trees import Trees

log = logging.getLogger(__name__)

# The fields of RuleSettings that tree-to-string rules obey.
SHARED_SETTINGS = (
    "labels", "max_unaligned_target", "smoothing", "min_count", "max_rules_per_source", "word_rules",
)  # fmt: skip
BLOCK_WORDS = 5_000  # so that a block's instances stay in the cache
_FEATURES = RuleSettings(cohesion="none", rarity_feature=True, shape_features=False)
Result = TypeVar("Result")


class _Hashed(NamedTuple):
    """A value for each instance."""

    sources: np.ndarray
    targets: np.ndarray  # labelled rules are counted apart from the others
    lexical: np.ndarray  # the sum of both log weights
    variables: np.ndarray  # bool


class _Spelt(NamedTuple):
    sources: np.ndarray  # (rule, leaf + 1), filled with PAD
    targets: np.ndarray  # (rule, MAX_TARGET_SYMBOLS), likewise
    lexical: np.ndarray  # (rule, 2)
    link_bits: np.ndarray  # (rule, leaf)


def extract_tree_rules(
    source: Ragged,
    target: Ragged,
    links: Ragged,
    trees: Trees,
    settings: TreeSettings,
    rules: RuleSettings,
    *,
    threads: int = 1,
) -> RuleTable:
    """The table's labels follow the trees' `label_names`, by which the input's trees must be numbered too."""
    if not np.array_equal(trees.tags.offsets, source.offsets):
        raise HcmtError("the trees are not those of the source text: they must match it word for word")
    if not len(links.values):
        raise HcmtError("no rule can be extracted, as the word alignment has no links: check the corpus")
    lexicon = estimate_lexicon(source, target, links)
    bounds = np.unique(np.searchsorted(source.offsets, np.arange(0, len(source.values), BLOCK_WORDS)))
    bounds = np.append(bounds[source.offsets[bounds] < len(source.values)], len(source)).tolist()

    def aligned(block: int) -> AlignedTrees:
        start, stop = bounds[block : block + 2]
        text = (rows.slice(start, stop) for rows in (source, target, links))
        return AlignedTrees(next(text), next(text), next(text), trees.slice(start, stop), settings)

    def hash_block(block: int) -> _Hashed:
        pairs = aligned(block)
        found = pairs.instances(rules)
        sources, labelled = pairs.sources(found), found.heads != ANY_LABEL
        targets = row_keys(np.column_stack([pairs.targets(found)[0], labelled]))
        lexical = pairs.lexical_weights(found, lexicon).sum(axis=1)
        return _Hashed(row_keys(sources), targets, lexical, np.count_nonzero(is_slot(sources), axis=1) > 0)

    def spell_block(block: int) -> _Spelt:
        pairs, (first, stop) = aligned(block), np.searchsorted(kept, offsets[block : block + 2])
        found = pairs.instances(rules).take(kept[first:stop] - offsets[block])
        targets, starts = pairs.targets(found)
        lexical = pairs.lexical_weights(found, lexicon)
        return _Spelt(pairs.sources(found), targets, lexical, pairs.link_bits(found, starts))

    hashed = list(_each_block("counting rules", hash_block, len(bounds) - 1, threads))
    offsets = offsets_of([len(block.sources) for block in hashed])
    check_size(int(offsets[-1]))
    kept, scores, classes = _estimate(_Hashed(*_concatenated(hashed)), rules)
    del hashed
    spelt = _Spelt(*_concatenated(list(_each_block("writing rules", spell_block, len(bounds) - 1, threads))))
    features = np.column_stack([scores[:, :2], spelt.lexical, scores[:, 2]])
    spelt, features = _with_word_rules(spelt, features, lexicon, classes, rules)
    log.info("kept %s rules", f"{len(features):,}")
    return _table(spelt, features, rules.labels == "soft")


def _each_block(title: str, function: Callable[[int], Result], count: int, threads: int) -> Iterator[Result]:
    with Progress(title, count, "blocks") as progress:
        for result in thread_map(function, range(count), threads):
            progress.advance()
            yield result


def _concatenated(parts: Sequence[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    return list(map(np.concatenate, zip(*parts, strict=True)))


def _estimate(found: _Hashed, settings: RuleSettings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """An instance of each rule kept, in order; its two log probabilities and rarity; the count classes.

    Each instance counts 1. A rule takes its links from the instance with the best lexical weights.
    """
    rules = group(found.sources ^ found.targets)
    counts, best = rules.sums(), np.full(len(rules.first_rows), -np.inf, np.float32)
    np.maximum.at(best, rules.of_row, found.lexical)
    chosen, candidates = np.zeros(len(best), np.int64), np.flatnonzero(found.lexical == best[rules.of_row])
    np.maximum.at(chosen, rules.of_row[candidates], candidates)
    sources, targets = group(found.sources[rules.first_rows]), group(found.targets[rules.first_rows])
    classes = count_classes(counts, counts)
    kept = np.flatnonzero(~found.variables[chosen] | (counts >= settings.min_count))
    costs = np.abs(best[kept]).view(np.int32)
    kept = kept[sort_order([sources.of_row[kept], -counts[kept], costs])]
    kept = kept[ranks_in_runs(sources.of_row[kept]) < settings.max_rules_per_source]
    kept = kept[np.argsort(chosen[kept])]
    own = counts[kept]
    evidence = RuleCounts(own.astype(np.float64), own, sources.totals()[kept], targets.totals()[kept])
    smoothed = smoothed_counts(evidence, classes, settings.smoothing)
    shares = (np.log(np.minimum(smoothed / side.totals(counts)[kept], 1)) for side in (sources, targets))
    scores = np.column_stack([*shares, np.exp(1.0 - np.minimum(own, 20))]).astype(np.float32)
    return chosen[kept], scores, classes


def _with_word_rules(
    spelt: _Spelt, features: np.ndarray, lexicon: Lexicon, classes: np.ndarray, settings: RuleSettings
) -> tuple[_Spelt, np.ndarray]:
    """Add the lexicon's translations of the words that have no rule of their own."""
    translated = spelt.sources[spelt.sources[:, 1] == PAD, 0]
    settings = replace(_FEATURES, smoothing=settings.smoothing, word_rules=settings.word_rules)
    words, word_features = word_rules(lexicon, translated, classes[None], settings)
    count = len(word_features)
    added = _Spelt(
        np.full((count, spelt.sources.shape[1]), PAD, np.int32),
        np.full((count, MAX_TARGET_SYMBOLS), PAD, np.int32),
        words.lexical,
        np.zeros((count, spelt.link_bits.shape[1]), np.int16),
    )
    added.sources[:, 0], added.targets[:, 0] = words.sources[:, 0], words.targets[:, 0]
    added.link_bits[:, 0] = 1
    return _Spelt(*_concatenated([spelt, added])), np.concatenate([features, word_features])


def _table(spelt: _Spelt, features: np.ndarray, soft_labels: bool) -> RuleTable:
    names, leaves = _FEATURES.feature_names, spelt.sources[:, :-1]
    if soft_labels:
        names += ("label_mismatch",)
        features = np.column_stack([features, (leaves == -1 - 2 * ANY_LABEL).any(axis=1)])
    kinds = (leaves >= 0) + np.int8(2) * is_slot(leaves)  # 0 past the last leaf, 1 a word, 2 a variable
    patterns = group(row_keys(np.hstack([kinds, spelt.link_bits])))
    arrays = RuleArrays(unpadded(spelt.sources), unpadded(spelt.targets), features, patterns.of_row)
    table = table_from_arrays(arrays, [], names)
    kinds, bits = kinds[patterns.first_rows], spelt.link_bits[patterns.first_rows]
    owners, *ends = np.nonzero(bits[:, :, None] >> np.arange(MAX_TARGET_SYMBOLS, dtype=np.int16) & 1)
    links = Ragged(np.stack(ends, axis=1).astype(np.int16), offsets_of(np.bincount(owners, None, len(bits))))
    slots = Ragged(kinds[kinds > 0].astype(np.int8) - 1, offsets_of((kinds > 0).sum(axis=1)))
    return replace(
        table,
        pattern_links=Ragged.concatenate([table.pattern_links, links]),
        pattern_slots=Ragged.concatenate([table.pattern_slots, slots]),
        max_children=int((kinds == 2).sum(axis=1).max(initial=0)),
    )

"""From a parsed, word-aligned corpus to a tree-to-string rule table, scored as in Liu, Liu and Lin (2006).

The corpus is read twice, a block at a time: to count every rule by its hash, and to spell those kept.
Between the steps, rows go through files, so that only a range of keys is ever in memory: instances by
target side, counted rules by source side, scored rules by block, and spelt rules by source side again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from hcmt.components.alignment.lexicon import Lexicon, estimate_lexicon
from hcmt.components.alignment.links import AlignedText
from hcmt.components.chunking.labels import ANY_LABEL
from hcmt.components.grammar.assembly import TablePart, write_part
from hcmt.components.grammar.estimation import word_rules
from hcmt.components.grammar.extraction import assemble_table, job_rows, run_step, scratch_in
from hcmt.components.grammar.files import Partition, Spilled, read_partition, spill, spill_batches
from hcmt.components.grammar.ghkm import MAX_TARGET_SYMBOLS, AlignedTrees
from hcmt.components.grammar.grouping import KEY_MASK, group, ranks_in_runs, row_keys, run_starts
from hcmt.components.grammar.instances import SpeltRules
from hcmt.components.grammar.rules import is_slot
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.smoothing import RuleCounts, count_classes, smoothed_counts
from hcmt.components.grammar.table import RuleTable, slot_symbol
from hcmt.components.grammar.tree_settings import TreeSettings
from hcmt.components.parsing.trees import Trees
from hcmt.core.errors import HcmtError
from hcmt.core.machine import ONE_CORE, Machine
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged
from hcmt.core.sorting import sort_order
from hcmt.core.threads import thread_map

# The fields of RuleSettings that tree-to-string rules obey.
SHARED_SETTINGS = (
    "labels", "max_unaligned_target", "smoothing", "min_count", "max_rules_per_source", "word_rules",
)  # fmt: skip
BLOCK_WORDS = 5_000  # so that a block's instances stay in the cache
BYTES_PER_ROW = 1_000  # of the largest job's working arrays at their peak
BLOCK_SHIFT = 32  # a *place* is a block's number, and below it an instance's number in that block
_FEATURES = RuleSettings(cohesion="none", rarity_feature=True, shape_features=False)

# `source` and `target` are hashes; labelled rules' targets differ from the others'. `lexical` is the sum of
# both log weights, and `first` the place of a rule's first instance.
_FOUND = [("source", "i8"), ("place", "i8"), ("lexical", "f4"), ("variables", "?")]
_INSTANCE = np.dtype([*_FOUND, ("target", "i8")])
_COUNTED = np.dtype(
    [*_FOUND, ("first", "i8"), ("count", "i4"), ("target_count", "i8"), ("target_rules", "i4")]
)
_SCORED = np.dtype([("source", "i8"), ("place", "i8"), ("scores", "f4", 3)])  # both directions, and rarity


def extract_tree_rules(
    text: AlignedText,
    trees: Trees,
    settings: TreeSettings,
    rules: RuleSettings,
    folder: Path,
    machine: Machine = ONE_CORE,
) -> RuleTable:
    """Save the table in `folder`, and return it. The machine changes no byte of it.

    Its labels follow the trees' `label_names`, by which the input's trees must be numbered too.
    """
    source, threads, memory = text.source, machine.threads, machine.memory
    if not np.array_equal(trees.tags.offsets, source.offsets):
        raise HcmtError("the trees are not those of the source text: they must match it word for word")
    if not len(text.links.values):
        raise HcmtError("no rule can be extracted, as the word alignment has no links: check the corpus")
    bounds = np.unique(np.searchsorted(source.offsets, np.arange(0, len(source.values), BLOCK_WORDS)))
    bounds = np.append(bounds[source.offsets[bounds] < len(source.values)], len(source)).tolist()
    lexicon = estimate_lexicon(*text)
    steps = _Steps(text, trees, bounds, lexicon, settings, rules)
    run, max_rows = partial(thread_map, threads=threads), job_rows(source, memory // threads // BYTES_PER_ROW)

    def use_up(title: str, step: Callable[[Partition], object], names: list[str]) -> list:
        spilled = Spilled.of(scratch, names)
        results = run_step(run, title, step, spilled.partitions(max_rows))
        spilled.remove()
        return results

    with scratch_in(folder) as scratch:
        names = spill_batches(scratch, "instances", steps.instances(threads), max_rows)
        counted = use_up("counting rules", _count, names)
        classes = sum((sizes for _, sizes in counted), count_classes(*np.zeros((2, 0))))
        names = use_up("scoring rules", partial(steps.score, classes), [name for name, _ in counted])
        parts = use_up("writing rules", steps.write, use_up("spelling rules", steps.spell, names))
        parts.append(steps.write_words(scratch / "words", parts, classes))
        return assemble_table(run, folder, parts, max_rows, steps.feature_names)


def _count(partition: Partition) -> tuple[str, np.ndarray]:
    """Each instance counts 1. A rule takes its links from the last instance with the best lexical weights."""
    found = read_partition(partition, _INSTANCE)
    rules = group(found["source"] ^ found["target"])
    counts, best = rules.sums(), np.full(len(rules.first_rows), -np.inf, np.float32)
    np.maximum.at(best, rules.of_row, found["lexical"])
    chosen, candidates = np.zeros(len(best), np.int64), np.flatnonzero(found["lexical"] == best[rules.of_row])
    np.maximum.at(chosen, rules.of_row[candidates], candidates)
    targets, rows = group(found["target"][chosen]), np.empty(len(chosen), _COUNTED)
    for field, _ in _FOUND:
        rows[field] = found[field][chosen]
    rows["first"], rows["count"] = found["place"][rules.first_rows], counts
    rows["target_count"], rows["target_rules"] = targets.totals(counts), targets.totals()
    return _spill(partition, "counted", rows, rows["source"]), count_classes(counts, counts)


def _spill(partition: Partition, kind: str, rows: np.ndarray, keys: np.ndarray) -> str:
    name = f"{kind}-{partition.first_bucket}"
    spill(partition.folder / name, rows, keys)
    return name


@dataclass(frozen=True, eq=False)
class _Steps:
    text: tuple[Ragged, Ragged, Ragged]  # the source, the target and the links
    trees: Trees
    bounds: list[int]  # the first sentence pair of each block, and the end
    lexicon: Lexicon
    settings: TreeSettings
    rules: RuleSettings

    @property
    def feature_names(self) -> tuple[str, ...]:
        return _FEATURES.feature_names + ("label_mismatch",) * (self.rules.labels == "soft")

    def instances(self, threads: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        with Progress("extracting rules", len(self.bounds) - 1, "blocks") as progress:
            for rows in thread_map(self._hash_block, range(len(self.bounds) - 1), threads):
                progress.advance()
                yield rows, rows["target"]

    def score(self, classes: np.ndarray, partition: Partition) -> str:
        rows = read_partition(partition, _COUNTED)
        sources = group(rows["source"])
        kept = np.flatnonzero(~rows["variables"] | (rows["count"] >= self.rules.min_count))
        costs = np.abs(rows["lexical"][kept]).view(np.int32)
        kept = kept[sort_order([sources.of_row[kept], -rows["count"][kept], costs, rows["first"][kept]])]
        kept = kept[ranks_in_runs(sources.of_row[kept]) < self.rules.max_rules_per_source]
        source_counts, source_rules = sources.totals(rows["count"])[kept], sources.totals()[kept]
        rows, scored = rows[kept], np.empty(len(kept), _SCORED)
        own = rows["count"].astype(np.int64)
        evidence = RuleCounts(own.astype(np.float64), own, source_rules, rows["target_rules"])
        smoothed = smoothed_counts(evidence, classes, self.rules.smoothing)
        shares = (
            np.log(np.minimum(smoothed / totals, 1)) for totals in (source_counts, rows["target_count"])
        )
        scored["scores"] = np.column_stack([*shares, np.exp(1.0 - np.minimum(own, 20))])
        scored["source"], scored["place"] = rows["source"], rows["place"]
        keys = (rows["place"] >> BLOCK_SHIFT) * (KEY_MASK // len(self.bounds))
        return _spill(partition, "scored", scored, keys)

    def spell(self, partition: Partition) -> str:
        scored = read_partition(partition, _SCORED)
        scored = scored[np.argsort(scored["place"])]
        blocks = np.split(scored, run_starts(scored["place"] >> BLOCK_SHIFT)[1:])
        rows = np.concatenate(list(map(self._spell_block, blocks)))
        return _spill(partition, "spelt", rows, rows["source"])

    def write(self, partition: Partition) -> TablePart:
        rows = read_partition(partition, self._spelt_row)
        order, features = sort_order([rows["source"]]), rows["features"]
        spelling = SpeltRules(rows["symbols"], rows["targets"], rows["pattern"], features[:, 2:4])
        folder, starts = (
            partition.folder / f"part-{partition.first_bucket}",
            run_starts(rows["source"][order]),
        )
        return write_part(folder, spelling, features, order, starts, row_keys(rows["pattern"]))

    def write_words(self, folder: Path, parts: list[TablePart], classes: np.ndarray) -> TablePart:
        """The lexicon's translations of the words that have no rule of their own."""
        settings = replace(
            _FEATURES, smoothing=self.rules.smoothing, word_rules=self.rules.word_rules,
            max_source_symbols=self.settings.max_leaves + 1, max_span=MAX_TARGET_SYMBOLS,
        )  # fmt: skip
        translated = np.concatenate([np.zeros(0, np.int32), *(part.words for part in parts)])
        spelling, features = word_rules(self.lexicon, translated, classes[None], settings)
        features = np.pad(features, ((0, 0), (0, len(self.feature_names) - features.shape[1])))
        order, alike = np.arange(len(features)), np.zeros(len(features), np.int64)
        return write_part(folder, spelling, features, order, run_starts(spelling.sources), alike)

    @property
    def _spelt_row(self) -> np.dtype:
        sides = [("symbols", "i4", (self.settings.max_leaves + 1,)), ("targets", "i4", (MAX_TARGET_SYMBOLS,))]
        rest = [("pattern", "i4", (1 + MAX_TARGET_SYMBOLS,)), ("features", "f4", (len(self.feature_names),))]
        return np.dtype([("source", "i8"), *sides, *rest])

    def _aligned(self, block: int) -> AlignedTrees:
        start, stop = self.bounds[block : block + 2]
        source, target, links = (rows.slice(start, stop) for rows in self.text)
        return AlignedTrees(source, target, links, self.trees.slice(start, stop), self.settings)

    def _hash_block(self, block: int) -> np.ndarray:
        pairs = self._aligned(block)
        found = pairs.instances(self.rules)
        sources, rows = pairs.sources(found), np.empty(len(found.heads), _INSTANCE)
        rows["source"], rows["variables"] = row_keys(sources), np.any(is_slot(sources), axis=1)
        rows["target"] = row_keys(np.column_stack([pairs.targets(found)[0], found.heads != ANY_LABEL]))
        rows["lexical"] = pairs.lexical_weights(found, self.lexicon).sum(axis=1)
        rows["place"] = (block << BLOCK_SHIFT) + np.arange(len(rows))
        return rows

    def _spell_block(self, scored: np.ndarray) -> np.ndarray:
        blocks, numbers = np.divmod(scored["place"], 1 << BLOCK_SHIFT)
        pairs, rows = self._aligned(int(blocks[0])), np.empty(len(scored), self._spelt_row)
        found = pairs.instances(self.rules).take(numbers)
        rows["source"], rows["symbols"] = scored["source"], pairs.sources(found)
        rows["targets"], starts = pairs.targets(found)
        leaves, scores = rows["symbols"][:, :-1], scored["scores"]
        rows["pattern"] = _patterns(leaves, pairs.link_bits(found, starts))
        mismatch = (leaves == slot_symbol(ANY_LABEL)).any(axis=1)
        features = np.column_stack(
            [scores[:, :2], pairs.lexical_weights(found, self.lexicon), scores[:, 2], mismatch]
        )
        rows["features"] = features[:, : len(self.feature_names)]
        return rows


def _patterns(leaves: np.ndarray, link_bits: np.ndarray) -> np.ndarray:
    """As in a `Spelling`, from (rule, leaf) symbols and the target positions that each is linked to."""
    slots, bits = np.asarray(is_slot(leaves)), 1 << np.arange(leaves.shape[1], dtype=np.int32)
    shapes = slots @ bits | 1 << np.count_nonzero(slots | (leaves >= 0), axis=1)
    return np.column_stack(
        [shapes, *((link_bits >> place & 1) @ bits for place in range(MAX_TARGET_SYMBOLS))]
    )

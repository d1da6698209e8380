"""The last step of extraction: parts to one table on disk, with one part in memory at a time."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.files import array_writer, write_array
from hcmt.components.grammar.grouping import group, row_keys
from hcmt.components.grammar.instances import SpeltRules
from hcmt.components.grammar.rules import pattern_rows, structural_patterns
from hcmt.components.grammar.table import STRUCTURAL_TARGETS, RuleTable
from hcmt.components.grammar.trie import PAD, SourceSides, side_order, unpadded, write_trie
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.storage import load_array, save_json

SAMPLES_PER_RANGE = 16


class TablePart(NamedTuple):
    """Some source sides with all their rules, in a folder."""

    folder: Path
    rules: int
    words: np.ndarray  # the source words that are a whole source side


def write_part(
    folder: Path,
    spelling: SpeltRules,
    features: np.ndarray,
    order: np.ndarray,
    side_starts: np.ndarray,
    pattern_keys: np.ndarray,
) -> TablePart:
    """Write the rules named in `order`; a new source side begins at each of its `side_starts`."""
    folder.mkdir(exist_ok=True)
    targets = unpadded(spelling.targets.take(order, axis=0))
    patterns = group(pattern_keys[order])
    symbols = spelling.sources.take(order[side_starts], axis=0)
    sides = np.empty((len(symbols), symbols.shape[1] + 2), np.int32)  # symbols, first rule, rule count
    sides[:, :-2], sides[:, -2], sides[:, -1] = symbols, side_starts, np.diff(side_starts, append=len(order))
    write_array(folder, "sides", sides.take(side_order(symbols), axis=0))
    write_array(folder, "targets", targets.values)
    write_array(folder, "target_lengths", targets.lengths.astype(np.int8))
    write_array(folder, "features", features.take(order, axis=0))
    write_array(folder, "patterns", patterns.of_row.astype(np.int32))
    write_array(folder, "pattern_bits", spelling.patterns.take(order[patterns.first_rows], axis=0))
    return TablePart(folder, len(order), symbols[(symbols[:, 1:2] == PAD).all(axis=1), 0])


class SideRange(NamedTuple):
    """The source sides from `low` up to `high`, in all parts; None is no bound."""

    folder: Path
    name: str
    parts: tuple[tuple[Path, int], ...]  # each one's folder and first rule
    low: np.ndarray | None
    high: np.ndarray | None


def side_ranges(folder: Path, parts: Sequence[TablePart], max_rows: int) -> list[SideRange]:
    """Cut the lexicographic order of source sides, by a sample, into ranges of about `max_rows`."""
    step = max(max_rows // SAMPLES_PER_RANGE // len(parts), 1)
    sample = np.concatenate([load_array(part.folder, "sides")[::step, :-2].copy() for part in parts])
    every = max(max_rows // step, 1)
    bounds = [None, *sample[side_order(sample)[every::every]], None]
    first_rules = len(STRUCTURAL_TARGETS) + offsets_of([part.rules for part in parts])
    places = tuple(zip((part.folder for part in parts), first_rules.tolist(), strict=False))
    return [SideRange(folder, f"sides-{i}", places, *bounds[i : i + 2]) for i in range(len(bounds) - 1)]


def merge_sides(job: SideRange) -> None:
    """Write a range's source sides in order, with their rules numbered as in the whole table."""
    pieces = []
    for folder, first_rule in job.parts:
        sides = load_array(folder, "sides")
        piece = sides[_place(sides, job.low, 0) : _place(sides, job.high, len(sides))].copy()
        piece[:, -2] += first_rule
        pieces.append(piece)
    sides = np.concatenate(pieces)
    write_array(job.folder, job.name, sides.take(side_order(sides[:, :-2]), axis=0))


def _place(sides: np.ndarray, bound: np.ndarray | None, default: int) -> int:
    """How many of the sorted sides come before `bound`."""
    if bound is None:
        return default
    record = np.dtype([("", np.int32)] * sides.shape[1])
    wanted = np.append(bound, [PAD, PAD]).astype(np.int32)
    return int(np.searchsorted(sides.view(record)[:, 0], wanted.view(record))[0])


def write_table(
    folder: Path, parts: Sequence[TablePart], ranges: Sequence[SideRange], feature_names: Sequence[str]
) -> RuleTable:
    """Write what `RuleTable.save` would. The ranges are already merged. Files go once they are read."""
    for part in parts:
        (part.folder / "sides.npy").unlink()

    def sorted_sides() -> Iterator[SourceSides]:
        for side_range in ranges:
            sides = load_array(side_range.folder, side_range.name)
            yield SourceSides(sides[:, :-2], sides[:, -2], sides[:, -1])

    with (
        array_writer(folder, "trie.nodes", np.int32, 3) as nodes,
        array_writer(folder, "trie.symbols", np.int32) as symbols,
    ):
        write_trie(sorted_sides, nodes, symbols)
    for side_range in ranges:
        (side_range.folder / f"{side_range.name}.npy").unlink()
    with ExitStack() as stack:
        targets = _RaggedWriter(stack, folder, "targets", np.int32)
        features = stack.enter_context(array_writer(folder, "features", np.float32, len(feature_names)))
        targets.append(Ragged.from_rows(STRUCTURAL_TARGETS))
        features.append(np.zeros((len(STRUCTURAL_TARGETS), len(feature_names))))
        for part in parts:
            lengths = load_array(part.folder, "target_lengths")
            targets.append(Ragged(load_array(part.folder, "targets"), offsets_of(lengths)))
            features.append(load_array(part.folder, "features"))
            for name in ("targets", "features"):
                (part.folder / f"{name}.npy").unlink()
    max_children = _write_patterns(folder, parts)
    save_json(folder, "table", {"features": feature_names, "max_children": max_children})
    return RuleTable.load(folder)


def _write_patterns(folder: Path, parts: Sequence[TablePart]) -> int:
    """Number the patterns as they first appear, and return the most nonterminals in one."""
    known_keys, known_numbers = np.array([-1]), np.array([-1])  # sorted by key; no key is negative
    count, max_children = len(STRUCTURAL_TARGETS), 0
    with ExitStack() as stack:
        patterns = stack.enter_context(array_writer(folder, "patterns", np.int32))
        all_links = _RaggedWriter(stack, folder, "pattern_links", np.int16, 2)
        all_slots = _RaggedWriter(stack, folder, "pattern_slots", np.int8)
        links, slots = pattern_rows(structural_patterns())
        patterns.append(np.arange(count))
        all_links.append(links)
        all_slots.append(slots)
        for part in parts:
            bits = load_array(part.folder, "pattern_bits")
            keys = row_keys(bits)
            places = np.searchsorted(known_keys, keys, side="right")
            numbers, new = known_numbers[places - 1], np.flatnonzero(known_keys[places - 1] != keys)
            numbers[new] = count + np.arange(len(new))
            count += len(new)
            patterns.append(numbers[load_array(part.folder, "patterns")])
            links, slots = _unpack_patterns(bits[new])
            all_links.append(links)
            all_slots.append(slots)
            max_children = max(max_children, int(np.bitwise_count(bits[:, 0]).max(initial=1)) - 1)
            new = new[np.argsort(keys[new])]
            known_keys = np.insert(known_keys, places[new], keys[new])
            known_numbers = np.insert(known_numbers, places[new], numbers[new])
    return max_children


def _unpack_patterns(bits: np.ndarray) -> tuple[Ragged, Ragged]:
    positions = np.arange(int(bits[:, 0].max(initial=1)).bit_length() - 1, dtype=np.int32)
    owners, sources, targets = np.nonzero(bits[:, None, 1:] >> positions[:, None] & 1)
    shapes = bits[:, :1] >> positions  # (pattern, source position)
    inside = shapes > 1
    return (
        Ragged(np.stack([sources, targets], axis=1), offsets_of(np.bincount(owners, minlength=len(bits)))),
        Ragged(shapes[inside] & 1, offsets_of(inside.sum(axis=1))),
    )


class _RaggedWriter:
    def __init__(self, stack: ExitStack, folder: Path, name: str, dtype: type, *row_shape: int) -> None:
        self._values = stack.enter_context(array_writer(folder, f"{name}.values", dtype, *row_shape))
        self._offsets = stack.enter_context(array_writer(folder, f"{name}.offsets", np.int64))
        self._offsets.append(np.zeros(1))

    def append(self, rows: Ragged) -> None:
        self._offsets.append(self._values.rows + rows.offsets[1:])
        self._values.append(rows.values)

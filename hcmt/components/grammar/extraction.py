"""From a word-aligned corpus to a rule table, by map, shuffle and reduce.

1. `spill_instances` cuts rules out of a shard of sentences, and files them by target side.
2. `count_rules` merges the instances of some target sides, and files the rules by source side.
3. `estimate_rules` scores and prunes the rules of some source sides.
4. `merge_sides` sorts a range of source sides, from which the trie is written.

Each is a function of one small argument and of files in a shared folder, and may run twice.
"""

import logging
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from hcmt.components.alignment.lexicon import Lexicon, estimate_lexicon
from hcmt.components.alignment.links import AlignedText
from hcmt.components.chunking.chunks import Chunks
from hcmt.components.grammar.assembly import TablePart, merge_sides, side_ranges, write_part, write_table
from hcmt.components.grammar.corpus import WIDEST_SPAN, remove_corpus, write_corpus
from hcmt.components.grammar.counting import (
    INSTANCE_COLUMNS,
    Counted,
    Counting,
    Shard,
    count_rules,
    spill_instances,
)
from hcmt.components.grammar.estimation import Estimation, estimate_rules, word_rules
from hcmt.components.grammar.files import Spilled, bucket_ranges
from hcmt.components.grammar.grouping import run_starts
from hcmt.components.grammar.instances import MAX_WORDS
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import STRUCTURAL_TARGETS, RuleTable
from hcmt.components.grammar.trie import check_size
from hcmt.core.errors import HcmtError
from hcmt.core.machine import ONE_CORE, Machine
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged
from hcmt.core.threads import blocks, thread_map

log = logging.getLogger(__name__)

Run = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # like `map`: results in order

BYTES_PER_ROW = 400  # of a job's working arrays at their peak, but for the symbols of its rules
BYTES_PER_SYMBOL = 16
RARE_ROWS_PER_ROW = 6  # so many short rows of rare rules need the memory of one whole row
CACHE_ROWS = 1 << 17  # small jobs run faster, until there are so many that their files are tiny
WAVES, LEAST_WAVE = 4, 16  # of the counting; and the jobs in one, which are to keep all workers busy


def extract_rules(
    text: AlignedText,
    settings: RuleSettings,
    chunks: Chunks | None,
    folder: Path,
    machine: Machine = ONE_CORE,
    run: Run | None = None,
) -> RuleTable:
    """Extract and score rules, save them in `folder`, and return the table, memory-mapped.

    `chunks` are the source's. A job for each of the machine's threads shares its memory;
    neither number changes a byte of the result.
    """
    source, threads = text.source, machine.threads
    chunks = None if settings.cohesion == "none" else chunks
    _check_corpus(source, text.target, settings, chunks)
    lexicon = estimate_lexicon(*text)
    run = run or partial(thread_map, threads=threads)
    row_bytes = BYTES_PER_ROW + BYTES_PER_SYMBOL * (settings.max_source_symbols + settings.max_span)
    max_rows = job_rows(source, machine.memory // threads // row_bytes)
    with scratch_in(folder) as scratch:
        write_corpus(scratch, text, lexicon, chunks, settings)
        shards = [
            Shard(scratch, *bounds, settings, max_rows) for bounds in _shards(source, max_rows, threads)
        ]
        return assemble_table(
            run, folder, _make_parts(run, shards, lexicon), max_rows, settings.feature_names
        )


def job_rows(source: Ragged, most: int) -> int:
    """How many rows a job takes, if `most` fit in its memory."""
    return max(min(most, max(CACHE_ROWS, len(source.values) // 12)), 1)


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    scratch = folder / "scratch"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def assemble_table(
    run: Run, folder: Path, parts: Sequence[TablePart], max_rows: int, feature_names: Sequence[str]
) -> RuleTable:
    """From parts that lie side by side in a scratch folder."""
    check_size(len(STRUCTURAL_TARGETS) + sum(part.rules for part in parts))
    ranges = side_ranges(parts[0].folder.parent, parts, 2 * max_rows)
    run_step(run, "sorting source sides", merge_sides, ranges)
    table = write_table(folder, parts, ranges, feature_names)
    log.info("kept %s rules", f"{len(table) - len(STRUCTURAL_TARGETS):,}")
    return table


def _check_corpus(source: Ragged, target: Ragged, settings: RuleSettings, chunks: Chunks | None) -> None:
    if max(settings.max_span, settings.max_source_symbols) > WIDEST_SPAN:
        raise HcmtError(f"to extract rules, set max_span and max_source_symbols to {WIDEST_SPAN} or less")
    if max(len(source.values), len(target.values)) >= MAX_WORDS:
        raise HcmtError(f"rules are extracted from fewer than {MAX_WORDS:,} words a side: use fewer pairs")
    if settings.cohesion == "none":
        return
    if chunks is None:
        raise HcmtError(
            f"cohesion={settings.cohesion} needs the source's chunks: give them, or set it to none"
        )
    if not np.array_equal(chunks.types.offsets, source.offsets):
        raise HcmtError("the chunks are not those of the source text: they must match it word for word")


def _shards(source: Ragged, max_rows: int, threads: int) -> list[tuple[int, int]]:
    """Ranges of sentence pairs with equal numbers of words, each worth a few files of instances."""
    words = max(min(max_rows // 4, len(source.values) // threads + 1), 1)
    cuts = np.searchsorted(source.offsets, np.arange(0, len(source.values), words))
    bounds = np.unique(np.append(cuts, len(source))).tolist()
    return list(zip(bounds, bounds[1:], strict=False))


def _make_parts(run: Run, shards: list[Shard], lexicon: Lexicon) -> list[TablePart]:
    names = list(chain.from_iterable(run_step(run, "extracting rules", spill_instances, shards)))
    if not names:
        raise HcmtError(
            "no rule can be extracted, as no sentence pair holds a phrase pair: "
            "check that the corpus is not empty, and that its word alignment has links"
        )
    scratch, _, _, settings, max_rows = shards[0]
    instances = Spilled.of(scratch, names)
    counted = _count(run, instances, settings, max_rows)
    classes = np.sum([found.classes for found in counted], axis=0)
    rules = Spilled.of(scratch, (found.rules for found in counted))
    rare = Spilled.of(scratch, (found.rare_rules for found in counted))
    jobs = [
        Estimation(rules.partition(*bounds), rare.partition(*bounds), settings, classes)
        for bounds in bucket_ranges(rules.offsets - (-rare.offsets // RARE_ROWS_PER_ROW), max_rows)
    ]
    parts = run_step(run, "scoring rules", estimate_rules, jobs)
    rules.remove()
    rare.remove()
    remove_corpus(scratch)

    spelling, features = word_rules(
        lexicon, np.concatenate([part.words for part in parts]), classes, settings
    )
    order, alike = np.arange(len(features)), np.zeros(len(features), np.int64)
    return [
        *parts,
        write_part(scratch / "words", spelling, features, order, run_starts(spelling.sources), alike),
    ]


def _count(run: Run, instances: Spilled, settings: RuleSettings, max_rows: int) -> list[Counted]:
    """In waves, from the last buckets on, so that the rules take the disk that their instances give back."""
    jobs = [Counting(partition, settings) for partition in instances.partitions(max_rows)]
    counted: list[Counted] = []
    waves = max(min(WAVES, len(jobs) // LEAST_WAVE), 1)
    with Progress("counting rules", len(jobs), "shards") as progress:
        for start, stop in reversed(blocks(len(jobs), -(-len(jobs) // waves))):
            for place, found in enumerate(run(count_rules, jobs[start:stop])):
                counted.insert(place, found)
                progress.advance()
            instances.cut_off(jobs[start].partition.first_bucket, 8 * INSTANCE_COLUMNS)
    instances.remove()
    return counted


def run_step(run: Run, title: str, function: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
    results = []
    with Progress(title, len(jobs), "shards") as progress:
        for result in run(function, jobs):
            results.append(result)
            progress.advance()
    return results

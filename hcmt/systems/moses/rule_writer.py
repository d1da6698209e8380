"""Writing an unlabelled table in Moses' text form. A line is joined from pieces that are spelt once."""

import gzip
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from hcmt.components.grammar.files import whole_file
from hcmt.components.grammar.table import (
    ANY_LABEL,
    FIRST_CHILD,
    FIRST_RULE,
    ROOT,
    RULE_COUNT,
    RuleTable,
    Trie,
    slot_symbol,
)
from hcmt.components.grammar.trie import source_sides
from hcmt.core.compiled import tight_kernel
from hcmt.core.errors import HcmtError
from hcmt.core.progress import Progress
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.core.threads import blocks
from hcmt.systems.moses.rule_reader import LEFT_SIDE_TOKEN, LOWEST_SCORE, SLOT_TOKEN
from hcmt.text.formats.escapes import escape
from hcmt.text.vocabulary import Vocabulary

BLOCK_SIDES = 50_000
HIGHEST_SCORE = 88.0  # the logarithm of nearly the largest float32
EXPONENTS = range(-44, 39)


def write_moses_rules(
    table: RuleTable,
    source_vocabulary: Vocabulary,
    target_vocabulary: Vocabulary,
    path: Path,
    keep: np.ndarray | None = None,
    *,
    hierarchical: bool | None = None,
) -> None:
    """Write the rules that `keep` marks, or all; gzipped if `path` ends in `.gz`.

    Scores are the exponentials of the features, in their order. Source sides with the same beginning are
    consecutive, as Moses' `CreateProbingPT` needs. Unless `hierarchical` says otherwise, a table with no
    nonterminal is written as a phrase table.
    """
    if table.trie.symbols.min() < slot_symbol(ANY_LABEL):
        raise HcmtError("Moses cannot use rules with chunk labels: export a model such as hiero")
    hierarchical = bool(hierarchical) or table.max_children > 0
    lines = _Lines(table, source_vocabulary, target_vocabulary, hierarchical)
    nodes = _depth_first(table.trie)
    nodes = nodes[table.trie.nodes[nodes, RULE_COUNT] > 0]
    first_children = np.ascontiguousarray(table.trie.nodes[:, FIRST_CHILD])
    with (
        whole_file(path) as file,
        gzip.GzipFile("", "wb", 1, file, mtime=0) if path.suffix == ".gz" else nullcontext(file) as output,
        Progress(f"writing {path.name}", len(nodes), "source sides") as progress,
    ):
        for start, stop in blocks(len(nodes), BLOCK_SIDES):
            firsts, counts = table.trie.nodes[nodes[start:stop]][:, [FIRST_RULE, RULE_COUNT]].T
            sides = np.repeat(np.arange(stop - start), counts)
            rules = (firsts - offsets_of(counts)[:-1])[sides] + np.arange(len(sides))
            if keep is not None:
                sides, rules = sides[keep[rules]], rules[keep[rules]]
            sources = source_sides(first_children, table.trie.symbols, nodes[start:stop]).take(sides)
            output.write(lines.text(sources, rules).data)
            progress.advance(stop - start)


def _depth_first(trie: Trie) -> np.ndarray:
    """All nodes, each before its descendants: the lexicographic order of their source sides."""
    first_children = trie.nodes[:, FIRST_CHILD]
    levels = [ROOT, ROOT + 1]
    while levels[-1] < len(trie.symbols):
        levels.append(int(first_children[levels[-1]]))
    inner_levels = list(zip(levels, levels[1:], levels[2:], strict=False))
    sizes = np.ones(len(trie.symbols), np.int32)  # of each node's subtree
    for start, stop, end in reversed(inner_levels):
        sizes[start:stop] += np.diff(offsets_of(sizes[stop:end])[first_children[start : stop + 1] - stop])
    places = np.zeros(len(sizes), np.int32)
    for start, stop, end in inner_levels:
        before, firsts = offsets_of(sizes[stop:end]), first_children[start : stop + 1] - stop
        places[stop:end] = (
            np.repeat(places[start:stop] + 1 - before[firsts[:-1]], np.diff(firsts)) + before[:-1]
        )
    order = np.empty_like(places)
    order[places] = np.arange(len(places))
    return order


class _Lines:
    def __init__(self, table: RuleTable, source: Vocabulary, target: Vocabulary, hierarchical: bool) -> None:
        self._table = table
        self._texts: list[bytes] = []
        side_end = f"{LEFT_SIDE_TOKEN} ||| " if hierarchical else "||| "
        self._slot, self._side_end, self._scores_end, self._line_end = range(4)
        self._add([f"{SLOT_TOKEN} ", side_end, "|||", "\n"])
        self._source = self._add(f"{escape(word)} " for word in source.words)
        self._target = self._add(f"{escape(word)} " for word in target.words)
        self._leading = self._add(f"{digits // 1000}.{digits % 1000:03}" for digits in range(10_000))
        self._trailing = self._add(f"{digits:03}" for digits in range(1000))
        self._exponent = self._add(f"e{power} " if power else " " for power in EXPONENTS) - EXPONENTS[0]
        links = table.pattern_links.values.astype(np.int64)
        width = int(links.max()) + 1
        first_link = self._add(f" {left}-{right}" for left in range(width) for right in range(width))
        self._links = table.pattern_links.with_values(first_link + links[:, 0] * width + links[:, 1])
        text = np.frombuffer(b"".join(self._texts), np.uint8)
        self._pieces = Ragged(text, offsets_of(np.fromiter(map(len, self._texts), np.int64)))
        self._lengths = self._pieces.lengths

    def _add(self, texts: Iterable[str]) -> int:
        first = len(self._texts)
        self._texts += map(str.encode, texts)
        return first

    def text(self, sources: Ragged, rules: np.ndarray) -> np.ndarray:
        pieces = _side_by_side(list(self._columns(sources, rules)))
        text = np.empty(self._lengths[pieces].sum(), np.uint8)
        _join(self._pieces.values, self._pieces.offsets, pieces, text)
        return text

    def _columns(self, sources: Ragged, rules: np.ndarray) -> Iterator[Ragged]:
        def each(piece: int) -> Ragged:
            return Ragged(np.full(len(rules), piece), np.arange(len(rules) + 1))

        for side, first_word in (sources, self._source), (self._table.targets.take(rules), self._target):
            yield side.with_values(np.where(side.values < 0, self._slot, first_word + side.values))
            yield each(self._side_end)
        scores = self._scores(self._table.features[rules])
        yield Ragged(scores.ravel(), np.arange(len(rules) + 1) * 3 * len(self._table.feature_names))
        yield each(self._scores_end)
        yield self._links.take(self._table.patterns[rules])
        yield each(self._line_end)

    def _scores(self, features: np.ndarray) -> np.ndarray:
        """(rule, feature, 3) pieces that spell each exponential to seven digits."""
        powers = np.clip(features.astype(np.float64), LOWEST_SCORE, HIGHEST_SCORE) / np.log(10)
        exponents = np.floor(powers).astype(np.int64)
        digits = np.minimum(np.rint(10 ** (powers - exponents + 6)), 9_999_999).astype(np.int64)
        parts = self._leading + digits // 1000, self._trailing + digits % 1000, self._exponent + exponents
        return np.stack(parts, axis=2)


def _side_by_side(columns: list[Ragged]) -> np.ndarray:
    """The values of each column's first row, then of each one's second, and so on."""
    places = np.sum([column.offsets for column in columns], axis=0)
    values, places = np.empty(places[-1], np.int64), places[:-1]
    for column in columns:
        shifts = np.repeat(places - column.offsets[:-1], column.lengths)
        values[shifts + np.arange(len(shifts))] = column.values
        places = places + column.lengths
    return values


@tight_kernel
def _join(characters: np.ndarray, offsets: np.ndarray, pieces: np.ndarray, text: np.ndarray) -> None:
    length = 0
    for piece in pieces:
        for position in range(offsets[piece], offsets[piece + 1]):
            text[length] = characters[position]
            length += 1

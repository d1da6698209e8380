"""Phrase boundaries (He, Meng and Yu 2010): as a score, or as a bar on the spans that cross one.

The score is of the tags that training would give to the derivation's own word links, so it is exact. Glue and
default rules are exempt from the bar, so that every sentence is translated.
"""

from pathlib import Path

import numpy as np

from hcmt.components.chunking.boundaries.spans import B, E, M, S
from hcmt.components.grammar.table import RuleTable
from hcmt.core.compiled import kernel
from hcmt.core.storage import load_array, save_array
from hcmt.search.chart.features.join_patterns import Patterns, tabulate_patterns
from hcmt.search.chart.features.joins import JoinTables, join_gains
from hcmt.search.chart.features.span import SpanFeature
from hcmt.search.chart.matching import ANY_RULE, LABELLED_SLOT, PLAIN_SLOT, Spans
from hcmt.search.chart.spans import ends_chunk, inside_one_chunk
from hcmt.search.source import Source


class SoftBoundaries(SpanFeature):
    """Its value depends on how a rule's children were built, so the kernels keep a state for it."""

    weights = {"pbc": 0.015}

    def __init__(self, table: RuleTable, max_span: int) -> None:
        self._table, self._max_span = table, max_span
        self._patterns: Patterns | None = None

    @property
    def patterns(self) -> Patterns:
        if self._patterns is None:
            self._patterns = tabulate_patterns(self._table, self._max_span)
        return self._patterns

    def join_tables(self, source: Source) -> JoinTables:
        assert source.boundary_tags is not None
        return JoinTables(self._table.patterns, *self.patterns, join_gains(source.boundary_tags))

    def save(self, folder: Path) -> None:
        save_array(folder, "pattern_symbols", self.patterns.symbols)
        save_array(folder, "pattern_outcomes", self.patterns.outcomes)

    def load(self, folder: Path) -> None:
        self._patterns = Patterns(
            load_array(folder, "pattern_symbols"), load_array(folder, "pattern_outcomes")
        )


class HardBoundaries(SpanFeature):
    def restrict(self, source: Source, spans: Spans) -> Spans:
        """Bar rules and nonterminals from spans that hold a boundary and only part of a translation span."""
        assert source.boundary_tags is not None
        max_span = spans.permits.shape[1]
        starts = likeliest_span_starts(source.boundary_tags, source.words.offsets)
        crossing = ~inside_one_chunk(starts, max_span) & ~(starts[:, None] & ends_chunk(starts, max_span))
        barred = ANY_RULE | PLAIN_SLOT | LABELLED_SLOT
        return Spans(spans.permits & ~(barred * crossing).astype(np.int16), spans.labels)


@kernel
def likeliest_span_starts(tags: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Where translation spans open under the best valid tag sequence, by Viterbi."""
    starts = np.empty(len(tags), np.bool_)
    opened = np.empty((len(tags), 2), np.bool_)  # whether the word best opens a span, if it ends one or not
    for sentence in range(len(offsets) - 1):
        closed, still_open = 0.0, -np.inf
        for word in range(offsets[sentence], offsets[sentence + 1]):
            single, end = closed + tags[word, S], still_open + tags[word, E]
            begin, middle = closed + tags[word, B], still_open + tags[word, M]
            opened[word, 1], opened[word, 0] = single >= end, begin >= middle
            closed, still_open = max(single, end), max(begin, middle)
        ends_span = True
        for word in range(offsets[sentence + 1] - 1, offsets[sentence] - 1, -1):
            ends_span = starts[word] = opened[word, int(ends_span)]
    return starts

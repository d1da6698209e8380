"""What each chart model allows on each source span.

Here lie the chunk-to-string paper's constraints: under `loose` a nonterminal covers whole chunks, and under
`tight` a rule does too. Where the paper is silent, a chunk that no rule of `tight` covers falls back on
phrases inside it, and a chunk longer than any rule is cut into pieces of its type.
"""

import numpy as np

from hcmt.components.chunking.chunks import Chunks
from hcmt.components.chunking.labels import NO_LABEL, chunk_starts, span_labels
from hcmt.core.ragged import Ragged
from hcmt.search.chart.matching import (
    DEFAULT,
    FALLBACK,
    GLUE,
    LABELLED_RULE,
    LABELLED_SLOT,
    PLAIN_RULE,
    PLAIN_SLOT,
    SPARE_RULE,
    UNMATCHED_ONLY,
    Spans,
)


def hiero_spans(words: Ragged, max_span: int) -> Spans:
    shape = (len(words.values), max_span)
    return Spans(np.full(shape, PLAIN_SLOT | PLAIN_RULE | GLUE, np.int16), np.zeros(shape, np.int32))


def loose_spans(chunks: Chunks, max_span: int, soft_labels: bool, partial_chunks: bool, joins: bool) -> Spans:
    """A rule covers any span, and its nonterminals whole chunks, which `joins` may build in order."""
    labels = span_labels(chunks, max_span, cohesive=not partial_chunks)
    slot = LABELLED_SLOT | PLAIN_SLOT * soft_labels
    permits = PLAIN_RULE | GLUE | slot * (labels != NO_LABEL)
    if joins:
        starts = chunk_starts(chunks, max_span)
        permits |= FALLBACK * ((labels != NO_LABEL) | (starts[:, None] & inside_one_chunk(starts, max_span)))
    return Spans(permits.astype(np.int16), labels)


def tight_spans(chunks: Chunks, max_span: int, soft_labels: bool, unmatched_only: bool) -> Spans:
    """Rules and nonterminals cover whole chunks; inside one chunk, words and phrases stand in."""
    labels = span_labels(chunks, max_span)
    starts = chunk_starts(chunks, max_span)
    whole, inside = labels != NO_LABEL, inside_one_chunk(starts, max_span)
    only = UNMATCHED_ONLY * unmatched_only
    on_chunks = LABELLED_RULE | LABELLED_SLOT | DEFAULT | only | (PLAIN_RULE | PLAIN_SLOT) * soft_labels
    permits = on_chunks * whole
    permits |= (SPARE_RULE if unmatched_only else PLAIN_RULE) * inside
    permits |= FALLBACK * (inside & starts[:, None])
    # Default rules over spans wider than any rule's are monotone joins, and so is glue, in linear time.
    lengths = chunks.types.lengths
    long = np.repeat(lengths > max_span, lengths) | (not unmatched_only)
    permits |= GLUE * (whole & long[:, None])
    short = np.flatnonzero((lengths > 0) & (lengths <= max_span))
    permits[chunks.types.offsets[short], lengths[short] - 1] |= GLUE
    return Spans(permits.astype(np.int16), labels)


def free_inside_chunks(spans: Spans, chunks: Chunks) -> Spans:
    """A part of one chunk is translated as in hiero. Only the spans that cross a chunk's edge stay bound."""
    widest = spans.permits.shape[1]
    starts = chunk_starts(chunks, widest)
    parts = inside_one_chunk(starts, widest) & ~(starts[:, None] & ends_chunk(starts, widest))
    return Spans(spans.permits | ((PLAIN_RULE | PLAIN_SLOT) * parts).astype(np.int16), spans.labels)


def whole_chunks_beyond(width: int, spans: Spans, chunks: Chunks) -> Spans:
    """Bar, in place, spans of over `width` words that cut a chunk, but for the joins that build one."""
    if (widest := spans.permits.shape[1]) > width:
        starts = chunk_starts(chunks, widest)
        kept = np.where(ends_chunk(starts, widest), -1, FALLBACK * inside_one_chunk(starts, widest))
        spans.permits[:, width:] &= (kept * starts[:, None])[:, width:].astype(np.int16)
    return spans


def ends_chunk(starts: np.ndarray, max_span: int) -> np.ndarray:
    """(start word, width - 1): whether the word after the span opens a chunk, or there is none."""
    padded = np.concatenate([starts, np.ones(max_span, bool)])
    return padded[np.arange(len(starts))[:, None] + np.arange(1, max_span + 1)]


def inside_one_chunk(starts: np.ndarray, max_span: int) -> np.ndarray:
    """(start word, width - 1): whether no chunk opens after the span's first word."""
    ends = ends_chunk(starts, max_span)
    return np.cumsum(ends, axis=1) == ends

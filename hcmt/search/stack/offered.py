"""A lattice with offered phrases among its options."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hcmt.components.grammar.table import COPY_RULE
from hcmt.core.ranges import ranges
from hcmt.search.offers import NO_RULE, NO_SIDE, distinct_sides, merge
from hcmt.search.source import Source
from hcmt.search.stack.lattice import FIRST_OPTION, OPTION_COUNT, Lattice, Options, word_points

USUAL_ORIENTATIONS = np.log([0.6, 0.1, 0.3] * 2, dtype=np.float32)


def with_offers(lattice: Lattice, source: Source, names: Sequence[str]) -> Lattice:
    """`names` are those of the options' features. A word that has an offer is no longer copied."""
    if source.offers is None or source.offered is None:
        return lattice
    options, widest = lattice.options, max(lattice.spans.shape[1], source.offered.shape[1])
    spans = np.pad(lattice.spans, ((0, 0), (0, widest - lattice.spans.shape[1]), (0, 0)))
    sides: np.ndarray = np.full(spans.shape[:2], NO_SIDE)
    sides[word_points(source.words), : source.offered.shape[1]] = source.offered
    spans[(sides != NO_SIDE) & (spans[:, :, FIRST_OPTION] == COPY_RULE)] = len(options.targets), 0
    used = (sides != NO_SIDE) | (spans[:, :, OPTION_COUNT] > 0)
    firsts, counts = np.concatenate([[(COPY_RULE, 1)], spans[used]]).T
    sides = np.append(NO_SIDE, sides[used])
    chosen, kinds = distinct_sides(firsts, sides)
    merged = merge(options, names, ranges(firsts[chosen], counts[chosen]), source.offers, sides[chosen])
    spans[used] = merged.ranges[kinds[1:]]
    turns = options.orientations
    if len(turns):
        turns = np.where(merged.trained[:, None] == NO_RULE, USUAL_ORIENTATIONS, turns[merged.trained])
    patterns = np.arange(len(merged.targets), dtype=np.int32)
    options = Options(merged.targets, merged.features, patterns, merged.links, turns, merged)
    return replace(lattice, options=options, spans=spans)

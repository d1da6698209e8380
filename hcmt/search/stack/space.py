"""A lattice priced under given weights: future costs, and the ways to chunk the words that a jump skips.

This runs on the host, for both searches. Prices are integers in units of UNIT, so they add up alike on every
device, and a future cost is taken back exactly.
"""

from typing import NamedTuple

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.grammar.reordering import FOLLOWING, MONOTONE
from hcmt.grammar.table import COPY_RULE
from hcmt.search.chart.chart import ESTIMATE, Ranking
from hcmt.search.stack.lattice import FIRST_OPTION, OPTION_COUNT, Lattice
from hcmt.search.stack.settings import WINDOW, DynamicSettings
from hcmt.search.workspace import Workspace

UNIT = 2.0**-24
NEVER = 1 << 60
# Columns of a marking: a bit for the first word of each of its chunks; what it adds to a hypothesis' score
# and future cost; and what it is expected to lose once the jumps over it are paid too.
CHUNK_STARTS, GAIN, LOSS = range(3)
UNPAID = 6  # the column after a point's orientations: what is refunded if the last chunk ends there


class Prices(NamedTuple):
    """The weights of the features that depend on a phrase's place, in model score."""

    phrase: float
    copy: float
    word_jump: float
    chunk_cost: float
    chunk: float
    chunk_jump: float
    chunk_orientations: np.ndarray  # (6,), or empty


class Terms(NamedTuple):
    """What moves cost, and which are allowed."""

    phrase: int
    copy: int
    word_jump: int  # subtracted for each word jumped
    chunk_jump: int
    window: int  # the widest stretch that has a future cost of its own
    limit: int  # of a jump: in chunks if `chunked`, else in words
    chunked: int
    max_length: int
    min_open: int
    max_open: int
    directions: int


class Space(NamedTuple):
    terms: Terms
    firsts: np.ndarray  # (sentence + 1,) int64 points
    ends: np.ndarray  # (point,) int64: its sentence's last point
    spans: np.ndarray  # as the lattice's, cut to the rule limit
    widest: np.ndarray  # (point,) int64: the widest span that starts here
    copies: np.ndarray  # (point,) int32
    futures: np.ndarray  # (point, window + 2) int64: of the next words, by count; last, of all that remain
    chunk_gains: np.ndarray  # (point,) int64: for starting a chunk here
    chunk_orientations: np.ndarray  # (point, 7) int64: beyond what `chunk_gains` has paid
    markings: np.ndarray  # (point, words, way, 3) int64: the best ways to cut the next words into chunks


def price(
    lattice: Lattice,
    ranking: Ranking,
    prices: Prices,
    order: int | DynamicSettings,
    rule_limit: int,
    workspace: Workspace,
) -> Space:
    """`order` is a distortion limit in words, or dynamic chunking. Valid until this thread's next call."""
    points, sizes = len(lattice.copies), np.diff(lattice.firsts)
    costs = map(int, _fixed(np.array([prices.phrase, prices.copy, prices.word_jump, prices.chunk_jump])))
    gains, orientations, ways = np.zeros(points, np.int64), np.zeros((points, UNPAID + 1), np.int64), 0
    if isinstance(order, DynamicSettings):
        assert lattice.boundaries is not None
        rules = (
            min(WINDOW, int(sizes.max()) - 1),
            order.distortion_limit,
            1,
            order.max_length,
            order.min_open,
        )
        terms = Terms._make([*costs, *rules, order.max_open or NEVER, 1 + (order.direction == "both")])
        gains = _fixed(
            prices.chunk + prices.chunk_cost * (lattice.boundaries[:, 1] - lattice.boundaries[:, 0])
        )
        gains[lattice.firsts[1:] - 1] = 0
        ways = order.segmentations + (order.min_open > 1)
        if lattice.orientations is not None:
            orientations[:, :UNPAID] = _fixed(lattice.orientations * prices.chunk_orientations)
            _prepay_monotone(orientations, gains, lattice.firsts[1:] - 1)
    else:
        terms = Terms._make([*costs, order, order, 0, 0, 0, 0, 1])
    spans = lattice.spans.copy()
    np.minimum(spans[:, :, OPTION_COUNT], rule_limit, out=spans[:, :, OPTION_COUNT])
    space = Space(
        terms=terms,
        firsts=lattice.firsts,
        ends=np.repeat(lattice.firsts[1:] - 1, sizes),
        spans=spans,
        widest=np.zeros(points, np.int64),
        copies=lattice.copies,
        futures=workspace.array("futures", (points, terms.window + 2), np.int64),
        chunk_gains=gains,
        chunk_orientations=orientations,
        markings=workspace.array("markings", (points, terms.window + 1, ways, 3), np.int64),
    )
    _find_futures(space, ranking.scores)
    if ways:
        _find_markings(space)
    return space


def _prepay_monotone(orientations: np.ndarray, gains: np.ndarray, ends: np.ndarray) -> None:
    """Move the price of a monotone step into each boundary's gain, where the future cost sees it."""
    before, after = orientations[:, MONOTONE].copy(), orientations[:, FOLLOWING + MONOTONE].copy()
    after[ends] = 0
    gains += before + after
    orientations[:, :FOLLOWING] -= before[:, None]
    orientations[:, FOLLOWING:UNPAID] -= after[:, None]
    orientations[:, UNPAID] = after


def _fixed(scores: np.ndarray) -> np.ndarray:
    return np.rint(scores / UNIT).astype(np.int64)


@tight_kernel
def _find_futures(space: Space, scores: np.ndarray) -> None:
    """The best monotone cover of each stretch. That of all remaining words includes their best chunking."""
    terms, futures = space.terms, space.futures
    for point in range(len(futures) - 1, -1, -1):
        remaining = space.ends[point] - point
        reach, best = min(terms.window, remaining), -NEVER if remaining else 0
        for count in range(reach + 1):
            futures[point, count] = -NEVER if count else 0
        for width in range(1, space.spans.shape[1] + 1):
            if not space.spans[point, width - 1, OPTION_COUNT]:
                continue
            first, space.widest[point] = space.spans[point, width - 1, FIRST_OPTION], width
            own = int(scores[first, ESTIMATE] / UNIT) + terms.phrase + terms.copy * (first == COPY_RULE)
            best = max(best, own + futures[point + width, -1])
            for count in range(width, reach + 1):
                futures[point, count] = max(
                    futures[point, count], own + futures[point + width, count - width]
                )
        futures[point, -1] = best + max(space.chunk_gains[point], 0)


@tight_kernel
def _find_markings(space: Space) -> None:
    """A marking is a first chunk, and then one of the markings that start where it ends."""
    terms, markings = space.terms, space.markings
    looks_ahead = terms.min_open > 1  # then a marking need not be jumped, and the last way is kept spare
    ways, most_chunks = markings.shape[2] - looks_ahead, max(terms.limit, terms.min_open)
    jumps = 0 if looks_ahead else 2  # there and back
    for point in range(len(markings) - 1, -1, -1):
        reach = min(terms.window, space.ends[point] - point)
        for length in range(reach + 1):
            for way in range(markings.shape[2]):
                markings[point, length, way, LOSS] = NEVER
        markings[point, 0, 0, CHUNK_STARTS] = markings[point, 0, 0, GAIN] = markings[point, 0, 0, LOSS] = 0
        for width in range(1, min(reach, terms.max_length) + 1):
            gain = _chunk_gain(space, point, width)
            loss = jumps * max(terms.chunk_jump + width * terms.word_jump, 0) - gain
            for length in range(width, reach + 1):
                for way in range(ways):
                    rest, best = markings[point + width, length - width, way], markings[point, length]
                    if rest[LOSS] == NEVER or loss + rest[LOSS] >= best[ways - 1, LOSS]:
                        break
                    starts = 1 | rest[CHUNK_STARTS] << width
                    if _has_at_most(starts, most_chunks):
                        _insert(best, ways, starts, gain + rest[GAIN], loss + rest[LOSS])
        gain = 0
        for length in range(1, min(reach + 1, terms.min_open)):  # single words can always make up the minimum
            gain += _chunk_gain(space, point + length - 1, 1)
            spare = markings[point, length, ways]
            spare[CHUNK_STARTS], spare[GAIN], spare[LOSS] = (1 << length) - 1, gain, 0


@inline_kernel
def _chunk_gain(space: Space, start: int, width: int) -> int:
    """What fixing this chunk changes in the best chunking of the words from its start on."""
    gains, futures, end = space.chunk_gains, space.futures, start + width
    before, after = futures[start, -1] + min(gains[start], 0), futures[end, -1] + min(gains[end], 0)
    return gains[start] + futures[start, width] + after - before


@inline_kernel
def _has_at_most(bits: int, count: int) -> bool:
    while bits and count:
        bits, count = bits & (bits - 1), count - 1
    return bits == 0


@inline_kernel
def _insert(best: np.ndarray, ways: int, starts: int, gain: int, loss: int) -> None:
    way = ways - 1
    while way and best[way - 1, LOSS] > loss:
        for column in range(3):
            best[way, column] = best[way - 1, column]
        way -= 1
    best[way, CHUNK_STARTS], best[way, GAIN], best[way, LOSS] = starts, gain, loss

"""A lattice with the price of every move under given weights, as both searches read it.

Prices are integer multiples of PRICE_UNIT, so they add up alike on every device, and a future cost is taken
back exactly. Like scores, they are better when higher.
"""

from typing import NamedTuple

import numpy as np

PRICE_UNIT = 2.0**-24  # in model score
IMPOSSIBLE = 1 << 60  # as a loss; and, negated, as a price
# A *marking* is a way to cut the words that a jump skips into chunks. Its columns: a bit for the first word
# of each chunk; what it adds to a hypothesis' score and future cost; and what it is expected to lose once the
# jumps over it are paid too.
CHUNK_STARTS, GAIN, LOSS = range(3)
REFUND = 6  # the column after a point's six orientations: what is paid back if the last chunk ends there


class Costs(NamedTuple):
    phrase: int  # added for each phrase
    copy: int  # and for each copied word
    word_jump: int  # subtracted for each word jumped
    chunk_jump: int  # and for each chunk


class MoveLimits(NamedTuple):
    """Which moves are allowed."""

    window: int  # the widest stretch that has a future cost of its own
    jump_limit: int  # in chunks if `chunked`, else in words
    chunked: int = 0  # 1 for dynamic chunking, which alone reads the rest
    max_chunk_words: int = 0
    min_open: int = 0  # untranslated chunks, when one is chosen
    max_open: int = 0
    directions: int = 1  # 2 if a chunk may also be translated from its end


class PricedLattice(NamedTuple):
    costs: Costs
    order: MoveLimits
    first_points: np.ndarray  # (sentence + 1,) int64
    last_points: np.ndarray  # (point,) int64: of its sentence
    spans: np.ndarray  # as the lattice's, cut to the rule limit
    widest: np.ndarray  # (point,) int64: the widest span that starts here
    copies: np.ndarray  # (point,) int32
    copy_gains: np.ndarray  # (point,) float32: what a copy's own word adds to the copy option's estimate
    futures: np.ndarray  # (point, window + 2) int64: of the next words, by count; last, of all that remain
    chunk_gains: np.ndarray  # (point,) int64: for starting a chunk here
    chunk_orientations: np.ndarray  # (point, 7) int64: beyond what `chunk_gains` has paid
    markings: np.ndarray  # (point, words, way, 3) int64: the best ways to cut the next words into chunks
    skips: np.ndarray  # (point, reach + 1) int64: for translating this many of the words after the next first

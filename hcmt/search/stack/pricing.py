"""Pricing a lattice under given weights. This runs on the host, for both searches."""

from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.reordering import FOLLOWING, MONOTONE
from hcmt.components.grammar.table import COPY_RULE
from hcmt.components.lm.table import LmTables, advance
from hcmt.core.compiled import kernel, tight_kernel
from hcmt.search.hypergraph import ESTIMATE, Ranking
from hcmt.search.stack.lattice import FIRST_OPTION, OPTION_COUNT, Lattice
from hcmt.search.stack.markings import find_markings
from hcmt.search.stack.priced import IMPOSSIBLE, PRICE_UNIT, REFUND, Costs, MoveLimits, PricedLattice
from hcmt.search.stack.settings import WINDOW, DynamicSettings
from hcmt.search.workspace import Workspace
from hcmt.text.vocabulary import UNKNOWN


class PlaceWeights(NamedTuple):
    """The weights of the features that depend on a phrase's place, in model score."""

    phrase: float
    copy: float
    word_jump: float
    chunk_jump: float
    chunk_cost: float  # of the boundary classifier's log probabilities
    chunk: float
    chunk_orientations: np.ndarray  # (6,), or empty
    order: np.ndarray  # of the order model's features, or empty


def price(
    lattice: Lattice,
    ranking: Ranking,
    copy_gains: np.ndarray,
    weights: PlaceWeights,
    order: int | DynamicSettings,
    workspace: Workspace,
) -> PricedLattice:
    """`order` is a distortion limit in words, or dynamic chunking. Valid until this thread's next call."""
    points, sizes, last_points = len(lattice.copies), np.diff(lattice.firsts), lattice.firsts[1:] - 1
    costs = _to_prices(np.array([weights.phrase, weights.copy, weights.word_jump, weights.chunk_jump]))
    gains, orientations, ways = np.zeros(points, np.int64), np.zeros((points, REFUND + 1), np.int64), 0
    if isinstance(order, DynamicSettings):
        assert lattice.boundaries is not None
        allowed = MoveLimits(
            window=min(WINDOW, int(sizes.max()) - 1),
            jump_limit=order.distortion_limit,
            chunked=1,
            max_chunk_words=order.max_length,
            min_open=order.min_open,
            max_open=order.max_open or IMPOSSIBLE,
            directions=2 if order.direction == "both" else 1,
        )
        joined, apart = lattice.boundaries.T
        gains = _to_prices(weights.chunk + weights.chunk_cost * (apart - joined))
        gains[last_points] = 0
        ways = order.segmentations + (order.min_open > 1)
        if lattice.orientations is not None:
            orientations[:, :REFUND] = _to_prices(lattice.orientations * weights.chunk_orientations)
            _prepay_monotone(orientations, gains, last_points)
    else:
        allowed = MoveLimits(window=order, jump_limit=order)
    priced = PricedLattice(
        costs=Costs(*costs.tolist()),
        order=allowed,
        first_points=lattice.firsts,
        last_points=np.repeat(last_points, sizes),
        spans=lattice.spans,
        widest=np.zeros(points, np.int64),
        copies=lattice.copies,
        copy_gains=copy_gains,
        futures=workspace.array("futures", (points, allowed.window + 2), np.int64),
        chunk_gains=gains,
        chunk_orientations=orientations,
        markings=workspace.array("markings", (points, allowed.window + 1, ways, 3), np.int64),
        skips=_price_skips(lattice, weights.order),
    )
    _find_futures(priced, ranking.scores)
    if ways:
        find_markings(priced)
    return priced


@kernel
def find_copy_gains(
    spans: np.ndarray, copies: np.ndarray, lms: LmTables, lm_weights: np.ndarray
) -> np.ndarray:
    """The ranking takes every copy for an unknown word, but the language models may know its spelling."""
    gains, no_context = np.zeros(len(copies), np.float32), np.int32(0)
    for model in range(len(lm_weights)):
        unknown, _ = advance(lms, model, no_context, np.int32(UNKNOWN))
        for point in range(len(copies)):
            if spans[point, 0, FIRST_OPTION] == COPY_RULE:
                known, _ = advance(lms, model, no_context, copies[point])
                gains[point] += lm_weights[model] * (known - unknown)
    return gains


def _price_skips(lattice: Lattice, weights: np.ndarray) -> np.ndarray:
    if lattice.pair_scores is None:
        return np.zeros((len(lattice.copies), 1), np.int64)
    prices = _to_prices(np.einsum("pdf,f->pd", lattice.pair_scores, weights))
    return np.pad(prices.cumsum(axis=1), ((0, 0), (1, 0)))


def _prepay_monotone(orientations: np.ndarray, gains: np.ndarray, last_points: np.ndarray) -> None:
    """Move the price of a monotone step into each boundary's gain, where the future cost sees it."""
    before, after = orientations[:, MONOTONE].copy(), orientations[:, FOLLOWING + MONOTONE].copy()
    after[last_points] = 0
    gains += before + after
    orientations[:, :FOLLOWING] -= before[:, None]
    orientations[:, FOLLOWING:REFUND] -= after[:, None]
    orientations[:, REFUND] = after


def _to_prices(scores: np.ndarray) -> np.ndarray:
    return np.rint(scores / PRICE_UNIT).astype(np.int64)


@tight_kernel
def _find_futures(priced: PricedLattice, scores: np.ndarray) -> None:
    """The best monotone cover of each stretch. That of all remaining words includes their best chunking."""
    costs, order, futures = priced.costs, priced.order, priced.futures
    for point in range(len(futures) - 1, -1, -1):
        remaining = priced.last_points[point] - point
        reach, best = min(order.window, remaining), -IMPOSSIBLE if remaining else 0
        for count in range(reach + 1):
            futures[point, count] = -IMPOSSIBLE if count else 0
        for width in range(1, priced.spans.shape[1] + 1):
            if not priced.spans[point, width - 1, OPTION_COUNT]:
                continue
            first, priced.widest[point] = priced.spans[point, width - 1, FIRST_OPTION], width
            own = int(scores[first, ESTIMATE] / PRICE_UNIT) + costs.phrase
            if first == COPY_RULE:
                own += costs.copy + int(priced.copy_gains[point] / PRICE_UNIT)
            best = max(best, own + futures[point + width, -1])
            for count in range(width, reach + 1):
                futures[point, count] = max(
                    futures[point, count], own + futures[point + width, count - width]
                )
        futures[point, -1] = best + max(priced.chunk_gains[point], 0)

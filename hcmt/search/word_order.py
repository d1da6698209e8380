"""The order model's features, which both decoders sum over the pairs of source words that they swap.

`order` sums the log odds of those pairs, and `swapped_pairs` counts them. The source is not reordered
beforehand, so the language model can overrule the order model.
"""

from collections.abc import Callable

import numpy as np

from hcmt.components.ordering.model import OrderModel
from hcmt.search.source import Source

ORDER_WEIGHTS = {"order": 0.04, "swapped_pairs": 0.025}  # that tuning starts from

# From sentences and the greatest distance wanted, to (word, distance - 1, feature) float32 values of swapping
# each word with a later one. It may stop at a smaller distance.
PairScorer = Callable[[Source, int], np.ndarray]


def pair_scorer(model: OrderModel) -> PairScorer:
    def score(source: Source, reach: int) -> np.ndarray:
        assert source.tags is not None
        log_odds = model.log_odds(source.words, source.tags, source.chunks, reach)
        return np.stack([log_odds, np.ones_like(log_odds)], axis=2)

    return score

"""Which source words a translation swaps, and the sums of their scores over whole spans."""

import numpy as np

from hcmt.core.compiled import inline_kernel

NO_PLACE = 1 << 30


@inline_kernel
def find_places(links: np.ndarray, length: int, places: np.ndarray) -> bool:
    """Give each of `length` source symbols a place in the target. Returns whether any two are swapped.

    A symbol's place is its first link's. One with no link goes with the next that has one, or else with the
    last. Two symbols are swapped if the earlier has the later place.
    """
    for symbol in range(length):
        places[symbol] = NO_PLACE
    last = 0
    for link in range(len(links)):
        symbol = links[link, 0]
        places[symbol], last = min(places[symbol], links[link, 1]), max(last, symbol)
    following, swaps = places[last], False
    for symbol in range(length - 1, -1, -1):
        if places[symbol] == NO_PLACE:
            places[symbol] = following
        swaps |= places[symbol] > following
        following = places[symbol]
    return swaps


def span_sums(scores: np.ndarray, widest: int) -> np.ndarray:
    """From (word, distance - 1, name) scores of pairs, (start, width, name): the sums within each span."""
    ahead = np.cumsum(scores, axis=1, dtype=np.float64)
    sums = np.zeros((len(scores), widest + 1, scores.shape[2]))
    for width in range(2, widest + 1):
        sums[:-1, width] = sums[1:, width - 1] + ahead[:-1, min(width - 1, scores.shape[1]) - 1]
    return sums

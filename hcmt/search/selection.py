"""Choosing and ordering the best few of a short list. Ties go to the earlier entry, as in a stable sort."""

import numpy as np

from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.lanes import LANES, fill_lanes, lane_count, lanes_reaching

RANKED_KEYS = 512  # the most for which comparing all pairs beats sorting
LEAST_KEY = -(1 << 63)
SHELL_GAPS = (8929, 3905, 1750, 701, 301, 132, 57, 23, 10, 4, 1)


@tight_kernel
def kth_largest(values: np.ndarray, count: int, k: int) -> np.float32:
    """The value of rank `k`, from 0, among the first `count`, which it shuffles."""
    low, high = 0, count
    while True:
        pivot = values[(low + high) >> 1]
        above = _partition(values, low, high, pivot, False)
        if k < above:
            high = above
            continue
        low = _partition(values, above, high, pivot, True)
        if k < low:
            return pivot


@inline_kernel
def _partition(values: np.ndarray, low: int, high: int, pivot: np.float32, equal_too: bool) -> int:
    """Move larger values to the front, with no branch to mispredict."""
    front = low
    for index in range(low, high):
        value = values[index]
        values[index] = values[front]
        values[front] = value
        front += not value < pivot if equal_too else value > pivot
    return front


@inline_kernel
def descending_key(score: np.float32, index: int) -> int:
    """An integer that sorts by falling score and then by `index`, which its low 32 bits hold."""
    bits = np.int64(np.float32(np.float32(0) - score).view(np.int32))
    return ((bits ^ ((bits >> 31) & 0x7FFFFFFF)) << 32) | index  # type: ignore[return-value]


@inline_kernel
def key_index(key: int) -> int:
    return key & 0xFFFFFFFF


@tight_kernel
def sort_keys(keys: np.ndarray, count: int) -> None:
    """Shell sort: nothing is quicker on the few dozen candidates of a span."""
    for gap in SHELL_GAPS:
        if gap > 1 and 3 * gap > count:
            continue
        for index in range(gap, count):
            key = keys[index]
            while index >= gap and keys[index - gap] > key:
                keys[index] = keys[index - gap]
                index -= gap
            keys[index] = key


@inline_kernel
def cut_to_best(scores: np.ndarray, count: int, most: int, floor: np.float32, best: np.float32) -> np.float32:
    """A floor, no lower than the given one, that at most `most` of the first `count` scores reach.

    No score is above `best`. Scores that lose a tie become NaN, as do LANES elements after the last.
    """
    fill_lanes(scores, count, np.nan)
    if count <= most or _count_reaching(scores, count, floor) <= most:
        return floor
    low, high = _ordinal(floor), _ordinal(best) + 1  # too many reach the first, and too few the second
    while high - low > 1:
        middle = (low + high) >> 1
        reaching = _count_reaching(scores, count, _from_ordinal(middle))
        if reaching == most:
            return _from_ordinal(middle)
        low, high = (middle, high) if reaching > most else (low, middle)
    floor = _from_ordinal(low)
    surplus = _count_reaching(scores, count, floor) - most
    while surplus > 0:
        count -= 1
        if scores[count] == floor:
            scores[count], surplus = np.nan, surplus - 1
    return floor


@inline_kernel
def _count_reaching(scores: np.ndarray, count: int, floor: np.float32) -> int:
    total = start = 0
    while start < count:
        total += lane_count(lanes_reaching(scores, start, floor))
        start += LANES
    return total


@inline_kernel
def _ordinal(score: np.float32) -> int:
    """Neighbouring floats get neighbouring integers, and both zeros get 0."""
    bits = np.int64(np.float32(score).view(np.int32))
    return bits if bits >= 0 else -(bits & 0x7FFFFFFF)  # type: ignore[return-value]


@inline_kernel
def _from_ordinal(ordinal: int) -> np.float32:
    return np.int32(ordinal if ordinal >= 0 else -ordinal - (1 << 31)).view(np.float32)


@inline_kernel
def sort_distinct(keys: np.ndarray, count: int, out: np.ndarray) -> None:
    """Sort keys that all differ into `out`. Each of a short list goes straight to its rank."""
    if count > RANKED_KEYS:
        for index in range(count):
            out[index] = keys[index]
        sort_keys(out, count)
        return
    fill_lanes(keys, count, LEAST_KEY)
    for index in range(count):
        rank, start = count, 0
        while start < count:
            rank -= lane_count(lanes_reaching(keys, start, keys[index]))
            start += LANES
        out[rank] = keys[index]

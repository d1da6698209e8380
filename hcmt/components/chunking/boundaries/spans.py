"""Translation spans and their b/m/e/s tags (He, Meng and Yu, 2010).

A pseudo-monotone span is a single word, or a phrase pair whose aligned words' lowest links never
decrease. In a monotone span, no word's link lies below a link of the word before it. Translation spans
are the maximal pseudo-monotone ones. Two spans that overlap form a larger one, so the maximal ones
partition the aligned words. An unaligned word joins the span on its left, or at the start of a sentence
the one on its right.
"""

import numpy as np

from hcmt.core.compiled import tight_kernel
from hcmt.core.ragged import Ragged

B, M, E, S = range(4)
TAG_NAMES = ("b", "m", "e", "s")
TAG_OF_JOINS = np.array([[S, B], [E, M]], np.int8)  # (joins its left neighbour, joins its right one)


@tight_kernel
def join_words(links: np.ndarray, source_length: int, joins: np.ndarray, scratch: np.ndarray) -> None:
    """Set `joins[j]` to 1 where words j - 1 and j lie in one translation span, else to 0.

    `links` is (link, 2), in any order; `joins` is (source_length + 1,); `scratch` holds at least
    2 * (source_length + target_length) integers.
    """
    _join_maximal_spans(links, source_length, joins, scratch, np.bool_(False))


@tight_kernel
def _join_maximal_spans(
    links: np.ndarray, length: int, joins: np.ndarray, scratch: np.ndarray, strict: np.bool_
) -> None:
    target_length = 0
    for link in range(len(links)):
        target_length = max(target_length, links[link, 1] + 1)
    # The extreme links of each source word, then of each target word.
    size = length + target_length
    lowest, highest = scratch[:size], scratch[size : 2 * size]
    for word in range(size):
        lowest[word], highest[word] = size, -1
    for link in range(len(links)):
        source, target = links[link, 0], links[link, 1]
        lowest[source] = min(lowest[source], target)
        highest[source] = max(highest[source], target)
        lowest[length + target] = min(lowest[length + target], source)
        highest[length + target] = max(highest[length + target], source)

    span_end = -1
    for word in range(length):
        joins[word] = 1
        if word > span_end and highest[word] >= 0:
            joins[word] = span_end < 0
            span_end = _farthest_end(lowest, highest, word, length, strict)
    joins[0] = joins[length] = 0


@tight_kernel
def _farthest_end(lowest: np.ndarray, highest: np.ndarray, first: int, length: int, strict: np.bool_) -> int:
    """The last word of the longest span that opens with the aligned word `first`."""
    end = reach = first  # `reach`: the last source word that links into the target side so far
    floor = target = np.int64(lowest[first])
    for word in range(first, length):
        if highest[word] < 0:
            continue
        if lowest[word] < floor:
            break
        floor = highest[word] if strict else lowest[word]
        while target <= highest[word]:
            if lowest[length + target] < first:
                return end
            reach = max(reach, highest[length + target])
            target += 1
        if reach <= word:
            end = word
    return end


@tight_kernel
def _join_sentences(
    offsets: np.ndarray,
    links: np.ndarray,
    link_offsets: np.ndarray,
    joins: np.ndarray,
    scratch: np.ndarray,
    strict: np.bool_,
) -> None:
    for row in range(len(offsets) - 1):
        start, stop = offsets[row], offsets[row + 1]
        own = links[link_offsets[row] : link_offsets[row + 1]]
        _join_maximal_spans(own, stop - start, joins[start : stop + 1], scratch, strict)


def translation_span_tags(source: Ragged, links: Ragged, *, strict: bool = False) -> np.ndarray:
    """(word,) int8: each word's place in its translation span, or with `strict` in its monotone span."""
    pairs = np.ascontiguousarray(links.values, np.int16).reshape(-1, 2)
    joins = np.zeros(len(source.values) + 1, np.uint8)
    scratch = np.empty(2 * (int(source.lengths.max(initial=0)) + int(pairs.max(initial=0)) + 1), np.int32)
    _join_sentences(source.offsets, pairs, links.offsets, joins, scratch, np.bool_(strict))
    return TAG_OF_JOINS[joins[:-1], joins[1:]]

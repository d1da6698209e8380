"""Phrase pairs: a source span and a target span with a link between them, and none that leaves them."""

import numpy as np

from hcmt.components.grammar.corpus import FIRST_LINK, LAST_LINK, NO_FIRST_LINK, AlignedCorpus
from hcmt.components.grammar.settings import RuleSettings
from hcmt.core.compiled import inline_kernel, tight_kernel

# Columns of a phrase pair. Positions are in the whole corpus; ALIGNED counts its aligned source words.
PAIR, SOURCE_START, SOURCE_STOP, TARGET_START, TARGET_STOP, ALIGNED = range(6)


def phrase_pairs(corpus: AlignedCorpus, start: int, stop: int, settings: RuleSettings) -> np.ndarray:
    """Those of sentence pairs `start` to `stop`, sorted by source span: (phrase, 6) int32."""
    limits = settings.max_span, settings.max_unaligned_source, settings.max_unaligned_target
    count = 6 * int(corpus.source_offsets[stop] - corpus.source_offsets[start])
    while True:
        phrases = np.empty((count, ALIGNED + 1), np.int32)
        count = _find_phrases(corpus, start, stop, *limits, phrases)
        if count <= len(phrases):
            return phrases[:count]


@tight_kernel
def _find_phrases(
    corpus: AlignedCorpus,
    first_pair: int,
    stop_pair: int,
    max_span: int,
    source_slack: int,
    target_slack: int,
    phrases: np.ndarray,
) -> int:
    """Count the phrase pairs, and write those that fit."""
    source, target, count = corpus.source, corpus.target, 0
    for pair in range(first_pair, stop_pair):
        source_end = corpus.source_offsets[pair + 1]
        for start in range(corpus.source_offsets[pair], source_end):
            low, high, aligned, unaligned_run = NO_FIRST_LINK, -1, 0, 0
            for stop in range(start + 1, min(start + max_span, source_end) + 1):
                if source[stop - 1, LAST_LINK] < 0:
                    unaligned_run += 1
                else:
                    low, high = min(low, source[stop - 1, FIRST_LINK]), max(high, source[stop - 1, LAST_LINK])
                    aligned, unaligned_run = aligned + 1, 0
                if high - low >= max_span or (aligned == 0 and unaligned_run > source_slack):
                    break
                if (
                    aligned == 0
                    or unaligned_run > source_slack
                    or not _closed(target, low, high, start, stop)
                ):
                    continue
                before = min(target_slack, low - corpus.target_offsets[pair])
                after = min(target_slack, corpus.target_offsets[pair + 1] - 1 - high)
                last_stop = high + 1 + _unaligned_beside(target, high, 1, after)
                for target_start in range(low - _unaligned_beside(target, low, -1, before), low + 1):
                    for target_stop in range(high + 1, min(last_stop, target_start + max_span) + 1):
                        if count < len(phrases):
                            for column, value in enumerate(
                                (pair, start, stop, target_start, target_stop, aligned)
                            ):
                                phrases[count, column] = value
                        count += 1
    return count


@inline_kernel
def _closed(target: np.ndarray, low: int, high: int, start: int, stop: int) -> bool:
    """No target word from `low` to `high` is linked outside the source span."""
    while low <= high and target[low, FIRST_LINK] >= start and target[low, LAST_LINK] < stop:
        low += 1
    return low > high


@inline_kernel
def _unaligned_beside(words: np.ndarray, position: int, step: int, most: int) -> int:
    count = 0
    while count < most and words[position + step * (count + 1), LAST_LINK] < 0:
        count += 1
    return count

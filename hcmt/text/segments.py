"""Input lines as the decoder takes them: in segments of bounded length."""

from dataclasses import dataclass

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.casing import SENTENCE_ENDS

MAX_SEGMENT_WORDS = 200
_CUT_AFTER = (SENTENCE_ENDS, frozenset(";:；："), frozenset(",，、،)）—"))  # best first


@dataclass(frozen=True, eq=False)
class Segments:
    tokens: list[list[str]]  # (segment, word) as they were spelt
    words: Ragged  # (segment, word) int32 source ids; UNKNOWN for a word that is to be copied
    copies: np.ndarray  # (word,) int32: the target id of the same spelling, else UNKNOWN
    line_offsets: np.ndarray  # (line + 1,) int64: each line's range of segments
    continues: np.ndarray  # (segment,) bool: cut from the same sentence as the segment before it

    def __len__(self) -> int:
        return len(self.tokens)


def cut_to_length(tokens: list[str]) -> list[list[str]]:
    """Cut a sentence into parts of at most MAX_SEGMENT_WORDS, after punctuation where there is some."""
    parts, start = [], 0
    while len(tokens) - start > MAX_SEGMENT_WORDS:
        ends = range(start + MAX_SEGMENT_WORDS, start + MAX_SEGMENT_WORDS // 4, -1)
        stop = next((end for marks in _CUT_AFTER for end in ends if tokens[end - 1] in marks), ends[0])
        parts.append(tokens[start:stop])
        start = stop
    return [*parts, tokens[start:]] if tokens else []

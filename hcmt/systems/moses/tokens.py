"""The text of a Moses table as arrays: each token's place, line and field, and its hash or its value."""

from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.grouping import HASH_SEED, mix
from hcmt.core.compiled import inline_kernel, tight_kernel

SOURCE, TARGET, SCORES, LINKS = range(4)  # the fields that are read
FIELDS = 4
START, STOP, LINE, KEY = range(4)  # columns of a token

_NEWLINE, _SPACE, _BAR, _PLUS, _MINUS, _POINT, _ZERO, _SMALL_E, _CAPITAL_E = b"\n |+-.0eE"
_TAB, _RETURN = b"\t\r"


class TableTokens(NamedTuple):
    text: bytes
    fields: list[np.ndarray]  # for each field, (token, 4) int64
    scores: np.ndarray  # the value of each token of SCORES; NaN if it is no number
    bars: np.ndarray  # (line,): how many `|||` it has; -1 for a blank line

    def spelling(self, token: np.ndarray) -> str:
        return self.text[token[START] : token[STOP]].decode()


def tokenize(lines: list[str]) -> TableTokens:
    text = "\n".join([*lines, ""]).encode()
    size, bars = 8 * len(lines), np.empty(len(lines), np.int64)
    while True:
        tokens, scores, counts = (
            np.empty((FIELDS, size, 4), np.int64),
            np.empty(size),
            np.zeros(FIELDS, np.int64),
        )
        _scan(np.frombuffer(text, np.uint8), tokens, scores, counts, bars)
        if counts.max() <= size:
            fields = [rows[:count] for rows, count in zip(tokens, counts, strict=True)]
            return TableTokens(text, fields, scores[: counts[SCORES]], bars)
        size = int(counts.max())


@tight_kernel
def _scan(
    text: np.ndarray, tokens: np.ndarray, scores: np.ndarray, counts: np.ndarray, bars: np.ndarray
) -> None:
    """Count each field's tokens, and write those that fit. The text ends in a line feed."""
    position = 0
    for line in range(len(bars)):
        field, blank = 0, True
        while text[position] != _NEWLINE:
            if _is_space(text[position]):
                position += 1
                continue
            blank = False
            if _is_separator(text, position):
                position, field = position + 3, field + 1
                continue
            start, key = position, HASH_SEED
            while not (_is_space(text[position]) or _is_separator(text, position)):
                key = mix(key, text[position]) if field != SCORES else key
                position += 1
            if field < FIELDS:
                if counts[field] < len(scores):
                    for column, value in enumerate((start, position, line, key)):
                        tokens[field, counts[field], column] = value
                    if field == SCORES:
                        scores[counts[field]] = _number(text, start, position)
                counts[field] += 1
        position, bars[line] = position + 1, -1 if blank else field


@inline_kernel
def _is_space(byte: int) -> bool:
    return byte == _SPACE or _TAB <= byte <= _RETURN


@inline_kernel
def _is_separator(text: np.ndarray, position: int) -> bool:
    return text[position] == _BAR and text[position + 1] == _BAR and text[position + 2] == _BAR


@inline_kernel
def _number(text: np.ndarray, start: int, stop: int) -> float:
    """The value of a decimal number of 0 or more, or NaN."""
    start += text[start] == _PLUS
    value, position = _digits(text, start, 0.0)
    digits, exponent = position - start, 0.0
    if text[position] == _POINT:
        point = position + 1
        value, position = _digits(text, point, value)
        digits, exponent = digits + position - point, float(point - position)
    if text[position] == _SMALL_E or text[position] == _CAPITAL_E:
        sign = -1 if text[position + 1] == _MINUS else 1
        first = position + 1 + (sign < 0 or text[position + 1] == _PLUS)
        power, position = _digits(text, first, 0.0)
        digits, exponent = digits * (position > first), exponent + sign * power
    if digits == 0 or position != stop:
        return np.nan
    return value * 10.0**exponent if exponent > 0 else value / 10.0**-exponent


@inline_kernel
def _digits(text: np.ndarray, position: int, value: float) -> tuple[float, int]:
    while _ZERO <= text[position] <= _ZERO + 9:
        value, position = 10 * value + (text[position] - _ZERO), position + 1
    return value, position

"""Views of a word through its spelling, so that rare words borrow evidence from their relatives."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from hcmt.text.vocabulary import RESERVED, Vocabulary

P = dict(views="ab", stem=4, long=6)


class Spellings(NamedTuple):
    keys: np.ndarray  # (view, vocabulary) int32; view 0 is the word itself, and no two views share a key
    forms: np.ndarray  # (vocabulary,) int32, equal for words of the two languages that are spelt alike


def _is_syllabic(word: str) -> bool:
    """Kana, Han or Hangul, where one character says about as much as a stem does in an alphabet."""
    return "\u3040" <= word[:1] <= "\ud7af"


def _view(word, v):
    z = _is_syllabic(word)
    if v == "a":
        return word[0] if z else word[: P["stem"]]
    if v == "b":
        return word[-1] if z else word[: P["stem"]]
    if v == "c":
        return word if z else word[: P["stem"]]
    if v == "d":
        return word[:2] if z else word[: P["long"]]
    if v == "e":
        return word[-1] if z else word[: P["long"]]
    if v == "f":
        return word[-1] if z else word[-4:]


def _number(items: Iterable[Hashable], numbers: dict[Hashable, int]) -> list[int]:
    return [numbers.setdefault(item, len(numbers)) for item in items]


def spell(source: Vocabulary, target: Vocabulary, stems: bool) -> tuple[Spellings, Spellings]:
    forms: dict[Hashable, int] = {}
    sides = []
    for side, vocabulary in enumerate((source, target)):
        words = [word.casefold() for word in vocabulary.words[len(RESERVED) :]]
        reserved = [(side, word) for word in RESERVED]
        keys = [np.arange(len(vocabulary))]
        for view in P["views"] if stems else ():
            keys.append(
                keys[-1].max() + 1 + np.array(_number([*reserved, *(_view(w, view) for w in words)], {}))
            )
        sides.append(
            Spellings(np.array(keys, np.int32), np.array(_number([*reserved, *words], forms), np.int32))
        )
    return sides[0], sides[1]

"""Views of a word through its spelling, so that rare words borrow evidence from their relatives."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hcmt.text.vocabulary import RESERVED, Vocabulary

AFFIX_LETTERS = 4


class Spellings(NamedTuple):
    keys: np.ndarray  # (view, vocabulary) int32: the word, its beginning, its end; no two views share a key
    forms: np.ndarray  # (vocabulary,) int32, equal for words of the two languages that are spelt alike


def spell(source: Vocabulary, target: Vocabulary, *, affixes: bool) -> tuple[Spellings, Spellings]:
    forms: dict[str, int] = {}
    return _spell(source, forms, 0, affixes), _spell(target, forms, 1, affixes)


def _spell(vocabulary: Vocabulary, forms: dict[str, int], side: int, affixes: bool) -> Spellings:
    words = [word.casefold() for word in vocabulary.words[len(RESERVED) :]]
    keys = [np.arange(len(vocabulary))]
    if affixes:
        sized = list(zip(words, map(affix_length, words), strict=True))
        for view in ((word[:size] for word, size in sized), (word[-size:] for word, size in sized)):
            keys.append(keys[-1].max() + 1 + _number(view, {}))
    numbers = _number(words, forms)
    numbers[: len(RESERVED)] = -1 - side  # two unknown words are not copies of each other
    return Spellings(np.array(keys, np.int32), numbers)


def affix_length(word: str) -> int:
    """One character of kana, Han or Hangul says about as much as several letters."""
    return 1 if "\u3040" <= word[:1] <= "\ud7af" else AFFIX_LETTERS


def _number(texts: Iterable[str], numbers: dict[str, int]) -> np.ndarray:
    """The reserved ids as they are, then a number for each text."""
    own = (len(RESERVED) + numbers.setdefault(text, len(numbers)) for text in texts)
    return np.array([*range(len(RESERVED)), *own], np.int32)

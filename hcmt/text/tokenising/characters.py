"""What a character is to a word, by Unicode's properties. The sets are for `regex`, in its version 1."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import cast

import regex

JOINER = "￭"  # opens a token that continues the word before it, or ends the first part of a compound
CACHED_TOKENS = 10_000  # holds most of running text, and is soon full, so a server's memory stays flat

IDEOGRAPH = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Ideographic}\p{Bopomofo}\p{Yi}ー]"
UNSPACED = r"\p{Line_Break=Complex_Context}"  # Thai, Khmer and their kin
# A mark between two of these letters is never part of a word, as the next word or particle needs no space.
TIGHT = rf"[{UNSPACED}\p{{Hangul}}]"
# Any language has names and figures in these, so they are cut from the suffixes of other scripts.
EUROPEAN = rf"[[[[\p{{Latin}}\p{{Greek}}\p{{Cyrillic}}\p{{Common}}]&&\p{{L}}]\p{{N}}]--{IDEOGRAPH}]"
OTHER_LETTER = rf"[[\p{{L}}\p{{Co}}]--[{EUROPEAN}{IDEOGRAPH}{TIGHT}]]"
# What stays in the word that it follows: marks, joiners, modifier letters, and signs such as the geresh.
EXTENDER = (
    r"[\p{WB=Extend}\p{WB=Format}\p{WB=ZWJ}[\p{Lm}&&\p{Common}&&\p{WB=ALetter}]"
    r"[\p{WB=ALetter}&&[\p{P}\p{Sk}]]]"
)
WORD_CHARACTER = r"[\p{L}\p{M}\p{N}\p{Co}\u200c\u200d]"
INVISIBLE_SPACES = "\u200b\u200c\u200d"  # between two tokens, they part them but show nothing


class _LazyPattern:
    """Compiled at its first use, since all of them would cost every command a tenth of a second."""

    def __init__(self, text: str, compile: Callable[[str], object]) -> None:
        self.pattern, self._compiled = text, cache(partial(compile, text))

    def __getattr__(self, name: str) -> object:
        return vars(self).setdefault(name, getattr(self._compiled(), name))


def pattern(text: str) -> regex.Pattern[str]:
    return cast("regex.Pattern[str]", _LazyPattern(text, partial(regex.compile, flags=regex.VERSION1)))


def plain_pattern(text: str) -> re.Pattern[str]:
    """For `re`, which lacks Unicode's properties and is faster."""
    return cast("re.Pattern[str]", _LazyPattern(text, re.compile))


_IDEOGRAPH = pattern(IDEOGRAPH)
_WORD_CHARACTER = pattern(WORD_CHARACTER)
_LETTERS = pattern(r"[\p{L}\p{M}\u200c\u200d]+")
_BASE = pattern(r"[\p{L}\p{N}\p{Co}]")
# The Myanmar sign is a comma, though Unicode lists it as a sentence's end.
_STOP = pattern(r"[\p{Sentence_Terminal}--၊]")


@lru_cache(CACHED_TOKENS)
def is_ideographic(character: str) -> bool:
    return character >= "\u2e80" and _IDEOGRAPH.match(character) is not None


def is_word_character(character: str) -> bool:
    return character.isalnum() or _WORD_CHARACTER.match(character) is not None


def is_letters(text: str) -> bool:
    """Letters with their marks and joiners, and nothing else."""
    return text.isalpha() or _LETTERS.fullmatch(text) is not None


@lru_cache(CACHED_TOKENS)
def is_mark(token: str) -> bool:
    """Punctuation or a symbol: a token with no letter or digit."""
    return not token.isalnum() and _BASE.search(token) is None


@lru_cache(CACHED_TOKENS)
def is_stop(token: str) -> bool:
    return len(token) == 1 and _STOP.match(token) is not None


def is_closer(token: str) -> bool:
    """A closing quote, bracket or tag."""
    if len(token) == 1:
        return token == "'" or unicodedata.category(token) in ("Pe", "Pf")
    return token == "''" or token.startswith("</")

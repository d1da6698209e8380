"""Which of several shapes a corpus gives a mark or a letter: its quotes, its comma, its apostrophe."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from hcmt.text.tokenising.characters import CACHED_TOKENS, is_ideographic, pattern
from hcmt.text.tokenising.normalising import Text
from hcmt.text.tokenising.quotes import PLAIN_QUOTES
from hcmt.text.tokenising.tokens import Tokens, where

COMMON_WORDS = 200  # they show a vocabulary's script

# Each family of marks, by the end of its members' names in Unicode, with its ASCII and its wide member.
_FAMILIES = {
    "COMMA": ",，", "FULL STOP": ".。", "DANDA": ".。", "QUESTION MARK": "?？", "EXCLAMATION MARK": "!！",
    "SEMICOLON": ";；", "COLON": ":：", "LEFT PARENTHESIS": "(（", "RIGHT PARENTHESIS": ")）",
}  # fmt: skip
ASCII_MARKS = {members[0] for members in _FAMILIES.values()}
_MEMBER = pattern(rf"(?!INVERTED|DOUBLE|TURNED|PRESENTATION|ARMENIAN [CQE])(?:\w+ )?({'|'.join(_FAMILIES)})")
_WIDE_QUOTES = {"``": "“", "''": "”", "`": "‘", "'": "’"}


@lru_cache(CACHED_TOKENS)
def family_of(token: str) -> str:
    """The ASCII mark that does this token's work, or the token of a quote; else nothing."""
    if token in PLAIN_QUOTES:
        return token
    if len(token) != 1 or unicodedata.category(token)[0] != "P":
        return ""
    member = _MEMBER.fullmatch(unicodedata.name(token))
    return _FAMILIES[member[1]][0] if member else ""


def is_wide(character: str) -> bool:
    return unicodedata.east_asian_width(character) in "WF"


def is_ideographic_vocabulary(words: Sequence[str]) -> bool:
    common = [word for word in words[:COMMON_WORDS] if word.isalpha()]
    return 2 * sum(is_ideographic(word[0]) for word in common) > len(common)


def script_name(word: str) -> str:
    """The first word of the name of its first letter, such as LATIN."""
    return unicodedata.name(word[0], "").partition(" ")[0]


def main_script(words: Sequence[str], script_of: Callable[[str], str] = script_name) -> str:
    """That of most of a vocabulary's commonest words."""
    names = [script_of(word) for word in words[:COMMON_WORDS] if word[0].isalpha()]
    return max(names, key=names.count, default="")


def usual_marks(words: Sequence[str], quotes: dict[str, str]) -> dict[str, str]:
    """The commonest member of each family, from a vocabulary that has its most frequent words first."""
    usual = {pair[0]: pair[1] for pair in _FAMILIES.values()} if is_ideographic_vocabulary(words) else {}
    marks = [word for word in words if len(word) == 1 and not word.isalnum()]
    usual |= {family_of(mark): mark for mark in reversed(marks) if family_of(mark)}
    return usual | PLAIN_QUOTES | quotes


def learn_quotes(tokens: Tokens) -> dict[str, str]:
    """How each quote's token is written. The double ones are a pair that the text uses as one."""
    places = np.flatnonzero(where(PLAIN_QUOTES.__contains__, tokens.spellings))
    shapes = [tokens.text.normal[start:stop] for start, stop in tokens.spans[places].tolist()]
    seen = list(zip(tokens.spellings[places].tolist(), shapes, strict=True))
    quotes = dict(_WIDE_QUOTES) if is_ideographic_vocabulary(tokens.spellings[:COMMON_WORDS].tolist()) else {}
    quotes |= dict(quote for quote, _ in reversed(Counter(seen).most_common()))
    double = [quote for quote in seen if len(quote[0]) == 2]
    pairs = Counter(
        pair for pair in zip(double, double[1:], strict=False) if (pair[0][0], pair[1][0]) == ("``", "''")
    )
    return quotes | dict(max(pairs, key=pairs.__getitem__, default=()))


def learn_variants(text: Text) -> dict[str, str]:
    """Where the text mostly departs from the normal form: ’ for ', or a letter and its accent apart."""
    variants, rest = {}, text.normal
    for (normal, given), count in sorted(text.changes.items(), key=lambda item: (-len(item[0][0]), item)):
        if normal and 2 * count > rest.count(normal):
            variants[normal], rest = given, rest.replace(normal, "")  # a shorter one may be part of it
    return variants

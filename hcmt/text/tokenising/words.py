"""Raw text to whole words and marks, after Unicode's word boundaries (UAX 29). Nothing is left out.

Two languages have more: English follows the Penn Treebank (`do n't`, `John 's`), as taggers expect, and
rjieba cuts Chinese.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import chain, count

import numpy as np
import regex

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.formats.languages import base_language, is_chinese
from hcmt.text.tokenising.characters import (
    CACHED_TOKENS,
    EUROPEAN,
    EXTENDER,
    IDEOGRAPH,
    INVISIBLE_SPACES,
    JOINER,
    OTHER_LETTER,
    TIGHT,
    is_closer,
    is_ideographic,
    is_mark,
    pattern,
)
from hcmt.text.tokenising.normalising import Text
from hcmt.text.tokenising.protected import INNER_SPACE, VERBATIM, is_verbatim
from hcmt.text.tokenising.quotes import direct_quotes
from hcmt.text.tokenising.shortenings import attach_dots
from hcmt.text.tokenising.tokens import Tokens, strings, where

CLITIC = r"(?i:n't|'(?:s|re|ve|ll|d|m))"

LONGEST_CACHED = 40  # characters in a stretch

_FIRST_OTHER_SCRIPT = "\u0530"  # after Latin, Greek and Cyrillic
# Text that no token reaches out of. Only tags, code and placeholders can hold a space.
_STRETCH = re.compile(r"(?=[^ \n])([^ \n<`{]*(?:[<`{].*)?)")
_HYPHEN = r"[-‐‑֊־]"
_HEBREW = r"\p{WB=Hebrew_Letter}"
_WHOLE = (
    r"°[CF]\b|\[[A-Za-z0-9]{0,30}(?:,\d+)?\]|&#?[A-Za-z0-9]{1,30};|``|''|\({3,}|\){3,}"
    r"|([|*=#~_+/\\<>^—….:፡-])\1++"
    r"|(?<![\w&=*+^])(?:[A-Z](?:\+\+|#)|#[A-Za-z0-9]++)"
    r"|(?<![A-Za-z0-9.,:/-])(?:[+−]\d++(?:[.,:/-]\d++)*+|\d++(?:[.,:/-]\d++)++)(?![A-Za-z0-9-])"
)
_ANY_MARK = (
    rf"\p{{Regional_Indicator}}{{2}}"
    rf"|[^\s\x1c-\x1f{INVISIBLE_SPACES}](?:\u200d\p{{Extended_Pictographic}}|\p{{WB=Extend}})*+"
)
_LAST_CLITIC = pattern(rf"(?<=\w){CLITIC}$")
_CHARACTER = pattern(r"\X")
_STARTS_SUFFIX = pattern(rf"{_HYPHEN}\p{{L}}|[{OTHER_LETTER}{TIGHT}]")


@dataclass(frozen=True)
class WordHabits:
    """What a corpus shows of where its words end."""

    abbreviations: dict[str, bool] = field(default_factory=dict)  # whether a word keeps a dot that follows it
    elisions: list[str] = field(default_factory=list)  # lower-cased starts that are words, such as l'
    no_names: list[str] = field(default_factory=list)  # words that `Pieces` would take for names
    backticks: bool = False  # one inside a word is an apostrophe; earlier releases cut the word there
    format_1: bool = False  # cut as that format's vocabularies were: at more marks, with quotes as they are


class WordTokenizer:
    def __init__(self, language: str, habits: WordHabits, cut_ideographs: bool = True) -> None:
        """Without `cut_ideographs`, a run of Chinese or Japanese characters is left for `Pieces` to cut."""
        self._language, self._habits = base_language(language), habits
        self._elisions, self._cut_ideographs = set(habits.elisions), cut_ideographs
        self._is_chinese = is_chinese(language)
        self._find_cached = lru_cache(CACHED_TOKENS)(self._find)

    def __call__(self, lines: Sequence[str]) -> Tokens:
        english, former = self._language == "en", self._habits.format_1
        tokens = self._scan(Text.of(lines).normalised(self._habits.backticks))
        if former:
            tokens = direct_quotes(tokens, frozenset(["``", "''", *"\"'", *"“”‘’" * english]))
        else:
            tokens = direct_quotes(tokens)
        return self._mark_suffixes(attach_dots(tokens, self._habits.abbreviations))

    def _scan(self, text: Text) -> Tokens:
        """Stretches recur, so each distinct one is cut once."""
        parts = _STRETCH.split(text.normal)  # a gap, then a stretch, and so on
        numbers: dict[str, int] = defaultdict(count().__next__)
        running = np.fromiter(map(numbers.__getitem__, parts[1::2]), np.int64)
        found = [(self._find if len(part) > LONGEST_CACHED else self._find_cached)(part) for part in numbers]
        spellings = strings(list(chain.from_iterable(tokens for tokens, _ in found)))
        spans = np.fromiter(chain.from_iterable(bounds for _, bounds in found), np.int64).reshape(-1, 2)
        places = Ragged(np.arange(len(spans)), offsets_of([len(tokens) for tokens, _ in found])).take(running)
        starts = offsets_of(list(map(len, parts)))[1:-1:2]
        spans = spans[places.values] + np.repeat(starts, places.lengths)[:, None]
        offsets = np.searchsorted(
            spans[:, 0], offsets_of([len(line) + 1 for line in text.normal.split("\n")[:-1]])
        )
        return Tokens(text, spellings[places.values], spans, offsets)

    def _find(self, stretch: str) -> tuple[list[str], list[int]]:
        """Its tokens, and where each starts and stops."""
        if stretch.isalpha() and max(stretch) < _FIRST_OTHER_SCRIPT:
            return [stretch], [0, len(stretch)]
        tokens: list[str] = []
        bounds: list[int] = []
        for match in _token_pattern(self._language == "en", self._habits.format_1).finditer(stretch):
            position = match.start()
            for part in self._cut(match[0].replace(" ", INNER_SPACE)):
                tokens.append(part)
                bounds += position, position + len(part)
                position += len(part)
        return tokens, bounds

    def _mark_suffixes(self, tokens: Tokens) -> Tokens:
        """A particle or an ending may be written up against a name, a number or a closing mark."""
        words, glued = tokens.spellings, np.flatnonzero(tokens.are_glued())
        glued = glued[where(_may_be_suffix, words[glued])]
        parted = tokens.spans[glued, 0] > tokens.spans[glued - 1, 1]  # by an invisible space
        joins = np.fromiter(map(_is_suffix, words[glued - 1], words[glued], parted.tolist()), bool)
        if self._habits.format_1:
            joins &= ~parted & ~where(lambda word: word[0] < _FIRST_OTHER_SCRIPT, words[glued])
        return tokens.respelt(glued[joins], (JOINER + words[glued[joins]]).tolist())

    def _cut(self, token: str) -> Sequence[str]:
        if is_ideographic(token[0]) and self._cut_ideographs:
            return _chinese_words(token) if self._is_chinese else _CHARACTER.findall(token)
        if "'" not in token[1:] or is_verbatim(token):
            return (token,)
        if self._language == "en" and (clitic := _LAST_CLITIC.search(token)):
            return (*self._cut(token[: clitic.start()]), clitic[0])
        start = token[: token.index("'") + 1]
        if start != token and start.lower() in self._elisions:
            return (start, *self._cut(token[len(start) :]))
        return (token,)


@cache
def _token_pattern(english: bool, format_1: bool) -> regex.Pattern[str]:
    european, other = f"{EUROPEAN}[{EUROPEAN}{EXTENDER}]*+", f"{OTHER_LETTER}[{OTHER_LETTER}{EXTENDER}]*+"
    in_european = rf"{_HYPHEN}|['.]|[&_=*+^]++|(?<=\d)[,:٫٬](?=\d)"
    if format_1:
        european = f"{EUROPEAN}++"
    else:
        in_european += r"|\p{WB=MidLetter}(?=\p{Ll})"
        in_other = (
            rf"{_HYPHEN}|[\p{{WB=MidLetter}}\p{{WB=MidNumLet}}\p{{WB=ExtendNumLet}}'--:]"
            rf'|["“”](?<={_HEBREW}.)(?={_HEBREW}{{1,3}}+(?![\p{{L}}"“”]))'
        )
        other = rf"{_HYPHEN}?{other}(?:(?:{in_other}){other})*+(?:{_HYPHEN}(?!{_HYPHEN}))?"
    kinds = [
        r"[A-Za-zÀ-ÖØ-öø-ɏ]++(?=[,.:;!?]?(?: |$))|[,.:;!?](?= |$)",  # this and the next are only for speed
        rf"(?:[一-龥ぁ-ゖァ-ヺー]++(?:{IDEOGRAPH}|\p{{M}})*+|[、。「」（）・](?![\p{{WB=Extend}}\u200d]))",
        VERBATIM.pattern,
        _WHOLE,
        *[r"\[/[a-z]{1,8}\]"] * (not format_1),
        *[rf"(?<=[.)}}>]){CLITIC}\b|(?<!\S)'(?:\d0s|em|til)\b"] * english,
        rf"(?:-|_++)?{european}(?:(?:{in_european}){european})*+(?:_++|-(?![-\p{{L}}]))?",
        other,
        rf"{TIGHT}[{TIGHT}{EXTENDER}]*+|{IDEOGRAPH}[{IDEOGRAPH}\p{{M}}]*+",
        _ANY_MARK,
    ]
    return pattern("|".join(kinds))


@lru_cache(CACHED_TOKENS)
def _may_be_suffix(token: str) -> bool:
    first = token.lstrip("-‐‑֊־")[:1]
    return first.isalpha() and not is_ideographic(first) and not is_verbatim(token)


def _is_suffix(before: str, token: str, parted: bool) -> bool:
    if is_mark(before) or before[0] == "<":
        return is_closer(before) or before == "%"
    return parted or _STARTS_SUFFIX.match(token) is not None


def _chinese_words(text: str) -> list[str]:
    import rjieba  # loads its dictionary

    return rjieba.cut(text)

"""Which of a language's usual encodings a file is in, when it is not UTF-8 and does not say.

Each encoding gives a reading of the bytes, and a reading costs what its characters beyond ASCII would cost
in that language, in nats. The language's letters and their frequencies come from its names in the CLDR.
"""

import math
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import regex

from hcmt.text.formats.languages import own_letters, script_of

SAMPLE_LINES, SAMPLE_LINE_BYTES = 200, 400
MARK_COST, RARE_MARK_COST = 4.0, 8.0
FOREIGN_COST, ODD_COST = 9.0, 14.0  # of a borrowed letter, and of what has no place in the language
IDEOGRAPH_COST, CAPITAL_COST = 7.0, 1.5
RANK_COST = 1.5  # of each step down a list of encodings
CLEAR_LEAD = 3.0  # over the next reading
MOST_ODD_SHARE = 0.15

_USUAL = {  # by script, the commonest first
    "Hans": ("gb18030", "cp950"),
    "Hant": ("cp950", "gb18030", "big5hkscs"),
    "Jpan": ("cp932", "euc-jp"),
    "Kore": ("cp949",),
    "Cyrl": ("windows-1251", "koi8-u", "cp866", "iso-8859-5", "mac-cyrillic"),
    "Grek": ("windows-1253", "iso-8859-7"),
    "Arab": ("windows-1256", "iso-8859-6"),
    "Hebr": ("windows-1255", "iso-8859-8", "cp862"),
    "Thai": ("cp874",),
}
_LATIN = (  # a language takes the first row that holds the most of its letters
    ("windows-1252", "iso-8859-15", "mac-roman", "cp850"),
    ("windows-1250", "iso-8859-2", "cp852"),
    ("windows-1254", "cp857"),
    ("windows-1257", "iso-8859-13", "iso-8859-4"),
    ("windows-1258",),
)
# The national standards list everyday characters first: each one's codec, and the range of their codes.
_CHINESE = (("gb2312", 0xB0A1, 0xD7F9), ("big5", 0xA440, 0xC67E))
_EVERYDAY = {
    "Hans": _CHINESE,
    "Hant": _CHINESE,
    "Jpan": (("euc-jp", 0xA4A1, 0xA5F6), ("euc-jp", 0xB0A1, 0xCFD3)),
    "Kore": (("euc-kr", 0xB0A1, 0xC8FE),),
}
_INNER_MARKS = "’´–—―…·\xa0\xad\u200c\u200e\u200f"  # these may stand between two letters
_MARKS = _INNER_MARKS + "‘“”„«»¿¡•°§№€£©®™ºª،؛؟"
_RARE_MARKS = "‚‹›¥¢±×÷²³¼½¾µ‰"
_WIDE_MARK = regex.compile(r"[\u3000-\u301f\u30fb\u30fc\uff01-\uff5e]")
_BEYOND_ASCII = regex.compile(r"[^\0-\x7f]")


class EncodingGuess(NamedTuple):
    encoding: str | None  # if one is clearly right
    candidates: list[str]  # the best first; none for UTF-8 that is damaged


class _Fit(NamedTuple):
    cost: float
    odd: int  # characters that the language would not have, or not in their place
    borrowed: int  # letters of its script that are not its own
    size: int  # all characters beyond ASCII


def guess_encoding(content: bytes, languages: Sequence[str]) -> EncodingGuess:
    """For bytes that are not valid UTF-8, and hold text in any of the languages, above all the first."""
    alphabets = _Alphabets(languages)
    lines = [line for line in content.splitlines() if not line.isascii()]
    lines = [_excerpt(line) for line in lines[:: max(len(lines) // SAMPLE_LINES, 1)]]
    if _is_damaged_utf8(content, lines, alphabets):
        return EncodingGuess(None, [])
    sample = b"\n".join(lines)
    texts: dict[str, tuple[str, int]] = {}  # each distinct reading, with its encoding and that one's rank
    for language in languages:
        for rank, encoding in enumerate(usual_encodings(language)):
            texts.setdefault(sample.decode(encoding, "replace"), (encoding, rank))
    fitting = sorted(
        (fit.cost + RANK_COST * rank, encoding)
        for text, (encoding, rank) in texts.items()
        if (fit := alphabets.fit(text)).odd <= MOST_ODD_SHARE * fit.size
        and not (fit.size == 1 and (fit.borrowed or rank))  # which may as well be a stray byte
    )
    close = [encoding for cost, encoding in fitting if cost < fitting[0][0] + CLEAR_LEAD]
    return EncodingGuess(close[0] if len(close) == 1 else None, close or [name for name, _ in texts.values()])


@cache
def usual_encodings(language: str) -> tuple[str, ...]:
    def coverage(encodings: tuple[str, ...]) -> int:
        return len("".join(own_letters(language)).encode(encodings[0], "ignore"))

    script = script_of(language)
    return max(_LATIN, key=coverage) if script == "Latn" else _USUAL.get(script, ())


def _excerpt(line: bytes) -> bytes:
    """A long line's words around its first byte beyond ASCII."""
    if len(line) <= SAMPLE_LINE_BYTES:
        return line
    start = max(len(line) - len(line.lstrip(bytes(range(128)))) - 10, 0)
    return line[start : start + SAMPLE_LINE_BYTES]


def _is_damaged_utf8(content: bytes, lines: list[bytes], alphabets: "_Alphabets") -> bool:
    """Most of it is valid, or some whole lines are, as when two files were joined."""
    text = content.decode("utf-8", "replace")
    if 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore")):
        return True
    fits = [alphabets.fit(line.decode("utf-8", "replace")) for line in lines]
    return sum(not (fit.odd or fit.borrowed) for fit in fits) > len(lines) / 100


class _Alphabets:
    def __init__(self, languages: Sequence[str]) -> None:
        scripts = set(map(script_of, languages))
        self._scripts = regex.compile(
            "|".join(
                rf"\p{{scx={script}}}" for script in {"Latn", *scripts & _USUAL.keys() - _EVERYDAY.keys()}
            )
        )
        self._everyday = [codes for script in scripts for codes in _EVERYDAY.get(script, ())]
        self._letters = list(map(own_letters, languages))
        self._cost = cache(self._cost_alone)

    def fit(self, text: str) -> _Fit:
        text = f" {unicodedata.normalize('NFC', text)} "
        costs = []
        for found in _BEYOND_ASCII.finditer(text):
            before, own, after = text[found.start() - 1], found[0], text[found.end()]
            cost = self._cost(own)
            costs.append(ODD_COST if _is_misplaced(before, own, after, cost == FOREIGN_COST) else cost)
        return _Fit(sum(costs), costs.count(ODD_COST), costs.count(FOREIGN_COST), len(costs))

    def _cost_alone(self, character: str) -> float:
        if character in _MARKS or self._everyday and _WIDE_MARK.match(character):
            return MARK_COST
        if character in _RARE_MARKS:
            return RARE_MARK_COST
        for codec, first, last in self._everyday:
            if first <= int.from_bytes(character.encode(codec, "ignore")) <= last:
                return IDEOGRAPH_COST
        if share := max(letters.get(character.lower()[0], 0) for letters in self._letters):
            return CAPITAL_COST * character.isupper() - math.log(share + 0.003)
        is_letter = unicodedata.category(character)[0] in "LM" or character.isdecimal()
        return FOREIGN_COST if is_letter and self._scripts.match(character) else ODD_COST


def _is_misplaced(before: str, own: str, after: str, is_borrowed: bool) -> bool:
    neighbours = [other for other in (before, after) if other.isalpha() and not _is_wide(other)]
    if _is_wide(own):
        return own.isalpha() and len(neighbours) == 2
    if own in _MARKS + _RARE_MARKS:
        return len(neighbours) == 2 and own not in _INNER_MARKS
    if before.islower() and own.isupper() or own.islower() and after.isupper():
        return True
    if _is_latin(own) and is_borrowed:
        return len(neighbours) == 2 and not any(map(str.isascii, neighbours))
    return own.isalpha() and any(_is_latin(other) != _is_latin(own) for other in neighbours)


def _is_wide(character: str) -> bool:
    return unicodedata.east_asian_width(character) in "WF"


def _is_latin(character: str) -> bool:
    return unicodedata.name(character, "").startswith("LATIN")

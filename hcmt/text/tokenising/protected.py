"""What a translation must carry over unchanged: addresses, placeholders, markup and numbers."""

import re
from collections import Counter

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.tokenising.characters import pattern

INNER_SPACE = "␣"  # stands for a space inside a token, as in <a␣href="x">
LETTERS = "A-Za-zÀ-ÖØ-öø-ԯḀ-ῼ"  # for a pattern's set: Latin, Greek and Cyrillic, with their accents

# Every repeat is bounded or can start only once in a word, so that matching takes linear time.
_WORD_START = r"(?<![A-Za-z0-9_À-ɏ])"
_URL_TEXT = r"[^\s<>\"()\u2018-\u201f\u3000-\u9fff\uac00-\ud7af\uff00-\uffef]"
_URL_REST = rf"(?:{_URL_TEXT}|\({_URL_TEXT}{{0,200}}\))+(?<![.,;:!?'\]»])"
_ADDRESS = (
    rf"{_WORD_START}(?:(?i:[a-z]{{2,10}}://|www\.|mailto:){_URL_REST}"
    r"|[A-Za-z0-9_.+À-ɏ-]{1,64}@[A-Za-z0-9À-ɏ-]{1,63}(?:\.[A-Za-z0-9-]{1,63}){1,8}"
    rf"|(?:[A-Za-z0-9-]{{1,63}}\.){{1,8}}(?:com|org|net|edu|gov|io)(?:\.[a-z]{{2}})?(?![A-Za-z0-9])(?:/{_URL_REST})?"
    rf"|[A-Za-z]:\\{_URL_REST}|(?<![/.)\]}}>])[~.]{{0,2}}/[A-Za-z0-9_.-]{{1,64}}/{_URL_REST}|@[A-Za-z_][A-Za-z0-9_]*)"
)
_PLACEHOLDER = (
    r"(?:\{\{[^{}]{0,80}\}\}|[$%#]?\{[^{}\s]{0,80}\}|%[A-Z_]{2,40}%|\$[A-Z_]{2,40}"
    r"|(?<![0-9])%(?:\([A-Za-z0-9_]{1,80}\)|[0-9]{1,2}\$)?[-+#]?[0-9]{0,3}(?:\.[0-9]{1,2})?l{0,2}[sdifuxXegcr@]"
    r"|(?<![0-9])%[0-9]{1,2}(?![0-9.,]?[0-9]))(?:%%|[A-Za-z0-9])*"
)
_TAG = r"</?[A-Za-z][A-Za-z0-9:-]{0,40}(?:[ ␣][^<>=]{0,80}=[^<>]{1,500}|[ ␣]?/)?>"
_MARKUP = rf"{_TAG}|(?<![{LETTERS}])`(?! )[^`'\"]{{1,200}}`|\\[nrt]"

VERBATIM = pattern(rf"{_ADDRESS}|(?:{_PLACEHOLDER})+|{_MARKUP}")
SYMBOLS = frozenset("%#*+=<>@\\^_|")
NUMBER = re.compile(r"[-+−]?\d+(?:[.,:/-]\d+)*")
_GROUPING = re.compile(r"[.,](?=\d{3}(?!\d))")
LEAST_UNIT_COUNT = 5


def is_verbatim(token: str) -> bool:
    return not token.isalnum() and VERBATIM.fullmatch(token.strip(INNER_SPACE)) is not None


def is_tag(token: str) -> bool:
    return token[:1] == "<" and is_verbatim(token)


def is_number(token: str) -> bool:
    return token[-1:].isdigit() and NUMBER.fullmatch(token) is not None


def learn_converting_units(
    source_words: list[str], source: Ragged, target_words: list[str], target: Ragged
) -> list[str]:
    """Source words before which translators mostly rewrite a number: `5 月` as `May`, `3 万` as `30,000`."""
    digits = {index: _figures(word) for index, word in enumerate(target_words) if is_number(word)}
    is_numeric = np.array(list(map(is_number, source_words)), bool)
    rows = source.row_ids()
    numbers = np.flatnonzero(is_numeric[source.values[:-1]] & (rows[:-1] == rows[1:]))
    seen: Counter[str] = Counter()
    changed: Counter[str] = Counter()
    for position in numbers.tolist():
        number, unit = (source_words[word] for word in source.values[position : position + 2])
        seen[unit] += 1
        changed[unit] += _figures(number) not in map(digits.get, target[rows[position]].tolist())
    return sorted(
        unit
        for unit, count in changed.items()
        if unit.isalpha() or unit[1:].isalpha()  # a piece of a word opens with its joiner
        if count >= LEAST_UNIT_COUNT and 4 * count >= 3 * seen[unit]
    )


def _figures(number: str) -> str:
    """The same for 1,000.5 and 1.000,5."""
    return _GROUPING.sub("", number).replace(",", ".")

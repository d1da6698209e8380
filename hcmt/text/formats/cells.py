"""What a column of a table holds, judged on a sample of its cells."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

import regex

from hcmt.text.formats.languages import fitting_codes, named_language, own_letters, script_of

MOST_CODE_CHARACTERS = 300
_NOT_TEXT = re.compile(
    r"""[-+#]?\d[\d.,:/%\ TZ+e-]*                       # a number, a score or a date
    | true|false|yes|no|[xyn✓✔-]|null|none|n/?a         # a flag
    | \S*[\w)][./\\_:#]+[\w(]\S*([ ,;]+\S+:\d+)*        # a path, an address or a key
    | .{1,80}\w\.[a-z]{2,4}(:\d+)?                      # a file's name
    | [a-z_-]{0,12}\d[\da-f-]*                          # an id
    | CC[- ]BY\ .*                                      # Tatoeba's credits
    """,
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_KEY = re.compile(r"[a-z_#-]{0,12}\d[\da-f.:-]*|[\w-]+([._/][\w-]+)+", re.IGNORECASE | re.ASCII)
_SCRIPTS = {"Hans": "Hani", "Hant": "Hani", "Jpan": "Hani Hira Kana", "Kore": "Hang"}


def holds_text(cells: Sequence[str]) -> bool:
    """Sentences or words, and not numbers, flags, names of files, or a few labels over and over."""
    counts = Counter(filter(None, cells))
    if not counts:
        return False
    (commonest, times), size = counts.most_common(1)[0], counts.total()
    repeats = size > 1 and (len(counts) <= size / 10 or times > size * 2 / 3)
    codes = sum(
        bool(_NOT_TEXT.fullmatch(cell)) for cell in counts.elements() if len(cell) <= MOST_CODE_CHARACTERS
    )
    return codes < 0.8 * size and not (repeats and len(commonest.split()) < 3)


def holds_keys(cells: Sequence[str]) -> bool:
    """Row numbers or ids such as `s12` and `menu.open`, nearly all of them."""
    filled = list(filter(None, cells))
    return sum(bool(_KEY.fullmatch(cell)) for cell in filled) > 0.7 * len(filled)


def holds_languages(cells: Sequence[str], languages: tuple[str, str]) -> bool:
    def is_language(cell: str) -> bool:
        return bool(named_language(cell, languages)) or any(fitting_codes(own, [cell]) for own in languages)

    return any(cells) and all(map(is_language, filter(None, cells)))


def are_alike(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether most rows' cells have words in common, as two translations of a sentence do."""

    def overlaps(*cells: str) -> bool:
        own, other = (set(regex.findall(r"\p{Han}|\p{L}{2,}", cell.lower())) for cell in cells)
        return len(own & other) > len(own | other) / 4

    pairs = [pair for pair in zip(first, second, strict=True) if all(pair)]
    return 2 * sum(overlaps(*pair) for pair in pairs) > len(pairs)


def leaning(cells: Sequence[str], languages: tuple[str, str]) -> int:
    """How many more cells have a script or a letter that only the first language has than the reverse."""
    first, second = (_telling(*pair) for pair in (languages, languages[::-1]))
    if script_of(languages[0]) == "Latn" != script_of(languages[1]):  # Latin names turn up in any script
        return sum(-1 if second.search(cell) else bool(first.search(cell)) for cell in cells)
    if script_of(languages[1]) == "Latn" != script_of(languages[0]):
        return -leaning(cells, languages[::-1])
    return sum(bool(first.search(cell)) - bool(second.search(cell)) for cell in cells)


@cache
def _telling(language: str, other: str) -> "regex.Pattern[str]":
    own, others = (set(_SCRIPTS.get(script, script).split()) for script in map(script_of, (language, other)))
    signs = [rf"\p{{sc={script}}}" for script in own - others]
    signs = signs or sorted(own_letters(language).keys() - own_letters(other).keys())
    try:
        return regex.compile("|".join(signs) if signs and others else "(?!)", regex.IGNORECASE)
    except regex.error:  # a script that Unicode lacks
        return regex.compile("(?!)")

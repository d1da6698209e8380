"""What the text round a number says of it: money, a code, a version, a time, or one end of a range.

CLDR lacks the words listed here. A language that they miss still has the tests of shape.
"""

from functools import cache

import regex

from hcmt.text.structure import codes
from hcmt.text.structure.locales import cldr_locale
from hcmt.text.tokenising.characters import pattern

_REACH = 40  # characters looked at before a number, which keeps long lines linear

_LABELS = (
    "versions?|ver|v|release|build|sections?|sec|chapters?|paragraphs?|para|articles?|art|clause|figures?|fig"
    "|tables?|appendix|annex|rule|step|item|no|nr|iso|din|tel|phone|fax|telefon|téléphone|teléfono|telefono"
    "|abschnitt|kapitel|artikel|absatz|ziffer|abbildung|tabelle|versión|versão|versione|versie|wersja"
    "|chapitre|capítulo|capitolo|sección|artículo|версия|версии|раздел|глава|статья|тел|संस्करण|धारा"
)
RANGE_JOINER = pattern(
    r"(?i:\s?(?:[-‐–—−~～〜－至到或、]|から|ないし|에서|내지)\s?\p{Sc}?"
    r"| (?:to|and|or|bis|und|oder|à|et|ou|a|al|y|o|e|tot|en|till|og|och|do|až|до|и|или"
    r"|ile|ila|đến|से|या|تا|إلى)"
    r" \p{Sc}?)"
)
_LABEL = pattern(
    rf"(?i)(?:(?<!\p{{L}})(?:{_LABELS})(?: ?[.:])?|[§№#]|版本|バージョン|버전|[图図表])\s?"
    rf"(?:\d[\d.]*(?:, |,?(?:{RANGE_JOINER.pattern})))*$",  # it names all of `3.10, 3.11 or 4.2`
)
_FRAGMENT = pattern(
    rf"(?:[{codes.OPENING}-{codes.POINT}第_\\]|(?<!\p{{L}})제|(?<![\d.,])\d/|(?<![\p{{L}}.])\.)$"
)
_ATTACHED = pattern(r"(?:\p{LC}-?|(?<!\d)/|[=.^]|\d:|\+\d{1,3} |\d\) ?|(?<![\d.,])0\d++[ -])$")
_CURRENCY = pattern(r"(?:\p{Sc}|(?<!\p{L})(?:Rs\.?|RMB|(?P<code>[A-Z]{3})))\s?$")
_MEASURE = pattern(r"\s?(?:[%‰٪°\p{Sc}]|per ?cent|euro|dollar|pound)")
_CODE_AFTER = pattern(
    r":\d|_|\.[a-z*]|\.\d|(?:st|nd|rd|th|e|ème|[ºª])(?!\p{L})|(?![gklmstxKLMVW])\p{LC}(?!\p{L})"
    r"|\p{LC}{1,9}\d|-\d++-\d|\s?(?:版|バージョン|버전)"
)
_CLOCK = pattern(r"(?:[01]?\d|2[0-4])\.[0-5]\d")
_AFTER_CLOCK = pattern(
    r"(?i)(?: ?(?:-|–|to|and) ?\d\d?\.\d\d)?"
    r"\s?(?:[ap]\.?m|uhr|o'clock|hrs|gmt|utc|[bcemp][sde]?s?t)(?!\p{L})"
)
_NAME = pattern(r"(?<!\p{L})(\p{Ll}?+\p{Lu}[\p{LC}\d+#]*+|\p{Ll}++\p{Lu}\p{LC}*+) $")
_OPENERS = pattern(
    "A|An|The|About|Around|Approximately|Almost|Nearly|Only|Just|Over|Under|Some|Roughly|At|In|Of|For|From"
    "|With|By|To|Up|Between|After|Add|Use|Another|Every|And|But|Than|Total|Price|It|Is"
)
_HEADING = pattern(r"[.)]?\s+\p{Lu}\p{Ll}")
_DOTTED_ORDINAL = pattern(r"(?i)(?<!\p{L})(?:de[rmns]|die|das|zu[mr]|am|im|(?:s?ein|ihr)e[nm]?) $")
_ADDRESS = pattern(r"(?:(?:1\d\d|2[0-4]\d|25[0-5]|[1-9]\d?)(?:\.|$)){4}")
_TELEPHONE = pattern(r"\d{3} \d{3} \d(?!00)\d\d|1 8\d\d \d{3} \d{3}")
_YEAR_AND_MONTH = pattern(r"(?:19|20)\d\d\.(?:0\d|1[0-2])")


def _ends(wanted: "regex.Pattern[str]", line: str, start: int) -> "regex.Match[str] | None":
    return wanted.search(line, max(0, start - _REACH), start)


def follows_currency(line: str, start: int) -> bool:
    from babel.core import get_global

    match = _ends(_CURRENCY, line, start)
    return match is not None and (not match["code"] or match["code"] in get_global("all_currencies"))


def is_fragment(line: str, start: int) -> bool:
    """Whether the number is part of a fraction, an ordinal or an inline code, whatever follows it."""
    return _ends(_FRAGMENT, line, start) is not None


def is_code(line: str, start: int, stop: int, language: str | None) -> bool:
    """Whether a well-formed number with no scale word names something, and measures nothing."""
    figures = line[start:stop]
    if follows_currency(line, start) or _MEASURE.match(line, stop):
        return False
    if _ends(_ATTACHED, line, start) or _ends(_LABEL, line, start) or _CODE_AFTER.match(line, stop):
        return True
    before, after = line[start - 1 : start], line[stop : stop + 1]
    if before == "%" and after.isalpha() or before == "+" and figures.count(" ") > 1:  # %5.2g, +49 170 123
        return True
    if figures.isdecimal() and "/" in (before, after):  # a date
        return True
    if any(shape.fullmatch(figures) for shape in (_ADDRESS, _TELEPHONE, _YEAR_AND_MONTH)):
        return True
    if line.startswith(". ", stop) and _ends(_DOTTED_ORDINAL, line, start):
        return True
    # 1.250 is never left as it is, since the other convention would read it as another value.
    whole, point, fraction = figures.partition(".")
    if not (point and whole.isdecimal() and len(fraction) < 3):
        return False
    name = _ends(_NAME, line, start)  # Python 3.11
    is_heading = start < _REACH and not line[:start].strip(" \t#*-") and _HEADING.match(line, stop)
    is_time = _CLOCK.fullmatch(figures) and (
        _AFTER_CLOCK.match(line, stop) or _day_periods(language).search(line, max(0, start - 16), stop + 16)
    )
    return bool(is_time or is_heading or name and not _OPENERS.fullmatch(name[1]))


@cache
def _day_periods(language: str | None) -> "regex.Pattern[str]":
    """CLDR's words for morning, evening and the like, beside which 7.55 is a time."""
    locale = cldr_locale(language or "und")
    uses = locale.day_periods.values() if locale else []
    widths = [use.get(width, {}) for use in uses for width in ("wide", "abbreviated")]
    names = {regex.escape(name) for width in widths for name in width.values()}
    return regex.compile(rf"(?<!\p{{LC}})(?:{'|'.join(sorted(names)) or '(?!)'})(?!\p{{LC}})")

"""Placeholders: the places in a message that a program fills in, such as `%s`, `{name}` and `:name`.

Each is a sign and a name, or anything in braces. Unlike other literals, one may touch a word: `%s-based`.
"""

from hcmt.text.tokenising.characters import plain_pattern
from hcmt.text.tokenising.protected import LETTERS

_NAME = "[A-Za-z_][A-Za-z0-9_]{0,80}"
_FLAGS = r"(?:[1-9]\$)?'?[-+#,.:*$0-9]{0,12}"
_PERCENT = (
    rf"%%|%{_NAME}%(?![\w%(])|%[sd](?![a-z'’])"
    # After a number it is mostly a percent sign: "5%ige", "5 %ige", "20%d'entre eux", "50 % a year".
    rf"|(?:(?<![0-9])|(?<=%[0-9]))(?!(?<=[0-9]\s)%(?: |[a-z]{{3}})|%'[a-z]{{2}})%"
    rf"(?:(?:\([^()\n]{{1,80}}\))?{_FLAGS}(?:[A-Za-z]+[0-9_a-z]*|@|<\w+>)"
    r"| [0-9.]{0,5}l{0,2}[dif]\b(?!['’])"
    r"|[1-9](?![.,]?[0-9]))"  # one digit only, since Turkish writes 50% as %50
)
_SENTENCE = r"[^\W\d]+[,:]?(?! (?:number|date|time)\b)(?: [^\s{}]+){2,40}\}"
_BRACES = rf"[$%#@]?\{{(?!{_SENTENCE})(?:[^{{}}\n]|\{{(?:[^{{}}\n]|\{{\w*+\}}){{0,200}}+\}}){{0,200}}+\}}"
_PRICE = r"[.,]?[0-9]|(?i:[ -]?(?:[kmb]n?|[mb]illion|trillion|thousand|lakh|crore)\b)| ?[万亿億]"
_NAMED = (
    rf"\$t?\((?:[^()\n]|\([^()\n]{{0,80}}\)){{1,200}}+\)|(?<![A-Z])\$[1-9](?!{_PRICE})"
    rf"|(?<![A-Za-z])\${_NAME}(?:\$(?![\w{{]))?|(?<![0-9{LETTERS}:)\]\n])[:@]{_NAME}"
)
PLACEHOLDER = plain_pattern(rf"(?=[%{{$#@:])(?:{_PERCENT}|{_BRACES}|{_NAMED})")

_WIDTH = r"%[-+#', ]*(?:[0-9]+|\*)?(?:\.(?:[0-9]+|\*))?"
_CONVERSION = r"(?:hh?|ll?|[jztL]|I64)?[diouxXfFeEgGscapqvS@r][a-z]?|[dfu]\w\w|<\w+>"  # these take a number
_PRINTF = plain_pattern(f"{_WIDTH}(?:{_CONVERSION})|%%")
_UNNUMBERED_PRINTF = plain_pattern(f"{_WIDTH}(?:{_CONVERSION}|[A-Za-z]{{1,2}})")
_UNNUMBERED_BRACES = plain_pattern(r"\{[}:!.\[]")
_NUMBERED_BRACES = plain_pattern(r"\{[0-9]")


def find_placeholders(line: str) -> list[tuple[int, int]]:
    """The start and stop of each."""
    return [match.span() for match in PLACEHOLDER.finditer(line)]


def numbered(placeholders: list[str], order: list[int]) -> list[str] | None:
    """Spellings under which each placeholder still gets its own argument; None if there are none.

    `order` lists indices into `placeholders`, as they follow each other in the translation. The result is
    in source order, like `placeholders`: `["%s", "%d"], [1, 0]` gives `["%1$s", "%2$d"]`.
    """
    spellings = list(placeholders)
    printf = [index for index in order if _UNNUMBERED_PRINTF.fullmatch(placeholders[index])]
    if printf != sorted(printf):
        if not all(_PRINTF.fullmatch(own) for own in placeholders if own[0] == "%"):
            return None
        taken = 0
        for index in sorted(printf):
            first, *rest = placeholders[index][1:].split("*")  # a star takes an argument before the value's
            stars = "".join(f"*{taken + count}${part}" for count, part in enumerate(rest, 1))
            taken += len(rest) + 1
            spellings[index] = f"%{taken}${first}{stars}"
    braces = [index for index in order if _UNNUMBERED_BRACES.match(placeholders[index])]
    if braces != sorted(braces):
        if any(map(_NUMBERED_BRACES.match, placeholders)) or any("{}" in placeholders[i][1:] for i in braces):
            return None
        for number, index in enumerate(sorted(braces)):
            spellings[index] = f"{{{number}{placeholders[index][1:]}"
    return spellings

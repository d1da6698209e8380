"""Format strings under gettext's flags: a translation must take the arguments that its source takes.

The directives are found by the flag's syntax. Those that plain lines keep as placeholders stay text, so
that stored translations are found; if any is of another shape, all become codes. Afterwards each is looked
for by its spelling, and any other mark of the syntax is escaped.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple
from xml.etree import ElementTree

import regex

from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.messages import message_pieces
from hcmt.text.documents.pieces import plain, sentences
from hcmt.text.structure.placeholders import find_placeholders


class FormatSyntax(NamedTuple):
    directive: str  # a pattern
    escapes: dict[str, str]  # how each mark is written where it is only text
    may_number: bool = False  # so that arguments may change places
    idle: str = "(?!)"  # a pattern for the directives that take no argument
    skeleton: Callable[[str], object] = lambda _: None  # what else a translation must have as its source has


def _printf(sizes: str = "", own: str = "(?!)", may_number: bool = True, idle: str = "(?!)") -> FormatSyntax:
    """`own` is for the shapes that C lacks. A per cent sign that begins no directive is kept as it is too."""
    size = f"[{sizes}]*" if sizes else ""
    return FormatSyntax(rf"%(?:{own}|{_FLAGS}{size}[a-zA-Z@%]|)", {"%": "%%"}, may_number, idle)


def _is_xml(text: str) -> bool:
    with suppress(ElementTree.ParseError):
        return ElementTree.fromstring(f"<a>{text.replace('&', '&amp;')}</a>") is not None
    return False


_FLAGS = r"(?:\d+\$)?[-+# 0']*[\d*$.]*"
_BRACED = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_DOUBLED_BRACES = {"{": "{{", "}": "}}"}
_C = _printf("hlLqjzZt", rf"{_FLAGS}(?:<PRI\w+>|I(?:32|64|[-+# 0'\d.]*)[hl]*[diuf])", idle="%m")
_LISP = FormatSyntax(r"(?s)~(?:[-+\d,#vV:@]|'.)*(?:/[^/]*/|.|$)", {"~": "~~"}, idle="~[%&\n]")
_NUMBERED = FormatSyntax(r"%L?\d+|%L?n", {})
_ONE_DIGIT = FormatSyntax(r"%\d?", {"%": "%%"})
# Of a choice, only what stands between its branches is a directive: they are text.
_CHOICE = r"\{\d+,choice,[-\d.∞]+[#<≤]|\|[-\d.∞]+[#<≤]"
_JAVA = FormatSyntax(
    rf"'[^']+'?|{_CHOICE}|{_BRACED}|\}}",
    {"'": "''", "{": "'{'"},
    idle="'.*",
    skeleton=lambda text: (
        ",choice," in text
        and regex.findall(rf"\{{\d+(?:,(?!choice)[^{{}}]*)?\}}(*SKIP)(*FAIL)|{_CHOICE}|[|}}]", text)
    ),
)
SYNTAX_OF = {
    **dict.fromkeys(("c", "objc"), _C),
    **dict.fromkeys(("awk", "elisp", "librep", "tcl", "sh-printf"), _printf("hl")),
    **dict.fromkeys(("lua", "modula2"), _printf(may_number=False)),
    **dict.fromkeys(("lisp", "scheme"), _LISP),
    **dict.fromkeys(("qt", "qt-plural", "kde"), _NUMBERED),
    "kde-kuit": _NUMBERED._replace(skeleton=_is_xml),
    **dict.fromkeys(("smalltalk", "ycp"), _ONE_DIGIT),
    **dict.fromkeys(("c++", "csharp", "python-brace", "rust"), FormatSyntax(_BRACED, _DOUBLED_BRACES, True)),
    "boost": _printf("hlL", r"\d+%|\|[^|]*\||[-+# 0'_=\d$.]*(?:T.|[hlL]*[a-zA-Z])"),
    "d": _printf(own=r"[-+# 0=\d$:.*,?]*[a-zA-Z(]|[|)]", may_number=False),
    "gcc-internal": _printf(own=r"(?:\d+\$)?[qlw+#]*(?:\.[\d*$]+)?[a-zA-Z]|[<>'{}]", idle="%[m']"),
    "gfc-internal": _printf("l", may_number=False),
    "go": _printf(own=r"[-+# 0]*(?:[\d*.]|\[\d+\])*[a-zA-Z]", may_number=False),
    "java": _JAVA,
    "java-printf": _printf(own=r"(?:\d+\$|<)?[-+# 0,(]*[\d.]*[tT]?[a-zA-Z]", idle="%n"),
    "javascript": _printf(),
    "object-pascal": _printf(own=r"(?:[\d*]*:)?-?[\d*.]*[a-zA-Z]", may_number=False),
    "ocaml": _printf(own=rf"{_FLAGS}(?:[lnL][diuxXo]|[!,(){{}}])", may_number=False),
    "perl": _printf("hlLqV", rf"{_FLAGS}(?:v[\d.]*|I32|I64)[a-zA-Z]"),
    "perl-brace": FormatSyntax(r"\{[a-zA-Z_]\w*\}", {}),
    "php": _printf("l", r"(?:\d+\$)?(?:[-+ 0]|'.)*[\d.]*l?[a-zA-Z]"),
    "python": _printf("hlL", rf"\((?:[^()]|\([^()]*\))*\){_FLAGS}[hlL]?[a-zA-Z]", may_number=False),
    "ruby": _printf(own=rf"{_FLAGS}(?:\{{[^{{}}]*\}}|<[^<>]*>{_FLAGS}[a-zA-Z])"),
    "sh": FormatSyntax(r"\$(?:\{[^{}]*\}|[a-zA-Z_][a-zA-Z0-9_]*|)", {}),
}
# Directives that name their argument, and so may stand anywhere: %(a)s, %1$s, %1%, %0:s, %1, %n, %<a>s,
# %{a}, %[1]s, {0}, {a}, $a, and the marks of a choice.
_ADDRESSED = regex.compile(
    r"%(?:\(\w|\|?\d+[$%:]|L?\d+$|L?n$|[^a-zA-Z]*(?:[<{]\w+[>}](?<!PRI\w+>)|\[\d))|[${]\{?\w|[|}]"
)


def directives(text: str, syntax: FormatSyntax) -> list[str]:
    return [found[0] for found in _finder(syntax.directive, syntax).finditer(text)]


def takes_same_arguments(first: str, second: str, syntax: FormatSyntax, or_fewer: bool = False) -> bool:
    own, other = (_arguments(directives(text, syntax), syntax) for text in (first, second))
    if all(map(_ADDRESSED.match, other)):
        return set(own) <= set(other) if or_fewer else set(own) == set(other)
    return own == (other[: len(own)] if or_fewer and syntax.may_number else other)


def translate_format_string(
    source: str, syntax: FormatSyntax, translate: Callable[[str, str], str], job: DocumentJob
) -> tuple[str, bool]:
    """The translation, and whether it is valid. `translate` takes a text, and a pattern for its codes."""
    own = directives(source, syntax)
    arguments = _arguments(own, syntax)
    in_order = [] if all(map(_ADDRESSED.match, arguments)) else arguments
    numbered = [_with_number(directive, index) for index, directive in enumerate(in_order)]
    ordered = {*in_order, *numbered}
    by_length = sorted(set(own), key=len, reverse=True)
    shapes = (_with_any_number(each) if each in ordered else regex.escape(each) for each in by_length)
    finder = _finder("|".join(shapes), syntax)

    def respelt(text: str, spellings: list[str]) -> str:
        queue = iter(spellings)
        return finder.sub(lambda found: next(queue) if found[0] in ordered else found[0], text)

    # A model knows "don't", and Java's apostrophe is doubled again below.
    text = regex.sub(f"(')'|({finder.pattern})", r"\1\2", source) if syntax is _JAVA else source
    # As codes, the directives have numbers, by which each is known again wherever it ends up.
    text, kept = (text, "") if _stay_text(text, own, in_order) else (respelt(text, numbered), finder.pattern)
    if (translation := translate(text, kept)) == text:
        return source, True
    translation = _escaped(translation, finder, syntax)
    order = _order(finder.findall(translation), in_order, numbered)
    if sorted(order) != list(range(len(in_order))):
        return translation, False
    spellings = in_order
    if order != sorted(order) and syntax.may_number and all(map(_may_have_number, in_order)):
        spellings = [numbered[at] for at in order]
    elif order != sorted(order):
        job.doubt(f"check the word order: {' '.join(in_order)} cannot change places")
    translation = respelt(translation, spellings)
    found = set(directives(translation, syntax))
    is_whole = set(spellings or arguments) <= found <= {*spellings, *set(own) - ordered}
    return translation, is_whole and syntax.skeleton(translation) == syntax.skeleton(source)


def _order(found: list[str], in_order: list[str], numbered: list[str]) -> list[int]:
    """Which argument each directive of a translation stands for: the next that is spelt so, or -1."""
    places: dict[str, list[int]] = {}
    for at in reversed(range(len(in_order))):
        places.setdefault(in_order[at], []).append(at)
        places[numbered[at]] = [at]
    return [left.pop() if left else -1 for spelling in found if (left := places.get(spelling)) is not None]


def _arguments(found: list[str], syntax: FormatSyntax) -> list[str]:
    return [directive for directive in found if not regex.fullmatch(syntax.idle, directive)]


def _finder(pattern: str, syntax: FormatSyntax) -> regex.Pattern[str]:
    """It passes over escaped marks, such as `%%`."""
    doubled = "".join(f"{regex.escape(mark * 2)}(*SKIP)(*FAIL)|" for mark in syntax.escapes if mark != "{")
    braces = r"\{\{(*SKIP)(*FAIL)|" if syntax.escapes is _DOUBLED_BRACES else ""
    return regex.compile(f"{braces}{doubled}(?:{pattern or '(?!)'})")


def _with_number(directive: str, index: int) -> str:
    number = str(index) if directive[0] == "{" else f"{index + 1}$"
    return directive[0] + number + directive[1:]


def _with_any_number(directive: str) -> str:
    """A pattern for it, as it is or as `_with_number` gives it."""
    number = r"\d*" if directive[0] == "{" else r"(?:\d+\$)?"
    return regex.escape(directive[0]) + number + regex.escape(directive[1:])


def _may_have_number(directive: str) -> bool:
    return bool(regex.fullmatch(r"%[^*<|]*[a-zA-Z@]|\{[^{]*", directive)) and not _ADDRESSED.match(directive)


def _stay_text(source: str, own: list[str], in_order: list[str]) -> bool:
    """Plain lines number the placeholders that they move, but each sentence's from 1."""
    if any(",choice," in directive for directive in own):
        return True
    texts = [text for group in sentences(list(message_pieces(source))) if (text := plain(group)).strip()]
    known = [text[start:stop] for text in texts for start, stop in find_placeholders(text)]
    is_simple = len(in_order) < 2 or len(texts) == 1 and all(map(_may_have_number, in_order))
    return is_simple and [placeholder for placeholder in known if placeholder != "%%"] == own


def _escaped(text: str, finder: regex.Pattern[str], syntax: FormatSyntax) -> str:
    marks = "|".join(map(regex.escape, [*syntax.escapes.values(), *syntax.escapes])) or "(?!)"
    parts = regex.split(f"({finder.pattern})", text)
    parts[::2] = [
        regex.sub(marks, lambda mark: syntax.escapes.get(mark[0], mark[0]), part) for part in parts[::2]
    ]
    return "".join(parts)

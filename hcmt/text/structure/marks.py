"""Finding what is no word in a line: tags, literals, quotes and brackets, and which of them are pairs."""

import html
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from itertools import pairwise

from hcmt.text.structure import codes
from hcmt.text.structure.literals import FILLER, Literals
from hcmt.text.structure.placeholders import find_placeholders
from hcmt.text.tokenising.characters import plain_pattern
from hcmt.text.tokenising.protected import LETTERS
from hcmt.text.tokenising.quotes import QUOTES, SINGLE, opens_quotation

DEEPEST = 8  # pairs in one another. The bound keeps all later work linear in the line's length.


class Role(Enum):
    TAG = auto()  # one end of a pair of tags or codes
    QUOTE = auto()
    BRACKET = auto()
    POINT = auto()  # stands between words
    BREAK = auto()  # no sentence goes across it
    ATOM = auto()  # stands for a word
    LETTER = auto()  # an escaped character inside a word


@dataclass(eq=False)
class Mark:
    start: int
    stop: int
    role: Role
    name: str = ""  # the same at both ends of a pair
    opens: bool = False
    partner: "Mark | None" = None


PUNCTUATION = (Role.QUOTE, Role.BRACKET)  # their shapes differ between languages
BRACKETS = dict(zip("([{（［【〔《〈", ")]}）］】〕》〉", strict=True))
_OPENER_OF = {closer: opener for opener, closer in BRACKETS.items()}
_QUOTES = "".join(sorted(quote for quote in QUOTES if len(quote) == 1 and quote != "`"))
_BLOCK_TAG = plain_pattern(
    "(?i)address|article|aside|blockquote|body|br|caption|d[dlt]|div|figcaption|figure|footer|h[1-6r]|head|header"
    "|html|li|main|nav|[ou]l|option|p|pre|section|t[dhr]|table|tbody|tfoot|thead|title"
)
_ATTRIBUTE = r"""\s+[\w:.@-]{1,80}(?:\s*=\s*(?:"[^"]{0,4000}"|'[^']{0,4000}'|[^\s<>"']{1,4000}))?"""
_TEXT = f"[^{codes.OPENING}-{codes.POINT}]"
# Code in a template's brackets, in an element, or in backticks with any role of reStructuredText or MyST.
_CODE = plain_pattern(
    rf"<(?P<sign>[%?]){_TEXT}{{1,500}}?(?P=sign)>"
    rf"|[<\[](?P<tag>code|kbd|samp|tt|var|pre|nowiki)\b[^<>\[\]]{{0,200}}[>\]]{_TEXT}{{0,2000}}?[<\[]/(?P=tag)[>\]]"
    rf"|(?:(?::[\w.+-]{{1,40}}){{1,3}}:|\{{\w{{1,40}}\}}|(?<![`{LETTERS}]))(?P<ticks>`{{1,3}}+)(?! )"
    rf"(?:(?!`){_TEXT}){{1,500}}+(?<! )(?P=ticks)(?:__?|(?![A-Za-z]{{2}}))"
)
_MARKUP = plain_pattern(
    rf"{codes.CODE.pattern}|(?P<comment><!--.{{0,4000}}?-->)"
    r"|(?P<path>\b[A-Za-z]:\\[^\s<>]{1,300}|(?:\\[\w.-]{1,60}){0,9}\\(?![nNrt])\w[\w.\\-]{1,300})"
    r"|(?P<escape>\\[nNrt])"
    rf"|<(?P<slash>/?)(?P<tag>[A-Za-z][\w:.-]{{0,60}}|[0-9]{{1,3}})(?:{_ATTRIBUTE}){{0,40}}\s*(?P<void>/?)>"
    r"|\[(?P<board_slash>/?)(?P<board>[a-z_]{1,20})(?:[= ][^\[\]]{0,500})?\]"
)
# Light markup: a link of Markdown, one of a wiki, and emphasis. `*name*` and `__init__` are literals.
_ENCLOSURE = plain_pattern(
    r"!?\[(?=[^\[\]]{1,500}(?P<link>\]\((?:[^()\s]|\([^()\s]*\)){1,500}(?: \"[^\"]*\")?\)))"
    r"|\[\[[^\[\]|\n]{1,200}\|(?=[^\[\]]{1,500}(?P<page>\]\]))"
    rf"|(?<![0-9{LETTERS}*_'~])(?P<sign>\*\*\*?|'{{2,3}}|~~|(?:\*|__?)(?=\w)(?![^\s*]*[*_]))(?![ *_'])"
    rf"(?=[^*]{{1,500}}?(?<! )(?P<end>(?P=sign))(?![0-9{LETTERS}]))"
)
_SIGN = plain_pattern(
    r"(?P<entity>&#?[A-Za-z0-9]{1,30};|\\[\"'])|(?P<smile>(?<!\S)[:;][-']?[()DP](?!\S))"
    r"|(?P<note>(?:(?<=[.,;:!?”\"])|(?<=\w{4}))(?:(?:\[[1-9][0-9]{0,2}\])+|[¹²³⁰⁴-⁹]+)(?![\w\[]))"
    r"|\[\[[^\[\]\n]{1,200}\]\]|(?<![0-9.,])[0-9][0-9.']{0,20}(?<!\.)[.,][-–—]{1,2}(?![0-9A-Za-z])"  # `5,-`
)
# A bar between texts, with the range of counts that may open one: `one file|[2,*] many files`.
_BAR = plain_pattern(r"(?:^|(?<!\|)\|(?!\|) *)(?:(?:[\[\]][-\d,* Inf]+[\[\]]|\{[\d,]+\}(?= [^a-z])) ?)?")
_SPACED_BAR, _STEM = plain_pattern(r" \| |[.!?。]\|"), plain_pattern(r"\w{3}(?<!\w{4})")
_PAIRING = plain_pattern(f"[{re.escape(''.join([*BRACKETS, *_OPENER_OF]) + _QUOTES)}]")
_NAME = plain_pattern(r"<(?!(?:em|strong|span|code|font|su[bp])>)\w{2,}>")
_IN_A_WORD = plain_pattern(r"(?<=[^\W_])[^\w\s](?=[^\W_])")
# A line with none of these has no mark.
SIGNS = plain_pattern(
    rf"[#-&*+/<=>@\\^_`|~¹²³⁰-⁹{codes.OPENING}-{codes.POINT}{_PAIRING.pattern[1:]}|[.,:;!?]\S| -\S|^-"
)


def find_marks(line: str, literals: Literals) -> list[Mark]:
    """From left to right. Pairs nest, and a quote or a bracket with no partner is left to be a word."""
    marks, rest = list[Mark](), line  # each finder sees only what those before it have left
    characters = set(line)
    finders = [find for needed, find in _FINDERS if not characters.isdisjoint(needed)]
    if "|" in line and literals.copied.get("|", True):
        finders.append(partial(_bars, line))
    finders.append(partial(_atoms, literals.find))
    for find in finders:
        if found := list(find(rest)):
            marks, rest = marks + found, _blanked(rest, found)
    marks += (Mark(*end.span(), Role.QUOTE) for end in _PAIRING.finditer(rest))
    if not marks:
        return marks
    outermost = list[Mark]()  # a literal holds its placeholders
    for mark in sorted(marks, key=lambda mark: (mark.start, -mark.stop)):
        if not outermost or outermost[-1].stop <= mark.start:
            outermost.append(mark)
    return _with_pairs(line, _paired(outermost))


def without_tags(line: str) -> str:
    """The text that the decoder will see of such a line, for training on."""
    if "</" not in line and "[/" not in line and "<br" not in line:
        return line
    marks = [mark for mark in _paired_markup(line) if mark.role is not Role.ATOM and line[mark.start] != "\\"]
    text = line[: marks[0].start] if marks else line
    for mark, following in zip(marks, [*marks[1:], None], strict=False):
        part = line[mark.stop : following.start if following else len(line)]
        text += f" {part}" if mark.role is Role.BREAK or parts_words(text[-1:], part[:1]) else part
    return text


def unescaped(entity: str) -> str:
    return html.unescape(entity).removeprefix("\\")


def parts_words(before: str, after: str) -> bool:
    """Whether a tag between these characters stands for a space, as in `<b>File</b><b>Open</b>`."""
    return after.isupper() and (before.islower() or before in (".", ":", "!", "?"))


def find_codes(line: str) -> list[Mark]:
    """For tokenised text, in which all else is a word."""
    return _paired(list(map(_code, codes.CODE.finditer(line))))


def _code_spans(line: str) -> Iterator[Mark]:
    return (Mark(*found.span(), Role.ATOM) for found in _CODE.finditer(line))


def _enclosures(line: str) -> Iterator[Mark]:
    closed = set[int]()  # where closing marks start
    for found in _ENCLOSURE.finditer(line):
        if found.start() not in closed and found.lastgroup:
            closed.add(found.start(found.lastgroup))
            yield Mark(*found.span(), Role.TAG, str(found.start()), opens=True)
            yield Mark(*found.span(found.lastgroup), Role.TAG, str(found.start()))


def _signs(line: str) -> Iterator[Mark]:
    roles = {"smile": Role.BREAK, "note": Role.POINT, None: Role.ATOM}
    for found in _SIGN.finditer(line):
        yield Mark(*found.span(), _entity_role(found) if found["entity"] else roles[found.lastgroup])


def _entity_role(found: re.Match[str]) -> Role:
    """An escaped letter or apostrophe may be part of a word: `caf&eacute;`, `don&#39;t`."""
    meant, line, (start, stop) = unescaped(found[0]), found.string, found.span()
    neighbours = line[start - 1 : start], line[stop : stop + 1]
    letters = [neighbour.isalpha() for neighbour in neighbours]
    if meant.isalpha() and any(letters) or meant in "'’" and all(letters):
        return Role.LETTER
    return Role.ATOM if neighbours == (" ", " ") else Role.POINT


def _atoms(find: Callable[[str], list[tuple[int, int]]], line: str) -> list[Mark]:
    return [Mark(*span, Role.ATOM) for span in find(line)]


def _bars(line: str, rest: str) -> Iterator[Mark]:
    """Bars part texts if one has spaces or ends a sentence, or if the texts all start or all end alike."""
    bars = [bar for bar in _BAR.finditer(line) if bar.start() == 0 or rest[bar.start()] == "|"]
    bounds = [*(bar.start() for bar in bars), len(line)]
    stems = [_STEM.findall(line[start:stop].lower()) or [start] for start, stop in pairwise(bounds)]
    are_alike = len(stems) > 1 and any(len({own[end] for own in stems}) == 1 for end in (0, -1))
    if are_alike or _SPACED_BAR.search(rest):
        yield from (Mark(*bar.span(), Role.BREAK) for bar in bars if bar[0])


def _paired_markup(line: str) -> list[Mark]:
    found = [match for match in _MARKUP.finditer(line) if not match["path"]]  # C:\new holds no line break
    marks = _paired(list(_markup(found)))
    # With no partner, `[note]` is text, and `<name>` is more likely a word than a tag.
    for mark in marks:
        if mark.role is Role.POINT and mark.name[:1] == "<" and _NAME.fullmatch(line, mark.start, mark.stop):
            mark.role = Role.ATOM
    return [mark for mark in marks if mark.partner or mark.name[:1] != "["]


def _markup(matches: list[re.Match[str]]) -> Iterator[Mark]:
    for found in matches:
        if found["kind"]:
            yield _code(found)
        elif found["board"]:
            yield Mark(*found.span(), Role.TAG, "[" + found["board"], not found["board_slash"])
        elif found["escape"] or _BLOCK_TAG.fullmatch(found["tag"] or ""):
            yield Mark(*found.span(), Role.BREAK)
        elif found["comment"]:
            yield Mark(*found.span(), Role.POINT)
        elif found["void"] or found["tag"].lower() in ("img", "input"):
            yield Mark(*found.span(), Role.ATOM)
        else:
            yield Mark(*found.span(), Role.TAG, "<" + found["tag"].lower(), not found["slash"])


def _code(found: re.Match[str]) -> Mark:
    role = {codes.WORD: Role.ATOM, codes.POINT: Role.POINT}.get(found["kind"], Role.TAG)
    return Mark(*found.span(), role, found["number"], found["kind"] == codes.OPENING)


def _paired(marks: list[Mark]) -> list[Mark]:
    """Give tags their partners. One with none is a point; a pair too deep or round a break, two breaks."""
    opened: list[Mark] = []
    waiting: dict[str, int] = {}  # how many of each name are open
    last_break = -1
    for mark in marks:
        mark.partner = None if mark.role is Role.TAG else mark.partner
        if mark.role is Role.BREAK:
            last_break = mark.start
        elif mark.role is Role.TAG and mark.opens:
            last_break = mark.stop if len(opened) >= DEEPEST else last_break
            opened.append(mark)
            waiting[mark.name] = waiting.get(mark.name, 0) + 1
        elif mark.role is Role.TAG and waiting.get(mark.name):
            while (opener := opened.pop()).name != mark.name:
                waiting[opener.name] -= 1
            waiting[mark.name] -= 1
            opener.partner, mark.partner = mark, opener
            if opener.start < last_break:
                opener.role = mark.role = Role.BREAK
    for mark in marks:
        if mark.role is Role.TAG and not mark.partner:
            mark.role = Role.POINT
    return marks


def _with_pairs(line: str, marks: list[Mark]) -> list[Mark]:
    """Pair quotes and brackets, which come as QUOTE, within each pair of tags and between breaks."""
    outer: list[list[Mark]] = []
    opened: list[Mark] = []
    for number, mark in enumerate(marks):
        if mark.role is Role.BREAK:
            opened = []
        elif mark.role is Role.TAG and mark.opens:
            outer.append(opened)
            opened = []
        elif mark.role is Role.TAG:
            opened = outer.pop()
        elif mark.role is Role.QUOTE and _name(line, mark, marks[max(number - 1, 0) : number + 2], opened):
            if mark.opens:
                opened = [*opened[1 - DEEPEST :], mark]
                continue
            depth = next((n for n, other in enumerate(reversed(opened), 1) if other.name == mark.name), 0)
            if depth and not _is_one_word(line, opened[-depth], mark):
                opened[-depth].partner, mark.partner = mark, opened[-depth]
            elif not depth and line[mark.start] in "\"'" and line[mark.start - 1 : mark.start].isdigit():
                mark.role = Role.POINT  # inches or feet
            del opened[len(opened) - depth :]
    return [mark for mark in marks if mark.partner or mark.role not in (Role.QUOTE, Role.BRACKET, Role.TAG)]


def _name(line: str, mark: Mark, near: list[Mark], opened: list[Mark]) -> bool:
    """Fill in what the mark is. Returns false for an apostrophe."""
    text = line[mark.start : mark.stop]
    before, after = line[mark.start - 1 : mark.start] or "\n", line[mark.stop : mark.stop + 1] or "\n"
    for other in near:  # a tag is no word, and does not show which way a quote faces
        is_break, is_tag = other.role is Role.BREAK, other.role is Role.TAG
        before = " " if other.stop == mark.start and (is_break or is_tag and other.opens) else before
        after = " " if other.start == mark.stop and (is_break or is_tag and not other.opens) else after
    if text in BRACKETS or text in _OPENER_OF:
        mark.role, mark.name, mark.opens = Role.BRACKET, _OPENER_OF.get(text, text), text in BRACKETS
    else:
        mark.name = "`" if text in SINGLE else "``"
        opener = next((line[o.start] for o in reversed(opened) if o.name == mark.name), None)
        mark.opens = opens_quotation(text, before, after, opener)
        return text not in "'’" or not _IN_A_WORD.match(line, mark.start)
    return True


def _is_one_word(line: str, opener: Mark, closer: Mark) -> bool:
    """Such as `file(s)` or `()`, where brackets enclose nothing to translate."""
    inside = line[opener.stop : closer.start]
    ends_word = line[opener.start - 1 : opener.start].isalpha() and inside.isascii() and len(inside) <= 3
    return opener.role is Role.BRACKET and (ends_word or not inside.strip())


def _blanked(line: str, marks: list[Mark]) -> str:
    """With FILLER for what counts as a word, and line feeds for what parts words."""
    characters = list(line)
    for mark in marks:
        filler = FILLER if mark.role is Role.ATOM else "a" if mark.role is Role.LETTER else "\n"
        characters[mark.start : mark.stop] = filler * (mark.stop - mark.start)
    return "".join(characters)


# Each finder, after the characters of which a line must have one to be worth its time.
_FINDERS: list[tuple[str, Callable[[str], Iterable[Mark]]]] = [
    ("<[`", _code_spans),
    (f"<[\\{codes.END}", _paired_markup),
    ("[*'~_", _enclosures),
    ("&\\:;[¹²³⁰⁴⁵⁶⁷⁸⁹-–—", _signs),
    ("%{$@:", partial(_atoms, find_placeholders)),
]

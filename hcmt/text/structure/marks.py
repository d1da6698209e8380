"""Finding what is no word in a line: tags, inline codes, quotes and brackets, and which of them are pairs."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from hcmt.text.structure import codes
from hcmt.text.structure.placeholders import find_placeholders
from hcmt.text.tokenising.protected import VERBATIM
from hcmt.text.tokenising.quotes import QUOTES, SINGLE, opens_quotation


class Role(Enum):
    TAG = auto()  # one end of a pair of tags or codes
    QUOTE = auto()
    BRACKET = auto()
    POINT = auto()  # stands between words
    BREAK = auto()  # no sentence goes across it
    ATOM = auto()  # stands for a word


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
_BLOCK_TAG = re.compile(
    "address|article|aside|blockquote|body|br|caption|d[dlt]|div|figcaption|figure|footer|h[1-6r]|head|header"
    "|html|li|main|nav|[ou]l|option|p|pre|section|t[dhr]|table|tbody|tfoot|thead|title",
    re.I,
)
_ATTRIBUTE = r"""\s+[\w:.@-]{1,80}(?:\s*=\s*(?:"[^"]{0,4000}"|'[^']{0,4000}'|[^\s<>"']{1,4000}))?"""
_MARKUP = re.compile(
    rf"{codes.CODE.pattern}|(?P<comment><!--.{{0,4000}}?-->)|(?P<escape>(?:\\r)?\\n)"
    r"|(?P<path>\b[A-Za-z]:\\[^\s<>]{1,300})"
    rf"|<(?P<slash>/?)(?P<tag>[A-Za-z][\w:.-]{{0,60}}|[0-9]{{1,3}})(?:{_ATTRIBUTE}){{0,40}}\s*(?P<void>/?)>"
    r"|\[(?P<board_slash>/?)(?P<board>[a-z_]{1,20})(?:[= ][^\[\]]{0,500})?\]"
)
_PAIRING = re.compile(rf"\*\*|[{re.escape(''.join([*BRACKETS, *_OPENER_OF]) + _QUOTES)}]")
_NAME = re.compile(r"<(?!(?:em|strong|span|code|font|su[bp])>)\w{2,}>")
_IN_A_WORD = re.compile(r"(?<=[^\W_])[^\w\s](?=[^\W_])")
# A line with none of these has no mark.
SIGNS = re.compile(rf"[<%$\\*{codes.OPENING}-{codes.POINT}]|{_PAIRING.pattern}")


def find_marks(line: str, is_known: Callable[[str], bool]) -> list[Mark]:
    """From left to right. Pairs nest, and a quote or a bracket with no partner is left to be a word.

    `is_known` says whether the model has a word such as `[note]`, which then stays whole.
    """
    markup = _paired_markup(line)
    rest = _blanked(line, [(mark.start, mark.stop) for mark in markup])
    placeholders = [span for span in find_placeholders(line) if rest[slice(*span)] == line[slice(*span)]]
    rest = VERBATIM.sub(lambda address: " " * len(address[0]), _blanked(rest, placeholders))
    marks = markup + [Mark(*span, Role.ATOM) for span in placeholders]
    marks += [Mark(*found.span(), Role.QUOTE) for found in _PAIRING.finditer(rest)]
    return _with_pairs(line, sorted(marks, key=lambda mark: mark.start), is_known)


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


def parts_words(before: str, after: str) -> bool:
    """Whether a tag between these characters stands for a space, as in `<b>File</b><b>Open</b>`."""
    return after.isupper() and (before.islower() or before in (".", ":", "!", "?"))


def find_codes(line: str) -> list[Mark]:
    """For tokenised text, in which all else is a word."""
    return _paired(list(map(_code, codes.CODE.finditer(line))))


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
    """Give tags their partners. One that has none is a point, and a pair round a break is two breaks."""
    opened: list[Mark] = []
    waiting: dict[str, int] = {}  # how many of each name are open
    last_break = -1
    for mark in marks:
        if mark.role is Role.BREAK:
            last_break = mark.start
        elif mark.role is Role.TAG and mark.opens:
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


def _with_pairs(line: str, marks: list[Mark], is_known: Callable[[str], bool]) -> list[Mark]:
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
                opened.append(mark)
                continue
            depth = next((n for n, other in enumerate(opened[:-9:-1], 1) if other.name == mark.name), 0)
            if depth and not _is_one_word(line, opened[-depth], mark, is_known):
                opened[-depth].partner, mark.partner = mark, opened[-depth]
            del opened[len(opened) - depth :]
    return [mark for mark in marks if mark.partner or mark.role not in (Role.QUOTE, Role.BRACKET, Role.TAG)]


def _name(line: str, mark: Mark, near: list[Mark], opened: list[Mark]) -> bool:
    """Fill in what the mark is. Returns false for an apostrophe, or for stars that hug no word."""
    text = line[mark.start : mark.stop]
    before, after = line[mark.start - 1 : mark.start] or "\n", line[mark.stop : mark.stop + 1] or "\n"
    for other in near:  # a tag is no word, and does not show which way a quote faces
        is_break, is_tag = other.role is Role.BREAK, other.role is Role.TAG
        before = " " if other.stop == mark.start and (is_break or is_tag and other.opens) else before
        after = " " if other.start == mark.stop and (is_break or is_tag and not other.opens) else after
    if text in BRACKETS or text in _OPENER_OF:
        mark.role, mark.name, mark.opens = Role.BRACKET, _OPENER_OF.get(text, text), text in BRACKETS
    elif text == "**":
        mark.role, mark.name, mark.opens = Role.BRACKET, text, not any(o.name == text for o in opened[-8:])
        return not (after if mark.opens else before).isspace()
    else:
        mark.name = "`" if text in SINGLE else "``"
        opener = next((line[o.start] for o in opened[:-9:-1] if o.name == mark.name), None)
        mark.opens = opens_quotation(text, before, after, opener)
        return text not in "'’" or not _IN_A_WORD.match(line, mark.start)
    return True


def _is_one_word(line: str, opener: Mark, closer: Mark, is_known: Callable[[str], bool]) -> bool:
    """Such as `file(s)`, `f(x)`, `[12]` or `()`, where the marks enclose nothing to translate."""
    if closer.start - opener.stop > 30:
        return False
    inside = line[opener.stop : closer.start]
    ends_word = line[opener.start - 1 : opener.start].isalpha() and inside.isascii() and len(inside) <= 3
    if opener.role is Role.BRACKET and opener.name != "**" and (ends_word or not inside.strip()):
        return True
    return opener.name == "[" and is_known(line[opener.start : closer.stop])


def _blanked(line: str, spans: list[tuple[int, int]]) -> str:
    characters = list(line)
    for start, stop in spans:
        characters[start:stop] = " " * (stop - start)
    return "".join(characters)

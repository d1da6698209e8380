"""Reading gettext's PO files, for corpora and documents alike."""

import gettext
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from hcmt.core.errors import HcmtError

CHARSET = re.compile(rb'(?i)"Content-Type:[^"\n]*charset=\s*([\w.-]+)')
ESCAPES = dict(zip('ntrabfv"\\', '\n\t\r\a\b\f\v"\\', strict=True))
_STRING = re.compile(r'"((?:[^"\\]++|\\.)*+)"')
_LINE = re.compile(rf"\s*+(msgctxt|msgid_plural|msgid|msgstr(?:\[\d\d?\])?)?((?:\s*+{_STRING.pattern})*)\s*")
_ESCAPE = re.compile(r"(?:\\[0-7]{1,3}|\\x[0-9a-fA-F]{1,2})+|\\(.)")


@dataclass
class PoEntry:
    start: int  # its first line, counted from 0 like the others
    end: int = 0  # the line after its last
    comments: list[str] = field(default_factory=list)
    lines: dict[str, int] = field(default_factory=dict)  # of each keyword
    texts: dict[str, str] = field(default_factory=dict)

    def text(self, keyword: str) -> str:
        return self.texts.get(keyword, "")

    def forms(self) -> list[str]:
        return [keyword for keyword in self.lines if keyword.startswith("msgstr")]

    def flags(self) -> list[str]:
        listed = ",".join(line.lstrip()[2:] for line in self.comments if line.lstrip().startswith("#,"))
        return [flag.strip() for flag in listed.split(",") if flag.strip()]


def po_entries(lines: Iterable[str], name: str, codec: str) -> Iterator[PoEntry]:
    """All but the obsolete ones. `codec` reads the bytes that escapes spell."""

    def error(number: int, message: str) -> HcmtError:
        return HcmtError(f"{name}, line {number + 1:,}: {message}")

    entry, keyword = None, ""
    for number, line in enumerate(lines):
        if not line.strip():
            continue
        match = _LINE.fullmatch(line)
        if not (match and (match[1] or keyword) or line.lstrip().startswith("#")):
            raise error(
                number, 'not valid in a PO file: put each string in quotes, and write a quote in it as \\"'
            )
        if entry and entry.forms() and (not match or match[1] in ("msgctxt", "msgid")):
            yield entry
            entry, keyword = None, ""
        entry = entry or PoEntry(number)
        if match:
            keyword, entry.end = match[1] or keyword, number + 1
            is_early = keyword not in ("msgctxt", "msgid") and "msgid" not in entry.lines
            if is_early or match[1] in entry.lines:
                raise error(number, f"{keyword} is out of place: give each msgid one msgstr after it")
            entry.lines.setdefault(keyword, number)
            strings = (_unescaped(string, codec) for string in _STRING.findall(match[2]))
            entry.texts[keyword] = entry.text(keyword) + "".join(strings)
        elif not entry.lines:
            entry.comments.append(line)
            if line.startswith("#~"):  # the comments so far were an obsolete entry's
                entry = None
    if entry and entry.forms():
        yield entry
    elif entry and entry.lines:
        raise error(entry.lines[keyword], f'this {keyword} has no msgstr: add msgstr "" after it')


def header_of(entries: Sequence[PoEntry]) -> PoEntry | None:
    return next(
        (entry for entry in entries if not entry.text("msgid") and "msgctxt" not in entry.lines), None
    )


def header_field(header: str, name: str) -> str:
    found = re.search(rf"(?mi)^{name}:(.*)", header)
    return found[1].strip() if found else ""


def forms_by_count(header: str) -> list[int]:
    """The plural form of each count from 0 to 201. Empty if the header has no rule that works."""
    with suppress(ValueError, SyntaxError, ArithmeticError, RecursionError):
        if formula := re.search(r"\bplural\s*=([^;]+)", header_field(header, "Plural-Forms")):
            return list(map(gettext.c2py(formula[1].strip()), range(202)))
    return []


def _unescaped(string: str, codec: str) -> str:
    def character(escape: re.Match[str]) -> str:
        if escape[1]:
            return ESCAPES.get(escape[1], escape[0])
        values = (int(code[1:], 16) if code[0] == "x" else int(code, 8) for code in escape[0].split("\\")[1:])
        return bytes(value & 255 for value in values).decode(codec, "replace")

    return _ESCAPE.sub(character, string)

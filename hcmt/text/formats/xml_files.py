"""The elements of a user's XML file, a unit at a time. Nothing outside the file is ever read."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from hcmt.core.errors import HcmtError
from hcmt.text.formats.lines import declared_encoding, read_text

MAX_DEPTH = 100
MAX_ENTITY_CHARACTERS = 200
_DECLARATION = re.compile(rb"""\A\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_REFERENCES = re.compile(r"(?:&#(?:[xX][\da-fA-F]{1,6}|\d{1,7});)+")
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_WORD_HYPHENS = {"\x1e": "-", "\x1f": ""}  # Microsoft Word's non-breaking and optional ones
_PLACEHOLDER = re.compile(r"\$?\{+\s*[\w.:]*\s*\}+|%[\w$().@]+")


class Unit(NamedTuple):
    element: Element  # with names in lower case, and without their namespaces
    line: int
    inherited: dict[str, str]  # its attributes, and those of the elements around it


def read_units(
    path: Path, names: Collection[str], encoding: str | None, languages: Sequence[str]
) -> Iterator[Unit]:
    """The outermost elements that have one of the names."""
    reader = _Reader(path, names)
    try:
        for text in _permitted(
            read_text(path, encoding or declared_encoding(path, _DECLARATION), languages=languages)
        ):
            reader.parser.Parse(text, False)
            yield from reader.units
            reader.units.clear()
        reader.parser.Parse("", True)
        yield from reader.units
    except expat.ExpatError as error:
        raise HcmtError(
            f"{path}, line {error.lineno:,}: not well-formed XML ({expat.ErrorString(error.code)}): "
            "mend that line, or export the file again"
        ) from None


def inline_text(element: Element, stand_in: Callable[[Element], str | None]) -> str:
    """A segment on one line. `stand_in` gives the text for an inline code, and None for other elements."""

    def pieces(parent: Element) -> Iterator[str]:
        yield parent.text or ""
        for child in parent:
            text = stand_in(child)
            yield from pieces(child) if text is None else [text]
            yield child.tail or ""

    return re.sub(r"[ \t\r\n]+", " ", "".join(pieces(element))).strip()


def placeholder_text(code: str) -> str:
    """A code that stands alone is a value's placeholder, which stays, or something like a line break."""
    return code if _PLACEHOLDER.fullmatch(code) else " "


def _permitted(texts: Iterable[str]) -> Iterator[str]:
    """Translation tools export control characters and surrogates, though XML 1.0 forbids them."""

    def mend(text: str) -> str:
        return _FORBIDDEN.sub(lambda found: _WORD_HYPHENS.get(found[0], " "), text)

    def mend_references(found: re.Match[str]) -> str:
        numbers = found[0][2:-1].lower().split(";&#")
        codes = [int(number[1:], 16) if number[0] == "x" else int(number) for number in numbers]
        text = "".join(chr(min(code, 0x10FFFF)) for code in codes)
        mended = mend(text.encode("utf-16", "surrogatepass").decode("utf-16", "replace"))
        return found[0] if mended == text else "".join(f"&#{ord(character)};" for character in mended)

    rest, started = "", False
    for text in texts:
        whole, end, rest = (rest + text).rpartition(">")  # so that no reference is cut in two
        if end:
            yield _REFERENCES.sub(mend_references, mend(whole if started else whole.lstrip())) + end
            started = True
    yield mend(rest)


class _Reader:
    def __init__(self, path: Path, names: Collection[str]) -> None:
        self.units: list[Unit] = []
        self._path, self._names = path, names
        self._inherited: list[dict[str, str]] = [{}]  # for each open element
        self._builder: TreeBuilder | None = None
        self._depth = self._line = 0  # of the open unit
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.EntityDeclHandler = self._check_entity
        self.parser.SkippedEntityHandler = self._refuse_entity

    def _error(self, message: str) -> HcmtError:
        return HcmtError(f"{self._path}, line {self.parser.CurrentLineNumber:,}: {message}")

    def _check_entity(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if is_parameter or value is None or "&" in value or len(value) > MAX_ENTITY_CHARACTERS:
            self._refuse_entity(name)

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._error(
            f"the entity &{name}; is not a short plain text defined in this file: write its text in its place"
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name, attributes = _local(name), {_local(key): value for key, value in attributes.items()}
        self._inherited.append({} if self._builder else self._inherited[-1] | attributes)
        if len(self._inherited) > MAX_DEPTH + 1:
            raise self._error(f"elements nest over {MAX_DEPTH} deep: export the file again")
        if self._builder is None and name in self._names:
            self._builder, self._depth = TreeBuilder(), len(self._inherited)
            self._line = self.parser.CurrentLineNumber
        if self._builder:
            self._builder.start(name, attributes)

    def _text(self, text: str) -> None:
        if self._builder:
            self._builder.data(text)

    def _end(self, name: str) -> None:
        if self._builder:
            element = self._builder.end(_local(name))
            if len(self._inherited) == self._depth:
                self.units.append(Unit(element, self._line, self._inherited[-1]))
                self._builder = None
        self._inherited.pop()


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()

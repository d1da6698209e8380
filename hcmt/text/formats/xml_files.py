"""Reading users' XML, for corpora and documents alike. Nothing outside the file is ever read."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from hcmt.core.errors import HcmtError
from hcmt.text.formats.lines import declared_encoding, read_text

MAX_DEPTH = 200
MAX_ENTITY_CHARACTERS = 200
DECLARATION = re.compile(rb"""\A\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_REFERENCES = re.compile(r"(?:&#(?:[xX]0*[\da-fA-F]{1,6}|0*\d{1,7});)+")
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NAMED = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}
_REFERENCE = re.compile(rf"{_REFERENCES.pattern}|&(lt|gt|amp|quot|apos);")
_WORD_HYPHENS = {"\x1e": "-", "\x1f": ""}  # Microsoft Word's non-breaking and optional ones
_PLACEHOLDER = re.compile(r"\$?\{+\s*[\w.:$-]*\s*\}+|%[\w$().,#@]+")


class XmlUnit(NamedTuple):
    element: Element  # with names in lower case, and without their namespaces
    line: int
    inherited: dict[str, str]  # its attributes, and those of the elements around it


def read_units(
    path: Path, names: Collection[str], encoding: str | None, languages: Sequence[str]
) -> Iterator[XmlUnit]:
    """The outermost elements that have one of the names."""
    parser = _UnitParser(str(path), names)
    texts = read_text(path, encoding or declared_encoding(path, DECLARATION), languages=languages)
    for _ in parser.parse(texts):
        yield from parser.units
        parser.units.clear()


def unescape(raw: str) -> str:
    """The text that is spelt so between two tags, or in an attribute."""
    if raw.startswith("<"):
        return _mended(raw[9:-3]) if raw.startswith("<![CDATA[") else ""
    return _REFERENCE.sub(lambda found: _NAMED.get(found[1]) or _referred(found[0]), _mended(raw))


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


def joined_surrogates(text: str) -> str:
    """Escapes of four digits spell a character such as an emoji in two halves."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _mended(text: str) -> str:
    """Tools export control characters and surrogates, though XML 1.0 forbids them."""
    return _FORBIDDEN.sub(lambda found: _WORD_HYPHENS.get(found[0], " "), text)


def _referred(references: str) -> str:
    numbers = references[2:-1].lower().split(";&#")
    codes = [int(number[1:], 16) if number[0] == "x" else int(number) for number in numbers]
    return _mended(joined_surrogates("".join(chr(min(code, 0x10FFFF)) for code in codes)))


def _permitted(text: str) -> str:
    def respelt(found: re.Match[str]) -> str:
        return found[1] or "".join(f"&#{ord(character)};" for character in _referred(found[0]))

    return re.sub(rf"(?s)(<!\[CDATA\[.*?(?:\]\]>|\Z))|{_REFERENCES.pattern}", respelt, _mended(text))


class XmlParser:
    """Refuses what is not well-formed or is unsafe to expand. A subclass may also keep what it reads."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._depth = self._skipped_lines = 0
        self._expat = expat.ParserCreate("utf-8")
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.EntityDeclHandler = self._check_entity
        self._expat.SkippedEntityHandler = self._refuse_entity

    def parse(self, texts: Iterable[str]) -> Iterator[None]:
        """Yields after each block of the file."""
        rest, started = "", False
        try:
            for text in texts:
                whole, end, rest = (rest + text).rpartition(">")  # so that no reference is cut in two
                if end and not started:
                    self._skipped_lines = whole.count("\n") - whole.lstrip().count("\n")
                    whole, started = whole.lstrip(), True
                self._expat.Parse(_permitted(whole) + end, False)
                yield
            self._expat.Parse(_mended(rest), True)
            yield
        except expat.ExpatError as fault:
            raise self._error(
                f"not well-formed XML at column {fault.offset + 1:,} ({expat.ErrorString(fault.code)}): "
                "mend it, or export the file again"
            ) from None

    def _line(self) -> int:
        return self._expat.CurrentLineNumber + self._skipped_lines

    def _error(self, message: str) -> HcmtError:
        return HcmtError(f"{self._name}, line {self._line():,}: {message}")

    def _check_entity(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if is_parameter or value is None or "&" in value or len(value) > MAX_ENTITY_CHARACTERS:
            self._refuse_entity(name)

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._error(
            f"the entity &{name}; is not a short plain text defined in this file: write its text in its place"
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._error(f"elements are nested more than {MAX_DEPTH} deep: export the file again")

    def _end(self, name: str) -> None:
        self._depth -= 1


class _UnitParser(XmlParser):
    def __init__(self, name: str, wanted: Collection[str]) -> None:
        super().__init__(name)
        self.units: list[XmlUnit] = []
        self._wanted = wanted
        self._inherited: list[dict[str, str]] = [{}]  # for each open element
        self._builder: TreeBuilder | None = None
        self._unit_depth = self._unit_line = 0

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        super()._start(name, attributes)
        name, attributes = _local(name), {_local(key): value for key, value in attributes.items()}
        self._inherited.append({} if self._builder else self._inherited[-1] | attributes)
        if self._builder is None and name in self._wanted:
            self._builder, self._unit_depth, self._unit_line = TreeBuilder(), self._depth, self._line()
            self._expat.CharacterDataHandler = self._builder.data
        if self._builder:
            self._builder.start(name, attributes)

    def _end(self, name: str) -> None:
        if self._builder:
            element = self._builder.end(_local(name))
            if self._depth == self._unit_depth:
                self.units.append(XmlUnit(element, self._unit_line, self._inherited[-1]))
                self._builder = self._expat.CharacterDataHandler = None
        self._inherited.pop()
        super()._end(name)


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()

"""XML as a tree that keeps its spelling, so that what is not edited is written as it was read.

An entity that the document defines is an element, named as it is spelt, so that it is kept too.
"""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from xml.sax import saxutils

from hcmt.text.documents.encoding import Decoded, decode
from hcmt.text.documents.job import DocumentJob
from hcmt.text.formats.xml_files import DECLARATION, XmlParser, unescape

_TOKEN = re.compile(
    r"(?:[^<&]++|&(?=#|(?:lt|gt|amp|quot|apos);))++|(?P<entity>&[^;]++;)"
    r"""|<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|<!(?:[^>"'\[]|"[^"]*"|'[^']*')*[>\[]"""
    r"""|</[^>]*>|<(?P<name>[^\s/>]+)(?:[^>"']|"[^"]*"|'[^']*')*>""",
    re.S,
)
_ATTRIBUTE = re.compile(r"""\s([^\s=]+)\s*=\s*("[^"]*"|'[^']*')""")


@dataclass(eq=False, slots=True)
class Element:
    name: str  # without its prefix, if that is the root's
    start: str = ""
    children: list["Element | str"] = field(default_factory=list)  # a string is text, a comment or the like
    end: str = ""  # empty for a tag that closes itself
    line: int = 1

    def __str__(self) -> str:
        return self.start + self.inner() + self.end

    @property
    def prefix(self) -> str:
        """With its colon, or empty."""
        found = re.match(r"<([^\s/>:]+:)", self.start)
        return found[1] if found else ""

    def elements(self, *names: str) -> list["Element"]:
        """The children that are elements: those with one of these names, if any are given."""
        return [c for c in self.children if isinstance(c, Element) and (not names or c.name in names)]

    def find(self, name: str) -> "Element | None":
        return next(iter(self.elements(name)), None)

    def walk(self) -> Iterator["Element"]:
        """All elements within, each before its own children."""
        stack = self.elements()[::-1]
        while stack:
            yield (element := stack.pop())
            stack += element.elements()[::-1]

    def attributes(self) -> dict[str, str]:
        return {key: unescape(value[1:-1]) for key, value in _ATTRIBUTE.findall(self.start)}

    def get(self, key: str, default: str = "") -> str:
        return self.attributes().get(key, default)

    def set(self, key: str, value: str) -> None:
        """An empty value takes the attribute away."""
        if self.get(key) == value:
            return
        old = next((found for found in _ATTRIBUTE.finditer(self.start) if found[1] == key), None)
        quoted = saxutils.quoteattr(value)
        if old and not value:
            self.start = self.start[: old.start()] + self.start[old.end() :]
        elif old:
            self.start = self.start[: old.start(2)] + quoted + self.start[old.end(2) :]
        else:
            head = self.start.rstrip("/> \t\r\n")
            self.start = f"{head} {key}={quoted}{self.start[len(head) :]}"

    def inner(self) -> str:
        return "".join(map(str, self.children))

    def insert(self, new: "Element", after: "Element | None") -> "Element":
        """After a child or as the first, and indented like its neighbour."""
        index = self.children.index(after or self.elements()[0])
        before = self.children[index - 1] if index else ""
        indent = before if isinstance(before, str) and before.isspace() else ""
        at = index + 1 if after else index
        self.children[at:at] = [indent, new] if after else [new, indent]
        return new

    def remove(self, unwanted: Collection["Element"]) -> None:
        """Children, with their indentation."""
        self.children = [
            child
            for child, following in pairwise([*self.children, ""])
            if child not in unwanted and not (following in unwanted and str(child).isspace())
        ]

    def fill(self, content: str) -> None:
        if not self.end:
            self.end = f"</{self.start[1:].rstrip('/>').split()[0]}>"
            self.start = self.start.removesuffix("/>").rstrip() + ">"
        self.children = [content]


def read_xml(content: bytes, job: DocumentJob) -> tuple[Element, Decoded]:
    """The document: an element with no name, whose only child element is the root."""
    declared = DECLARATION.match(content)
    decoded = decode(content, job, declared[1].decode() if declared else None)
    list(XmlParser(job.name).parse([decoded.text]))
    return xml_tree(decoded.text, checkpoint=job.checkpoint), decoded


def xml_tree(
    text: str, prefix: str | None = None, checkpoint: Callable[[], object] = lambda: None
) -> Element:
    """Well-formed content in an element with no name. Names lose `prefix`, or else the first element's."""
    stack, line = [Element("")], 1
    for token in _TOKEN.finditer(text):
        if name := token["name"]:
            checkpoint()
            prefix = Element("", token[0]).prefix if prefix is None else prefix
            stack[-1].children.append(element := Element(name.removeprefix(prefix), token[0], line=line))
            if not token[0].endswith("/>"):
                stack.append(element)
        elif token["entity"]:
            stack[-1].children.append(Element(token[0], token[0]))
        elif token[0].startswith("</"):
            stack.pop().end = token[0]
        else:
            stack[-1].children.append(token[0])
        line += token[0].count("\n")
    return stack[0]

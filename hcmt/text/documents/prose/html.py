"""HTML pages and fragments, read as leniently as a browser reads them, and never written anew."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from html import escape, unescape
from itertools import groupby
from typing import NamedTuple

import regex

from hcmt.text.documents.edits import EditedText
from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.pieces import BREAK, LINE_END, WRAP, Piece, scan, written
from hcmt.text.structure.codes import CLOSING, OPENING, POINT, WORD


def _names(names: str) -> frozenset[str]:
    return frozenset(names.split())


_LINKS = _names("a button label")
_CODE = _names("code kbd samp tt var pre listing svg math rt rp")
_OBJECTS = _names("img input svg math")
_INLINE = (_LINKS | _CODE | _OBJECTS) - {"pre", "listing"} | _names(
    "abbr acronym b bdi bdo big cite data del dfn em font i ins mark nobr o:p output picture q rb ruby s "
    "small source span strike strong sub sup time u wbr"
)
_SHOWN = _names(
    "alt title placeholder label abbr aria-label aria-description aria-placeholder aria-valuetext"
)
_SHOWN_META = regex.compile(r"(?:\w+:)?(?:title|description|keywords|image:alt)")
# An icon font draws a picture for a word, which must therefore stay.
_ICON = regex.compile(r"(?<!\S)(?:(?:material|google)-(?:icons|symbols)\S*|(?:mat|md|v)-icon)(?!\S)")
_VOID = _names("area base br col embed hr img input link meta param source track wbr")
# The elements whose end tags may be left out before each start tag. Any block ends a paragraph.
_ENDED_BY = {
    "li": _names("p li"),
    "option": _names("option"),
    "body": _names("head"),
    "tr": _names("p td th tr"),
    **dict.fromkeys(("dt", "dd"), _names("p dt dd")),
    **dict.fromkeys(("td", "th"), _names("p td th")),
    **dict.fromkeys(("tbody", "tfoot"), _names("p td th tr thead tbody")),
}

TEMPLATE = r"\{\{[^{}]{0,500}+\}\}\}?|\{%[^{}]{0,500}?%\}"
_INSIDE_TAG = r"""(?:[^>=<]++|<\?[^>]{0,500}+>|<|=\s*+(?:"[^"]*+"|'[^']*+')?)*+"""
_MARKUP = regex.compile(
    rf"<(?P<raw>script|style|textarea|xmp)(?=[\s/>]){_INSIDE_TAG}(?<!/)>"
    r"(?P<inside>.*?)(?:(?P<end></(?P=raw)\s*>)|(?P<cut>\Z))"
    rf"|(?P<tag></?[a-z]{_INSIDE_TAG})(?:>|(?P<cut>\Z))(?:(?<=<br ?/?>)\s++)?"
    r"|<!--(?:-?>|.*?(?:--!?>|(?P<cut>\Z)))|<!\[CDATA\[.*?(?:\]\]>|(?P<cut>\Z))"
    r"|<\?(?:php|=).*?(?:\?>|\Z)|<%.*?(?:%>|(?P<cut>\Z))|<[!?][^>]*+(?:>|(?P<cut>\Z))"
    rf"|{TEMPLATE}",
    regex.I | regex.S,
)
_TAG_NAME = regex.compile(r"<(/?)([a-zA-Z][^\s/>]*)")
_ATTRIBUTE = regex.compile(r"""([^\s/>=]++)(?:\s*+=\s*+("[^"]*+"|'[^']*+'|[^\s>]*+))?""")
_TEXT_MARKUP = regex.compile(rf"(?<![ \t])[ \t]*+[\r\n][ \t\r\n]*+|{TEMPLATE}|<[?%][^>]{{0,500}}>")
_CHARSET = regex.compile(
    rb"""<(?:meta\b[^<>]*?charset|\?xml\b[^<>]*?encoding)\s*=\s*["']?([\w.:-]+)""", regex.I
)


class _Open(NamedTuple):
    name: str
    refused: bool  # its content is marked as not for translation
    foreign: bool  # or as being in another language
    block: int  # where on the stack the nearest block is, which may be itself

    @property
    def kept(self) -> bool:
        return self.refused or self.foreign


def rewrite_html(content: bytes, job: DocumentJob) -> bytes:
    found = _CHARSET.search(regex.sub(rb"(?s)<!--.*?-->", b"", content[:8192]))
    declared = found[1].decode().lower() if found else None
    if declared in ("iso-8859-1", "latin1") and not regex.search(rb"[\x81\x8d\x8f\x90\x9d]", content):
        declared = "windows-1252"  # as browsers read it
    decoded = decode(content, job, declared)
    text = written(job.translate(TagTracker(job).read(tokens(decoded.text, job)), _escape))
    if declared is None and content.isascii() and not text.isascii() and decoded.codec == "utf-8":
        text = regex.sub(r"(?i)<head(?:\s[^<>]*)?>", r'\g<0><meta charset="utf-8">', text, count=1)
    return decoded.with_references(text)


def rewrite_fragment(text: str, tags: "TagTracker") -> str:
    return written(tags.job.translate(tags.read(tokens(text)), _escape))


def tokens(text: str, job: DocumentJob | None = None) -> Iterator[Piece | str]:
    """Each tag as a string, and all else as pieces. With a job, markup that never ends is an error."""
    done = 0
    for match in _MARKUP.finditer(text):
        if job:
            job.checkpoint()
        yield from _text(text[done : match.start()])
        done = match.end()
        if match["cut"] is not None and job:
            start = text[match.start() : match.start() + 20].split()[0]
            raise job.error(
                EditedText(text).line(match.start()),
                f"{start} is never closed: close it, or write its < as &lt; if it is text",
            )
        if match["end"] and match["raw"].lower() == "textarea":  # which may have a placeholder
            yield text[match.start() : match.start("inside")]
            yield Piece(BREAK, match["inside"])
            yield match["end"]
        elif match["raw"] or match["cut"] is not None or match[0].startswith("{%"):
            yield Piece(BREAK, match[0])
        else:
            yield match[0] if match["tag"] else other_markup(match[0])
    yield from _text(text[done:])


def other_markup(raw: str) -> Piece:
    """A comment or a declaration, or a template's code, which may stand for a word."""
    return Piece(POINT, raw, name="comment") if raw.startswith(("<!", "<?xml")) else Piece(WORD, raw)


def _text(raw: str) -> Iterator[Piece]:
    return scan(
        raw,
        _TEXT_MARKUP,
        lambda match: Piece(WRAP if match[0].isspace() else WORD, match[0]),
        lambda text: unescape(regex.sub(r"[ \t]+", " ", text)),
    )


def _escape(text: str) -> str:
    return escape(text, quote=False).replace("\xa0", "&nbsp;")


class TagTracker:
    """Follows which elements are open, to know what each tag is to the sentence round it."""

    def __init__(self, job: DocumentJob) -> None:
        self.job = job
        self._stack = [_Open("", False, False, 0)]
        self._counts: Counter[str] = Counter()

    def read(self, items: Iterable[Piece | str]) -> list[Piece]:
        pieces: list[Piece] = []
        marked = (
            self._tag(item) if isinstance(item, str) else (item, self._stack[-1].kept) for item in items
        )
        for held, group in groupby(marked, lambda pair: pair[1] and pair[0].kind != BREAK):
            run = [piece for piece, _ in group]
            pieces += [Piece(WORD, written(run))] if held else run
        return [
            piece
            for _, run in groupby(pieces, lambda piece: piece.kind == BREAK)
            for piece in _menu(list(run))
        ]

    def end_paragraph(self) -> None:
        self._pop_to(self._stack[-1].block + 1)

    def _tag(self, raw: str) -> tuple[Piece, bool]:
        """The tag's piece, and whether it belongs to something that is kept as it is."""
        match = _TAG_NAME.match(raw)
        assert match
        name = match[2].lower()
        inline = name in _INLINE or bool(self._counts["svg"] or self._counts["math"])
        if match[1]:
            kept = self._stack[-1].kept
            if self._counts[name]:
                at = next(at for at in reversed(range(len(self._stack))) if self._stack[at].name == name)
                kept = self._stack[at].kept
                self._pop_to(at)
            return Piece(CLOSING if inline else BREAK, raw, name=name), kept
        if not inline and name != "br":
            while self._stack[block := self._stack[-1].block].name in _ENDED_BY.get(name, ("p",)):
                self._pop_to(block)
        found = _ATTRIBUTE.findall(raw, match.end())
        attributes = {key.lower(): value.strip("\"'").lower() for key, value in found}
        element = self._opened(name, attributes, inline)
        if not (kept := element.kept) and name != "link":
            shown = partial(self._attribute, shown=_shown_attributes(name, attributes))
            raw = raw[: match.end()] + _ATTRIBUTE.sub(shown, raw[match.end() :])
        if name == "br":
            return Piece(LINE_END, raw, name=name), kept
        if name in _VOID or raw.endswith("/>"):
            return Piece(BREAK if not inline else WORD if name in _OBJECTS else POINT, raw), kept
        self._stack.append(element)
        self._counts[name] += 1
        return Piece(OPENING if inline else BREAK, raw, name=name), kept

    def _opened(self, name: str, attributes: dict[str, str], inline: bool) -> _Open:
        outer, classes = self._stack[-1], attributes.get("class", "")
        is_refused = "notranslate" in classes.split() or _ICON.search(f"{name} {classes}")
        wish = "no" if is_refused else attributes.get("translate")
        refused = wish == "no" or wish not in ("yes", "") and (name in _CODE or outer.refused)
        language = attributes.get("lang") or attributes.get("xml:lang", "")
        if name in ("html", "body"):  # whose label is often a template's, and wrong
            self.job.check_source(language)
            language = ""
        foreign = self.job.is_foreign(language) if language else outer.foreign
        return _Open(name, refused, foreign, outer.block if inline else len(self._stack))

    def _pop_to(self, size: int) -> None:
        while len(self._stack) > size:
            self._counts[self._stack.pop().name] -= 1

    def _attribute(self, match: regex.Match[str], shown: frozenset[str]) -> str:
        key, value = match[1].lower(), match[2] or ""
        quote = value[0] if value.startswith(("'", '"')) else ""
        old = new = value.removeprefix(quote).removesuffix(quote)
        if key in ("lang", "xml:lang"):
            new = self.job.relabel(old)
        elif key in shown:
            quote = quote or '"'
            reference = "&quot;" if quote == '"' else "&#39;"
            new = written(
                self.job.translate(_text(old), lambda text: _escape(text).replace(quote, reference))
            )
        return match[0] if new == old else f"{match[0].removesuffix(value)}{quote}{new}{quote}"


def _shown_attributes(name: str, attributes: dict[str, str]) -> frozenset[str]:
    """A button's value is its label, but if the button has a name, a server is sent that value too."""
    is_button = name == "input" and attributes.get("type") in ("submit", "button", "reset")
    if is_button and "name" not in attributes:
        return _SHOWN | {"value"}
    if name == "meta" and _SHOWN_META.fullmatch(attributes.get("name") or attributes.get("property", "")):
        return _SHOWN | {"content"}
    return _SHOWN


def _menu(run: list[Piece]) -> list[Piece]:
    """Links with no words between them are no sentence, so each is translated alone."""
    depth = 0
    for piece in run:
        if piece.name in _LINKS:
            depth += 1 if piece.kind == OPENING else -1
        elif depth <= 0 and any(map(str.isalpha, piece.text)):
            return run
    return [piece._replace(kind=BREAK) if piece.name in _LINKS else piece for piece in run]

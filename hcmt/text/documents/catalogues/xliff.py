"""XLIFF 1.2 and 2. A unit with no translation gets one, in a state that asks for review."""

from collections.abc import Iterator
from itertools import groupby
from xml.sax.saxutils import escape

import regex

from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.messages import message_pieces
from hcmt.text.documents.pieces import BREAK, WRAP, Piece, scan, written
from hcmt.text.documents.xml import Element, read_xml
from hcmt.text.formats.xml_files import unescape
from hcmt.text.structure.codes import CLOSING, OPENING, POINT, WORD

_STARTS = {"bpt": "code", "bx": "code", "sc": "code", "sm": "marker"}
_ENDS = {"ept": "code", "ex": "code", "ec": "code", "em": "marker"}
_UNTRANSLATED = ("new", "needs-translation", "initial")
_LAYOUT = regex.compile(r"(?<![ \t])[ \t]*+\r?\n[ \t]{2,}+")  # a line that an XML editor has indented


def rewrite_xliff(content: bytes, job: DocumentJob) -> bytes:
    document, decoded = read_xml(content, job)
    [root] = document.elements()
    if root.name != "xliff":
        raise job.error(
            1, f"the root element is <{root.name}> and not <xliff>: set format to what the file is"
        )
    is_new = not root.get("version", "1").startswith("1")
    scopes = [root] if is_new else root.elements("file")
    for scope in scopes:
        units = list(_units(scope, True, False))
        in_use = any(_is_translated(unit) for unit, _ in units)
        filled = [_fill(unit, spaced, is_new, job) for unit, spaced in units if not _is_translated(unit)]
        if any(filled):
            _label(scope, "trgLang" if is_new else "target-language", in_use, job)
            for target in filter(None, filled):
                if target.get("xml:lang"):
                    target.set("xml:lang", scope.get("trgLang" if is_new else "target-language"))
    return decoded.with_references(str(document))


def _label(scope: Element, key: str, in_use: bool, job: DocumentJob) -> None:
    language = scope.get(key)
    if not language or not in_use and not job.is_target(language):
        scope.set(key, job.target_tag or "und")
    elif not job.is_target(language):
        job.warn(f"its translations are labelled {language}, but the new ones are in {job.target}")


def _units(parent: Element, wanted: bool, spaced: bool) -> Iterator[tuple[Element, bool]]:
    """Each element that holds a source to translate, and whether the white space in it is meant."""
    spaced = parent.get("xml:space", "preserve" * spaced) == "preserve"
    wanted = parent.get("translate", "yes" if wanted else "no") != "no"
    if parent.name in ("trans-unit", "segment") and wanted:
        yield parent, spaced
    for child in parent.elements("file", "body", "group", "unit", "trans-unit", "segment"):
        yield from _units(child, wanted, spaced)


def _content(element: Element | None) -> str:
    """What there is in it, but for the marks of segments, which some tools put into an empty target."""
    return "".join(
        unescape(child).strip()
        if isinstance(child, str)
        else _content(child)
        if child.name in ("mrk", "g")
        else str(child)
        for child in (element.children if element else ())
    )


def _is_translated(unit: Element) -> bool:
    target = unit.find("target")
    if target is None or not (content := _content(target)):
        return unit.get("approved") == "yes"
    is_copy = content == _content(unit.find("source"))  # as tools put into a target that awaits translation
    return not (is_copy and target.get("state", unit.get("state")) in _UNTRANSLATED)


def _fill(unit: Element, spaced: bool, is_new: bool, job: DocumentJob) -> Element | None:
    source = unit.find("seg-source") or unit.find("source")
    if source is None or not _content(source):
        return None
    pieces = list(_pieces(source, source.get("xml:space", "preserve" * spaced) == "preserve"))
    if (target := unit.find("target")) is None:
        target = Element("target", f"<{source.prefix}target/>")
        index = unit.children.index(source)
        before = unit.children[index - 1] if index else ""
        indent = before if isinstance(before, str) and before.isspace() else ""
        unit.children[index + 1 : index + 1] = [indent, target]
    for key, value in source.attributes().items():
        if key == "xml:space" or key.startswith("xmlns"):
            target.set(key, value)
    target.fill(written(job.translate(pieces, escape)))
    if is_new:
        unit.set("state", "translated")
        unit.set("subState", "hcmt:needs-review")
    else:
        target.set("state", "needs-review-translation")
        target.set("state-qualifier", "mt-suggestion")
    return target


def _pieces(parent: Element, spaced: bool) -> Iterator[Piece]:
    for is_text, children in groupby(parent.children, _is_text):
        if is_text:
            text = "".join(unescape(str(child)) for child in children)
            parts = scan(text, _LAYOUT, lambda match: Piece(WRAP, match[0]))
            for part in [Piece("", text, text)] if spaced else parts:
                yield from [part] if part.kind == WRAP else message_pieces(part.text, escape)
        else:
            for child in children:
                yield from [Piece(POINT, child)] if isinstance(child, str) else _inline(child, spaced)


def _is_text(child: Element | str) -> bool:
    return isinstance(child, str) and not child.startswith(("<!--", "<?"))


def _inline(element: Element, spaced: bool) -> Iterator[Piece]:
    name = element.name
    is_kept = element.get("translate") == "no" or element.get("mtype") == "protected"
    if name in ("g", "pc", "mrk") and element.end and not is_kept:
        is_segment = element.get("mtype") == "seg"
        yield Piece(BREAK if is_segment else OPENING, element.start, name=name)
        yield from _pieces(element, spaced)
        yield Piece(BREAK if is_segment else CLOSING, element.end, name=name)
    elif name in _STARTS or name in _ENDS:
        link = element.get("startRef") or element.get("rid") or element.get("id")
        yield Piece(
            OPENING if name in _STARTS else CLOSING, str(element), name=(_STARTS | _ENDS)[name] + link
        )
    elif name in ("it", "cp"):
        yield Piece(POINT, str(element), name=name)
    else:
        is_break = element.get("ctype") == "lb" or element.get("subType") == "xlf:lb"
        yield Piece(BREAK if is_break else WORD, str(element))

"""Word's paragraphs: runs are joined into sentences, and the translation is cut into runs again.

Plain text needs no code, nor does the commonest formatting where little is plain.
Each stretch of any other formatting is a pair, as is a link.
"""

import re
from collections import Counter
from collections.abc import Iterator

from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.pieces import BREAK, LINE_END, TEXT, Piece, partners, text_piece, written
from hcmt.text.documents.prose.docx_languages import is_right_to_left, relabel, runs, with_direction
from hcmt.text.documents.xml import Element
from hcmt.text.formats.xml_files import unescape
from hcmt.text.structure.codes import CLOSING, OPENING, POINT, WORD

_CONTAINERS = {"hyperlink", "ins", "moveTo", "smartTag", "customXml", "sdt", "sdtContent", "dir", "bdo"}
_DROPPED = {"proofErr", "lastRenderedPageBreak", "softHyphen"}  # these were true of the source's words only
_NOTES = {"footnoteReference", "endnoteReference", "footnoteRef", "endnoteRef", "commentReference"}
_UNSEEN = re.compile(
    r"""<\w+:(?:lang|noProof|rtl)\b[^>]*/>|\s\w+:hint="\w+"|<\w+:rFonts\s*/>|</?\w+:rPr\s*/?>"""
)
_CODE_STYLE = re.compile(
    r"""Style \w+:val="(?:VerbatimChar|SourceCode|HTMLCode|HTMLPreformatted|Code\w*|SourceText)\""""
)
_PROSE_FIELD = re.compile(r"\s*(?:HYPERLINK|TOC)\b", re.I)  # other fields show what Word computes
_STYLE = "style "  # with the formatting after it, the name of a pair


def rewrite_paragraphs(root: Element, job: DocumentJob) -> None:
    """What a paragraph holds, such as a text box, is rewritten before the paragraph is."""
    for element in root.elements():
        if _is_bound(element, job):
            continue
        rewrite_paragraphs(element, job)
        if element.name == "lang":
            relabel(element, job)
        elif element.name.endswith(":docPr"):
            for key in ("descr", "title"):
                element.set(key, written(job.translate([text_piece(element.get(key))])))
        elif element.name == "p":
            _Paragraph(element, job).rewrite()
            job.line += 1  # a paragraph counts as a line


def _is_bound(element: Element, job: DocumentJob) -> bool:
    """Word fills such a control again from the document's data or from a list, which undoes a translation."""
    settings = element.find("sdtPr") if element.name == "sdt" else None
    names = {child.name.rpartition(":")[2] for child in settings.elements()} if settings else set()
    if "dataBinding" in names:
        job.warn(
            "fields that are bound to its data, such as its title, are as they were: translate them in Word"
        )
    return not names.isdisjoint(("dataBinding", "dropDownList", "date"))


class _Paragraph:
    """While it is read, a piece of text has its run's properties as its name."""

    def __init__(self, element: Element, job: DocumentJob) -> None:
        self._element, self._w, self._job = element, element.prefix, job
        self._properties = {"": ""}  # a spelling of each formatting that looks different

    def rewrite(self) -> None:
        if _CODE_STYLE.search(str(self._element.find("pPr") or "")):
            return
        pieces = list(_with_fields(self._pieces(self._element)))
        widths: Counter[str] = Counter()
        for piece in pieces:
            widths[piece.name] += len(piece.text)
        if not widths.total():
            return
        [(usual, _)] = widths.most_common(1)
        usual = "" if 4 * widths[""] >= widths.total() else usual
        pieces = list(_with_styles(pieces, usual))
        if (translated := self._job.translate(pieces)) is pieces:
            return
        own, content = str(self._element.find("pPr") or ""), "".join(self._written(translated, usual))
        if (turned := is_right_to_left(self._job.target)) != is_right_to_left(self._job.source):
            content = with_direction(own, "pPr", turned, self._w) + content.replace(own, "", 1)
        self._element.fill(content)

    def _pieces(self, parent: Element) -> Iterator[Piece]:
        for child in parent.elements():
            if child.name == "r":
                yield from self._run(child)
            elif child.name == "pPr":
                yield Piece(BREAK, str(child))
            elif _is_bound(child, self._job):
                yield Piece(WORD, str(child))
            elif child.name == "sdt" and (content := child.find("sdtContent")) and content.end:
                at = child.children.index(content)
                head = child.start + "".join(map(str, child.children[:at])) + content.start
                tail = content.end + "".join(map(str, child.children[at + 1 :])) + child.end
                yield from self._container(content, head, tail)
            elif child.name in _CONTAINERS and child.end:
                settings = "".join(map(str, child.elements("smartTagPr", "customXmlPr")))
                yield from self._container(child, child.start + settings, child.end)
            elif child.name == "fldSimple" or child.name.endswith((":oMath", ":oMathPara")):
                yield Piece(WORD, str(child))
            elif child.name not in _DROPPED and not child.name.endswith("Pr"):
                yield Piece(POINT, str(child), name="" if child.name == "del" else child.name)

    def _container(self, element: Element, start: str, end: str) -> Iterator[Piece]:
        yield Piece(OPENING, start, name=element.name)
        yield from self._pieces(element)
        yield Piece(CLOSING, end, name=element.name)

    def _run(self, run: Element) -> Iterator[Piece]:
        properties = str(run.find("rPr") or "")
        look = _UNSEEN.sub("", _UNSEEN.sub("", properties))
        if not self._properties.get(look):
            self._properties[look] = properties
        for child in run.elements():
            name = child.name
            if name == "rPr" or name in _DROPPED:
                continue
            raw = f"{run.start}{properties}{child}{run.end}"
            text = "".join(map(unescape, map(str, child.children))) if name in ("t", "instrText") else ""
            if name == "noBreakHyphen" or name == "t" and not _CODE_STYLE.search(properties):
                yield Piece(TEXT, raw, re.sub("[\r\n]", " ", text) if name == "t" else "\u2011", look)
            elif name in ("fldChar", "instrText"):
                yield Piece(POINT, raw, name=f"field {child.get(self._w + 'fldCharType') or ':' + text}")
            elif name in ("tab", "ptab", "br", "cr"):
                is_line = name in ("br", "cr") and not child.get(f"{self._w}type")
                yield Piece(LINE_END if is_line else BREAK, raw, name=name)
            else:
                floats = any(inner.name.endswith(":anchor") for inner in child.walk())
                yield Piece(POINT if name in _NOTES or floats else WORD, raw)

    def _written(self, pieces: list[Piece], usual: str) -> Iterator[str]:
        looks = [usual]
        for piece in pieces:
            if piece.kind == TEXT and piece.text:
                properties = self._properties[piece.name or looks[-1]]
                yield from runs(piece.text, properties, self._job.target, self._w)
            elif piece.name.startswith(_STYLE):
                looks.append(piece.name.removeprefix(_STYLE)) if piece.kind == OPENING else looks.pop()
            elif piece.kind != TEXT:
                yield piece.raw


def _with_fields(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """Join each field's runs: a link's into a pair round its text, and any other's into one word."""
    held: list[Piece] = []
    depth = 0
    for piece in pieces:
        step = {"field begin": 1, "field end": -1}.get(piece.name, 0)
        if not held and step <= 0:
            yield Piece(CLOSING, piece.raw, name="field") if step else piece
            continue
        held.append(piece)
        depth += step
        if depth == 1 and piece.name == "field separate" and _PROSE_FIELD.match(_instruction(held)):
            yield _whole(held, OPENING, "field")
            held, depth = [], 0
        elif not depth:
            shows = any(member.name == "field separate" for member in held)
            yield _whole(held, WORD if shows else POINT)
            held = []
    if held:  # a field that goes on in the next paragraph
        yield Piece(BREAK, written(held))


def _whole(field: list[Piece], kind: str, name: str = "") -> Piece:
    """A field that holds half of an element, such as a tracked insertion, cannot move."""
    halves = sum(piece.kind in (OPENING, CLOSING) for piece in field) - len(partners(field))
    return Piece(BREAK, written(field)) if halves else Piece(kind, written(field), name=name)


def _instruction(field: list[Piece]) -> str:
    return "".join(piece.name[7:] for piece in field if piece.name.startswith("field :"))


def _with_styles(pieces: list[Piece], usual: str) -> Iterator[Piece]:
    """A pair round each stretch of text whose formatting is not the usual. It holds no other pair."""
    current = usual
    for piece in [*pieces, Piece(BREAK, "")]:
        look = piece.name if piece.kind == TEXT else usual
        if piece.kind == POINT or piece.kind == TEXT and piece.text in ("", " ") and current == usual:
            look = current
        if look != current:
            if current != usual:
                yield Piece(CLOSING, "", name=_STYLE + current)
            if look != usual:
                yield Piece(OPENING, "", name=_STYLE + look)
            current = look
        yield piece

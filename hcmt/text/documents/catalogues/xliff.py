"""XLIFF 1.2 and 2. A unit with no translation gets one, in a state that asks for review."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple
from xml.sax.saxutils import escape

import regex

from hcmt.text.documents.catalogues.xliff_notes import annotate_segment, annotate_unit
from hcmt.text.documents.job import DocumentJob, KeyedEntry
from hcmt.text.documents.messages import message_pieces
from hcmt.text.documents.pieces import BREAK, TEXT, WRAP, Piece, scan, written
from hcmt.text.documents.xml import Element, read_xml, xml_tree
from hcmt.text.formats.catalogues import NEEDS_REVIEW, awaits_review
from hcmt.text.formats.xml_files import unescape
from hcmt.text.structure.codes import CLOSING, OPENING, POINT, WORD

_STARTS = {"bpt": "code", "bx": "code", "sc": "code", "sm": "marker"}
_ENDS = {"ept": "code", "ex": "code", "ec": "code", "em": "marker"}
_UNTRANSLATED = ("new", "needs-translation", "initial")
_LAYOUT = regex.compile(r"(?<![ \t])[ \t]*+\r?\n[ \t]{2,}+")  # a line that an XML editor has indented
_FIXED = regex.compile(r"""<[^<>]*\scanReorder\s*=\s*["'](firstNo|no)""")


class _Translatable(NamedTuple):
    holder: Element  # of a source: <trans-unit>, or XLIFF 2's <segment>
    parent: Element
    spaced: bool  # the white space in it is meant
    held: frozenset[str]  # the marks with translate="no" that earlier segments leave open


def rewrite_xliff(content: bytes, job: DocumentJob) -> bytes:
    document, decoded = read_xml(content, job)
    [root] = document.elements()
    if root.name != "xliff":
        raise job.error(root.line, f"the root element is <{root.name}> and not <xliff>: check format=")
    is_new = not root.get("version", "1").startswith("1")
    source_key, target_key = ("srcLang", "trgLang") if is_new else ("source-language", "target-language")
    for scope in [root] if is_new else root.elements("file"):
        job.check_existing(scope.get(target_key))
        units = list(_units(scope, True, False))
        in_use = any(_is_translated(unit.holder) for unit in units)
        if not (targets := [target for unit in units if (target := _fill(unit, job))]):
            continue
        job.check_source(scope.get(source_key))
        if job.may_relabel(scope.get(target_key), in_use):
            scope.set(target_key, job.target_tag or "und")
        for target in targets:
            if target.get("xml:lang"):
                target.set("xml:lang", scope.get(target_key))
    return decoded.with_references(str(document))


def _units(parent: Element, wanted: bool, spaced: bool) -> Iterator[_Translatable]:
    spaced = _is_spaced(parent, spaced)
    wanted = parent.get("translate", "yes" if wanted else "no") != "no"
    held: set[str] = set()
    for child in parent.elements("file", "body", "group", "unit", "trans-unit", "segment", "ignorable"):
        if child.name not in ("trans-unit", "segment", "ignorable"):
            yield from _units(child, wanted, spaced)
        elif child.name != "ignorable" and child.get("translate", "yes" if wanted else "no") != "no":
            yield _Translatable(child, parent, _is_spaced(child, spaced), frozenset(held))
        if parent.name == "unit" and (source := child.find("source")):
            marks = (mark for mark in source.walk() if mark.name in ("sm", "em"))
            list(_with_held_text((piece for mark in marks for piece in _inline(mark, True)), held))


def _is_spaced(element: Element, inherited: bool) -> bool:
    return element.get("xml:space", "preserve" if inherited else "") == "preserve"


def _content(element: Element | None) -> str:
    """What there is in it, but for the marks of segments, which some tools put into an empty target."""
    parts = []
    for child in element.children if element else ():
        if isinstance(child, str):
            parts.append(unescape(child).strip())
        else:
            parts.append(_content(child) if child.name in ("mrk", "g") else str(child))
    return "".join(parts)


def _is_translated(unit: Element) -> bool:
    target = unit.find("target")
    if target is None or not (content := _content(target)):
        return unit.get("approved") == "yes"
    is_copy = content == _content(unit.find("source"))  # as tools put into a target that awaits translation
    return not (is_copy and target.get("state", unit.get("state")) in _UNTRANSLATED)


def _fill(unit: _Translatable, job: DocumentJob) -> Element | None:
    """The target, if it is given one."""
    holder, is_new = unit.holder, unit.holder.name == "segment"
    source, target = holder.find("seg-source") or holder.find("source"), holder.find("target")
    if source is None or not _content(source):
        return None
    keys = (unit.parent if is_new else holder).get("id"), source.inner()
    rewrite = partial(
        _translated, spaced=_is_spaced(source, unit.spaced), held=unit.held, prefix=source.prefix, job=job
    )
    draft = ""
    if _is_translated(holder):
        is_draft = target and awaits_review(holder.attributes(), target.attributes())
        if target and not is_draft:
            job.note_finished(keys, source.inner(), target.inner(), rewrite)
        if not (target and is_draft and job.is_review):
            return None
        draft = target.inner()
    entry = job.filled(keys, holder.line, source.inner(), rewrite, draft)
    if draft and not entry.is_edited:
        return None
    if entry.value is not None:
        target = target or holder.insert(Element("target", f"<{source.prefix}target/>"), after=source)
        for key, value in source.attributes().items():
            if key == "xml:space" or key.startswith("xmlns"):
                target.set(key, value)
        target.fill(entry.value)
        _set_state(holder, target, entry)
    if is_new:
        annotate_segment(unit.parent, holder, entry)
    else:
        annotate_unit(holder, entry)
    return None if entry.value is None else target


def _set_state(holder: Element, target: Element, entry: KeyedEntry) -> None:
    if holder.name == "segment":
        holder.set("state", "reviewed" if entry.is_final and entry.is_edited else "translated")
        holder.set("subState", "" if entry.is_final else NEEDS_REVIEW)
    else:
        target.set("state", "translated" if entry.is_final else "needs-review-translation")
        target.set("state-qualifier", "" if entry.is_final or entry.is_edited else "mt-suggestion")


def _translated(content: str, spaced: bool, held: frozenset[str], prefix: str, job: DocumentJob) -> str:
    source = xml_tree(content, prefix)
    pieces = list(_with_held_text(_pieces(source, spaced), set(held)))
    translated = job.translate(pieces, escape)
    old, new = ([p for p in each if p.kind not in (TEXT, WRAP, BREAK)] for each in (pieces, translated))
    if _fixed_runs(old) != _fixed_runs(new):
        job.doubt("check the word order: the tags cannot change places")
        queue = iter(old)
        translated = [piece if piece.kind in (TEXT, WRAP, BREAK) else next(queue) for piece in translated]
    return written(translated)


def _fixed_runs(codes: list[Piece]) -> set[tuple[Piece, ...]]:
    """XLIFF 2's sequences of codes that must keep their order and nesting, with none put among them."""
    spans: list[list[int]] = []
    for index, code in enumerate(codes):
        if (found := _FIXED.match(code.raw)) and (found[1] == "firstNo" or not spans):
            spans.append([index, index])
        elif found:
            spans[-1][1] = index
    return {tuple(codes[first : last + 1]) for first, last in spans}


def _with_held_text(pieces: Iterator[Piece], held: set[str]) -> Iterator[Piece]:
    """Text stands as it is between an <sm translate="no"> and its <em>. `held` has those that are open."""
    for piece in pieces:
        if piece.kind == OPENING and Element("", piece.raw).get("translate") == "no":
            held.add(piece.name)
        elif piece.kind == CLOSING:
            held.discard(piece.name)
        yield Piece(WORD, piece.raw) if held and piece.kind == TEXT else piece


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
        kind = OPENING if name in _STARTS else CLOSING
        yield Piece(kind, str(element), name=(_STARTS | _ENDS)[name] + link)
    elif name in ("it", "cp"):
        yield Piece(POINT, str(element), name=name)
    else:
        is_break = element.get("ctype") == "lb" or element.get("subType") == "xlf:lb"
        yield Piece(BREAK if is_break else WORD, str(element))

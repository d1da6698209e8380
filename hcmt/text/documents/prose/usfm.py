r"""USFM, in which Scripture is kept. A verse is one entry, with the paragraphs and poetry lines within it.

A heading is keyed by the verse that follows it. Only verses are learnt from, since each translation has
its own headings, titles, introductions and footnotes. References, such as `\r` and `\x`, are kept.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import regex

from hcmt.text.documents.edits import EditedText
from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob, Keys
from hcmt.text.documents.pieces import BREAK, NEWLINE, WRAP, Piece, plain, scan, written
from hcmt.text.structure.codes import CLOSING, OPENING, POINT, WORD

SIGN = r"^ *+\\[a-z]"  # a marker that begins a line
MOST_VERSES = 200  # in a range

# The markers that begin a paragraph, without their levels.
_BODY = "p|m|po|pr|cls|pmo|pm|pmc|pmr|pi|mi|nb|pc|ph|b|pb|q|qr|qc|qm|qd|lh|li|lf|lim|tr"
_TITLES = "s|ms|d|sp|toc|h|toca|mt|mte|cl|cd|qa|lit"
_INTRODUCTION = "imt|imte|is|ip|ipi|im|imi|ipq|imq|ipr|ipc|iq|ili|iot|io|iex"
_KEPT = "id|ide|usfm|sts|rem|restore|c|cp|r|mr|sr|sd|ib|ie|esb|esbe|periph"
_PARAGRAPH = regex.compile(rf"\\({_BODY}|{_TITLES}|{_INTRODUCTION}|{_KEPT})(\d*)(?![a-z\d*-])")
_PLACE = regex.compile(r"\\([cv])(?![a-z*])\s*+([^\s\\]*)")
_MARKUP = regex.compile(
    r"(?s)(?P<note>\\(?P<own>f|fe|ef|fig)\s)(?P<content>.*?)(?P<end>\\(?P=own)\*|\Z)"
    r"|(?P<point>\\(?P<own>x|ex|va|vp|ca|cat|rq|fv|fm)\s.*?(?:\\(?P=own)\*|\Z))"
    r"|(?P<milestone>\\[\w-]++\s*+(?:\|[^\\]*+)?\\\*)"
    r"|(?P<word>\\(?P<own>\+?(?:ref|ior|xt))\s[^\\]*+(?:\\(?P=own)\*)?)"
    r"|(?P<apart>\\fr\s[^\\]*+|\\(?:f(?:t|qa?|k|l|w|p)|t[hc][rc]?\d[-\d]*)(?![a-z])[\s*]?)"
    r"""|(?:\|(?:(?=\s*+[\w-]++\s*+=)|(?=[^\\|]*+\\\+?(?:w|rb|jmp)\*))[^\\|]*+)?\\(?P<closing>\+?\w++)\*"""
    r"|\\(?P<opening>\+?[\w-]++)(?:\r\n|\s)?"
    r"|(?P<wrap>(?<![ \t])[ \t]*+(?:[\r\n]|(?<!:)//)\s*+)|(?P<point>\\)"
)
_OPEN_END = regex.compile(r"(?r)\\\+?[a-z]+\d*\Z")
_SENTENCE_END = regex.compile(r"(?r)[\p{Sentence_Terminal}৷][\s\p{Pe}\p{Pf}\p{Pi}\"']*\Z")


class _UsfmEntry(NamedTuple):
    """A verse, or a paragraph between verses."""

    chapter: str
    keys: Keys
    start: int
    end: int
    marker: str


def rewrite_usfm(content: bytes, job: DocumentJob) -> bytes:
    declared = regex.search(rb"\\ide +(?:CP-?)?([\w-]+)", content[:2000])
    decoded = decode(content, job, declared and declared[1].decode())
    edited = EditedText(decoded.text)
    if book := regex.search(r"\\id\s+(\w+)", edited.text):
        job.identity = book[1].upper()
    entries = list(_entries(edited, job))
    finished = _keep_finished_chapters(entries, edited, job)
    for _, keys, start, end, name in (entry for entry in entries if entry.chapter not in finished):
        span = edited.text[start:end]
        old = span.strip()
        start += len(span) - len(span.lstrip())
        new = job.entry(keys, edited.line(start), old, partial(_rewritten, name=name, job=job))
        if new is not None and new != old:
            start = start if old else end - len(span)  # an empty verse gets its text on its own line
            space = " " if edited.text[start - 1 : start].strip() else ""
            edited.replace(start, start + len(old), space + new)
    text = str(edited)
    if not decoded.holds(text):
        text = regex.sub(r"(?<=\\ide )[^\r\n\\]*", "UTF-8", text)
    return decoded.encode(text, job)


def _keep_finished_chapters(entries: list[_UsfmEntry], edited: EditedText, job: DocumentJob) -> set[str]:
    """One whose verses are all translated is the existing book's, with its own headings and verse ranges."""
    marks = [place for place in _PLACE.finditer(edited.text) if place[1] == "c"]
    ends = [*(mark.start() for mark in marks[1:]), len(edited.text)]
    spans = {_number(mark[2]): (mark.start(), end) for mark, end in zip(marks, ends, strict=False)}
    own = {chapter: edited.text[start:end].rstrip() for chapter, (start, end) in spans.items()}
    existing = job.extras("chapters", own if job.is_existing else {})
    done = {key for keys, value in job.existing.items() if value for key in keys}
    unfinished = {entry.chapter for entry in entries if entry.marker == "v" and not done >= {*entry.keys}}
    for chapter in (finished := own.keys() & existing.keys() - unfinished):
        start, _ = spans[chapter]
        edited.replace(start, start + len(own[chapter]), NEWLINE.sub(edited.newline, existing[chapter]))
    return finished


def _entries(edited: EditedText, job: DocumentJob) -> Iterator[_UsfmEntry]:
    text, chapter = edited.text, "0"
    seen: Counter[str] = Counter()
    for place, following in pairwise([None, *_PLACE.finditer(text), None]):
        start, end = place.end() if place else 0, following.start() if following else len(text)
        if place and not place[2][:1].isdecimal():
            raise job.error(edited.line(place.start()), f"\\{place[1]} lacks its number: add it")
        paragraphs = list(_paragraphs(text, start, end))
        if place and place[1] == "c":
            chapter = _number(place[2])
        elif place:
            filled = (at for at, (name, low, high) in enumerate(paragraphs) if text[low:high].strip())
            last = max((at for at in filled if regex.fullmatch(_BODY, paragraphs[at][0])), default=0)
            keys = tuple(f"{job.identity} {chapter}:{verse}" for verse in _numbers(place[2]))
            yield _UsfmEntry(chapter, keys, start, paragraphs[last][2], "v")
            paragraphs = paragraphs[last + 1 :]
        verse = _number(following[2]) if following and following[1] == "v" else "0"
        for name, low, high in paragraphs:
            if text[low:high].strip() and name not in ("id", "ide", "usfm"):
                seen[key := f"{job.identity} {chapter}:{verse} {name}"] += 1
                yield _UsfmEntry(chapter, (f"{key} {seen[key]}",), low, high, name)


def _paragraphs(text: str, start: int, end: int) -> Iterator[tuple[str, int, int]]:
    """The marker and the span of each, starting with the one that is under way."""
    name = "p"
    for marker in _PARAGRAPH.finditer(text, start, end):
        yield name, start, marker.start()
        name, start = "rem" if marker[0] == r"\toc3" else marker[1], marker.end()  # which is an abbreviation
    yield name, start, end


def _number(label: str) -> str:
    return "".join(_numbers(label)[:1])


def _numbers(label: str) -> list[str]:
    """The verses of `3`, `3-5` or `3,5`. A part of a verse, such as `3a`, is also named as it is."""
    verses: list[int] = []
    for first, last in regex.findall(r"(\d{1,4})(?:[^\d,–-]*+[-–]\D?(\d{1,4}))?", label):
        verses += range(int(first), min(max(int(first), int(last or 0)), int(first) + MOST_VERSES) + 1)
    return [*map(str, verses), *([label] if regex.search("[a-z]", label) else [])]


def _rewritten(text: str, name: str, job: DocumentJob) -> str:
    if name == "v":
        return _verse(text, job)
    return text if regex.fullmatch(_KEPT, name) else _aside(text, job)


def _verse(text: str, job: DocumentJob) -> str:
    pieces: list[Piece] = []
    gap, done = "", 0  # the markers and headings since the last text, and where they end
    is_apart = False  # whether a sentence has ended there
    for name, start, end in _paragraphs(text, 0, len(text)):
        own = text[start:end].strip()
        before, _, after = text[start:end].partition(own) if own else (text[start:end], "", "")
        gap, done = gap + text[done:start] + before, end
        if own and regex.fullmatch(_BODY, name):
            if gap:
                pieces.append(Piece(BREAK if is_apart or name == "tr" else WRAP, gap, name="line"))
            pieces += (line := list(_pieces(own, job)))
            gap, is_apart = after, bool(_SENTENCE_END.match(plain(line)))
        elif own:
            gap += (own if regex.fullmatch(_KEPT, name) else _aside(own, job)) + after
            is_apart = True
    return _translated(pieces, job) + gap


def _aside(text: str, job: DocumentJob, in_note: bool = False) -> str:
    with job.aside():
        return _translated(list(_pieces(text, job, in_note)), job)


def _translated(pieces: list[Piece], job: DocumentJob) -> str:
    """A marker that stood before punctuation needs a space if a word follows it now."""
    if (new := job.translate(pieces, _escaped)) is pieces:
        return written(pieces)
    return "".join(
        f"{piece.raw} " if following.text[:1].isalnum() and _OPEN_END.match(piece.raw) else piece.raw
        for piece, following in pairwise([*new, Piece(BREAK, "")])
    )


def _pieces(text: str, job: DocumentJob, in_note: bool = False) -> Iterator[Piece]:
    def classify(found: regex.Match[str]) -> Piece:
        if found["note"]:
            return Piece(POINT, found[0] if in_note else _note(found, job))
        if name := found["opening"] or found["closing"]:
            return Piece(OPENING if found["opening"] else CLOSING, found[0], name=name)
        if found["wrap"]:
            return Piece(WRAP, found[0], name=found[0].strip())
        kind = WORD if found["word"] else BREAK if found["apart"] else POINT
        return Piece(kind, found[0], name="milestone" if found["milestone"] else "")

    return scan(text, _MARKUP, classify, lambda raw: raw.replace("~", "\xa0"))


def _note(found: regex.Match[str], job: DocumentJob) -> str:
    """A footnote begins with its caller, such as `+`, and a figure's attributes follow its caption."""
    layout = r"()([^|]*)(.*)" if found["own"] == "fig" else r"(\s*[^\s\\]*)(.*)()"
    [(before, prose, after)] = regex.findall(rf"(?s)\A{layout}", found["content"])
    return found["note"] + before + _aside(prose, job, in_note=True) + after + found["end"]


def _escaped(text: str) -> str:
    """USFM cannot spell a backslash."""
    return text.replace("\\", "＼").replace("\xa0", "~")

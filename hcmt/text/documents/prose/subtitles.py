"""SRT and WebVTT files: their cues, and the tags in a cue's lines. Only those lines are written anew."""

import html
from collections.abc import Iterator

import regex

from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.pieces import (
    BREAK,
    TEXT,
    Piece,
    newline_of,
    partners,
    scan,
    split_lines,
    text_piece,
    written,
)
from hcmt.text.documents.prose.cues import Cue, CueLine, translate_lines
from hcmt.text.structure.codes import CLOSING, OPENING, POINT

MAX_STYLES = 10  # tags that are nested deeper than this are kept, but not as pairs

_TIME = r"(-?\d+(?::\d+){1,2})(?:[,.](\d+))?"
_TIMING = regex.compile(rf"\s*+{_TIME}\s*+-{{1,2}} ?>\s*+{_TIME}(?:\s|$)")
_MEANT_AS_TIMING = regex.compile(r"\s*+\d+:[\w:,.]*+\s*+-+>|\s*+\d+:\d+:\d+[,.]\d|.*-->\s*+\d+:\d")
_SRT_TAG = regex.compile(
    r"<(?P<end>/?)(?P<name>[biusc]|font|span)\b[^<>]*+>|\{(?:\\|[yY]:)[^{}]*+\}", regex.I
)
_RUBY = regex.compile(r"(<ruby\b[^<>]*+>)(?:([^<]++)<rt>([^<]*+)</rt>){2,}</ruby>")
# A reading is part of its ruby's end, outside which it may not stand.
_VTT_TAG = regex.compile(
    r"(?:<rt\b[^<>]*+>(?:(?!</?(?:rt|ruby)\b).)*+(?:</rt>)?\s*+(?=</ruby>))?"
    r"<(?P<end>/?)(?P<name>[a-zA-Z]+)[^<>]*+>|<\d[\d:.]*+>"
)
# What starts a turn and is not said: a dash, arrows or a note, and a name in capitals.
_TURN = regex.compile(
    r"(?P<mark>\s*+(?:[-–—‐]++(?![\d>])|(?:>|&gt;){2,}|[♪♫]+|#(?=\s))\s*)?"
    r"(?:(?P<name>\p{Lu}[\p{Lu}\d .'-]{1,24})(?P<colon>:\s+)(?=\S))?"
)


def rewrite_srt(content: bytes, job: DocumentJob) -> bytes:
    return _rewrite(content, job, is_vtt=False)


def rewrite_vtt(content: bytes, job: DocumentJob) -> bytes:
    return _rewrite(content, job, is_vtt=True)


def _rewrite(content: bytes, job: DocumentJob, is_vtt: bool) -> bytes:
    decoded = decode(content, job)
    lines, ends = split_lines(decoded.text)
    newline = newline_of(decoded.text)
    cues = _read_cues(lines, job, is_vtt)
    for number in (number for cue in cues for number in cue.numbers):  # spaces at the end are no part of it
        text = lines[number].rstrip(" \t")
        lines[number], ends[number] = text, lines[number][len(text) :] + ends[number]
    spelt = {_RUBY.sub(_one_reading, line): line for line in lines if is_vtt and _RUBY.search(line)}
    lines = [_RUBY.sub(_one_reading, line) for line in lines] if spelt else lines
    parsed = [line for cue in cues for line in _parse(cue, lines, is_vtt)]
    spoken = {line.number for line in parsed if line.pieces}
    translate_lines(parsed, job, _escape_vtt if is_vtt else _escape_srt)
    above = 0
    for line in parsed:
        text = line.lead + written(line.pieces).replace("\n", newline)
        if line.number in spoken and not line.pieces:  # its words went to the line above
            ends[line.number - 1] = ""
        else:
            for opening, closing in line.inherited:
                if lines[above].endswith(closing) and text.startswith(opening):
                    lines[above], text = lines[above].removesuffix(closing), text.removeprefix(opening)
            above = line.number
        lines[line.number] = text
    for number in range(parsed[0].number if is_vtt and parsed else 0):
        lines[number] = regex.sub(r"(?<=^Language: ?)\S+", lambda tag: job.relabel(tag[0]), lines[number])
    text = "".join(spelt.get(line, line) + end for line, end in zip(lines, ends, strict=True))
    return decoded.encode(text, job)


def _one_reading(ruby: regex.Match[str]) -> str:
    """A word with a reading for each of its characters must be translated whole."""
    return f"{ruby[1]}{''.join(ruby.captures(2))}<rt>{''.join(ruby.captures(3))}</rt></ruby>"


def _read_cues(lines: list[str], job: DocumentJob, is_vtt: bool) -> list[Cue]:
    cues: list[Cue] = []
    in_cue = in_note = False
    for number, line in enumerate(lines):
        if (timing := _TIMING.match(line)) is not None:
            if in_cue and cues[-1].numbers[-1:] == [number - 1] and _is_label(lines, number - 1):
                cues[-1].numbers.pop()
            cues.append(Cue(_seconds(*timing.groups()[:2]), _seconds(*timing.groups()[2:])))
            in_cue, in_note = True, False
        elif not line.strip():
            in_note = False
            in_cue = in_cue and not (is_vtt and not line)  # SRT's text may go on after an empty line
        elif is_vtt and not in_cue and (in_note or line.startswith(("WEBVTT", "NOTE", "STYLE", "REGION"))):
            in_note = True
        elif _MEANT_AS_TIMING.match(line):
            mark = "." if is_vtt else ","
            example = f"00:01:02{mark}500 --> 00:01:04{mark}000"
            raise job.error(number + 1, f"a cue's times cannot be read: write them like {example}")
        elif in_cue:
            cues[-1].numbers.append(number)
        elif not any(
            _TIMING.match(near) or _MEANT_AS_TIMING.match(near) for near in lines[number + 1 : number + 3]
        ):
            raise job.error(
                number + 1, "this text is in no cue: put a line of times above it, or set format=lines"
            )
    return cues


def _is_label(lines: list[str], number: int) -> bool:
    return lines[number].strip("\ufeff \t").isdigit() or not lines[number - 1]


def _seconds(clock: str, fraction: str | None) -> float:
    parts = reversed(clock.split(":"))
    return sum(float(part) * 60**power for power, part in enumerate(parts)) + float(f"0.{fraction or 0}")


def _tag(match: regex.Match[str]) -> Piece:
    if not match["name"]:
        return Piece(POINT, match[0], name="mark")
    return Piece(CLOSING if match["end"] else OPENING, match[0], name=match["name"].lower())


def _parse(cue: Cue, lines: list[str], is_vtt: bool) -> Iterator[CueLine]:
    markup, unescape = (_VTT_TAG, html.unescape) if is_vtt else (_SRT_TAG, str)
    rows = [list(scan(lines[number], markup, _tag, unescape)) for number in cue.numbers]
    whole = [piece for row in rows for piece in row]
    partner = partners(whole)
    opened: list[int] = []
    offset = 0
    for number, row in zip(cue.numbers, rows, strict=True):
        inherited = [(whole[at].raw, whole[partner[at]].raw) for at in opened]
        pieces = [whole[at] for at in opened]
        for index, piece in enumerate(row, offset):
            if piece.kind == OPENING and index in partner and len(opened) < MAX_STYLES:
                opened.append(index)
            elif opened and partner.get(index) == opened[-1]:
                opened.pop()
            elif piece.kind != TEXT:
                piece = piece._replace(kind=POINT)
            pieces.append(piece)
        pieces += [whole[partner[at]] for at in reversed(opened)]
        offset += len(row)
        first = next((at for at, piece in enumerate(pieces) if piece.text.strip()), len(pieces))
        new_speaker = any(piece.name == "v" for piece in pieces[len(inherited) : first])
        if first < len(pieces) and (turn := _TURN.match(pieces[first].raw)) and turn[0]:
            new_speaker = True
            pieces[first : first + 1] = [
                Piece(BREAK, turn["mark"] or ""),
                text_piece(turn["name"] or ""),
                Piece(BREAK, turn["colon"] or ""),
                text_piece(pieces[first].raw[turn.end() :], unescape),
            ]
        lead = next((at for at, piece in enumerate(pieces) if piece.kind != POINT), len(pieces))
        yield CueLine(cue, number, written(pieces[:lead]), pieces[lead:], new_speaker, inherited)


def _escape_vtt(text: str) -> str:
    return html.escape(text, quote=False)


def _escape_srt(text: str) -> str:
    """SRT has no escapes, so what a player would take for markup gets characters that look alike."""
    text = _SRT_TAG.sub(lambda tag: tag[0].translate(str.maketrans("<>{}", "‹›()")), text)
    return text.replace("-->", "→")

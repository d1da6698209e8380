"""Subtitles' sentences: the lines and cues of each are joined, and its translation is shared out again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import regex

from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.pieces import TEXT, WRAP, Piece, partners, plain, runs_on
from hcmt.text.documents.sharing import SourceCut, cuts
from hcmt.text.structure.codes import CLOSING, OPENING, POINT

MAX_PAUSE_SECONDS = 2.0  # between two cues of one sentence
MAX_OVERLAP_SECONDS = 0.5
MAX_CUES = 5  # in one sentence: captions with no punctuation would otherwise never end
LINE_WIDTH = 42  # a cue of one line that grows past this gets two

_FINISHED = regex.compile(r"(?r)[\p{Sentence_Terminal}…♪♫)\]）][\p{Pe}\p{Pf}\p{Pi}\"'\s]*$")
_TITLE = regex.compile(r"\b(?:Mrs?|Ms|Dr|Prof|St|Hr|Fr|Sra?|Mme)\.$")


@dataclass
class Cue:
    start: float  # in seconds
    end: float
    numbers: list[int] = field(default_factory=list)  # of its lines of text in the file, from 0


@dataclass
class CueLine:
    cue: Cue
    number: int
    lead: str  # what stays at its start, such as a position or a voice
    pieces: list[Piece]  # with each pair closed within the line
    new_speaker: bool
    inherited: list[tuple[str, str]]  # the pairs that the file leaves open from the line above


def translate_lines(lines: list[CueLine], job: DocumentJob, escape: Callable[[str], str]) -> None:
    """Give each line its new pieces: none, if it is no longer needed."""
    for sentence in list(_sentences(lines)):
        pieces, job.line = _joined(sentence), sentence[0].number + 1
        if (translated := job.translate(pieces, escape)) is pieces:
            continue
        rows = _rows(translated)
        row = rows[0]
        for index, line in enumerate(sentence):
            if plain(rows.get(index, ())).strip():  # with fewer words than cues, the last stay on the screen
                row = rows[index]
            grown = len(line.cue.numbers) == 1 and len(plain(row)) > max(LINE_WIDTH, len(plain(line.pieces)))
            line.pieces = [] if index not in rows else _in_two(row, escape) if grown else row


def _sentences(lines: list[CueLine]) -> Iterator[list[CueLine]]:
    texts = [plain(line.pieces).strip() for line in lines]
    finished = [bool(_FINISHED.search(text)) and not _TITLE.search(text[-6:]) for text in texts]
    punctuated = 5 * sum(finished) >= len(lines)  # then a line with no full stop is unfinished
    start, cue_count = 0, 1
    for index in range(1, len(lines)):
        before, after = texts[index - 1 : index + 1]
        is_sign = before.isupper() and not after.isupper() or after.startswith(("[", "(", "（"))
        joined = before and after and not (finished[index - 1] or lines[index].new_speaker or is_sign)
        if joined and lines[index - 1].cue is not lines[index].cue:
            cue_count += 1
            joined = cue_count <= MAX_CUES and _may_share(*lines[index - 1 : index + 1])
            joined = joined and (punctuated or runs_on(before, after))
        if not joined:
            yield lines[start:index]
            start, cue_count = index, 1
    if lines:
        yield lines[start:]


def _may_share(first: CueLine, second: CueLine) -> bool:
    """Whether words may pass between two cues. A mark, such as a word's time, must stay in its own."""
    is_near = -MAX_OVERLAP_SECONDS <= second.cue.start - first.cue.end <= MAX_PAUSE_SECONDS
    return is_near and not any(piece.kind == POINT for piece in first.pieces + second.pieces)


def _joined(lines: list[CueLine]) -> list[Piece]:
    """A style that is closed at a line's end and opened again on the next becomes one pair."""
    pieces = list(lines[0].pieces)
    for index, (previous, line) in enumerate(zip(lines, lines[1:], strict=False), 1):
        partner, last = partners(previous.pieces), len(previous.pieces) - 1
        shared = 0
        while last - shared in partner and previous.pieces[partner[last - shared]] == line.pieces[shared]:
            shared += 1
        del pieces[len(pieces) - shared :]
        pieces += [Piece(WRAP, str(index), name="" if previous.cue is line.cue else "cue")]
        pieces += line.pieces[shared:]
    return pieces


def _rows(pieces: list[Piece]) -> dict[int, list[Piece]]:
    """The pieces of each line, by its index in the sentence, with each pair closed within the line."""
    partner = partners(pieces)
    rows: dict[int, list[Piece]] = {0: (row := [])}
    opened: list[int] = []
    for index, piece in enumerate(pieces):
        if piece.kind == WRAP:
            row += [pieces[partner[at]] for at in reversed(opened)]
            rows[int(piece.raw)] = row = [pieces[at] for at in opened]
            continue
        row.append(piece)
        if piece.kind == OPENING and index in partner:
            opened.append(index)
        elif piece.kind == CLOSING and index in partner:
            opened.pop()
    return rows


def _in_two(row: list[Piece], escape: Callable[[str], str]) -> list[Piece]:
    for start, end in cuts(plain(row), [SourceCut(1, at_pause=True)], 2):
        for index, piece in enumerate(row):
            if start < len(piece.text):
                text = f"{piece.text[:start]}\n{piece.text[end:]}"
                return [*row[:index], Piece(TEXT, escape(text), text), *row[index + 1 :]]
            start, end = start - len(piece.text), end - len(piece.text)
    return row

"""What every format cuts its prose into: text, markup and line ends, each with its spelling in the file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import regex

from hcmt.text.formats.xml_files import placeholder_text
from hcmt.text.structure.codes import CLOSING, OPENING, WORD

TEXT = "text"
WRAP = "wrap"  # a line end within a sentence: it gets a new place between the translation's words
BREAK = "break"  # no sentence goes across it
LINE_END = "line end"  # a WRAP if the sentence plainly runs on, and otherwise a BREAK

NEWLINE = regex.compile(r"\r{0,2}\n|\r")
_RUNNING = regex.compile(r"[\p{L}\p{M}\p{N},，、]")


class Piece(NamedTuple):
    """`kind` is one of the four above, or a kind of code.

    An OPENING pairs with a CLOSING of the same name. POINTs with names keep their order. When a translation
    has too few words for its WRAPs, those without names are dropped, and any others to spare follow it.
    """

    kind: str
    raw: str  # as the file has it
    text: str = ""  # of TEXT, as it is read
    name: str = ""


def text_piece(raw: str, unescape: Callable[[str], str] = str) -> Piece:
    return Piece(TEXT, raw, unescape(raw))


def written(pieces: Iterable[Piece]) -> str:
    return "".join(piece.raw for piece in pieces)


def plain(pieces: Iterable[Piece]) -> str:
    return "".join(piece.text for piece in pieces)


def bare_text(pieces: Iterable[Piece]) -> str:
    """On one line and with no markup, but with the placeholders that it holds."""

    def shown(piece: Piece) -> str:
        if piece.kind == WORD:
            return placeholder_text(regex.sub(r"<[^<>]*>", "", piece.raw))
        return " " if piece.kind in (WRAP, BREAK, LINE_END) else piece.text

    return " ".join("".join(map(shown, pieces)).split())


def scan(
    raw: str,
    markup: regex.Pattern[str],
    classify: Callable[[regex.Match[str]], Piece],
    unescape: Callable[[str], str] = str,
) -> Iterator[Piece]:
    """A piece for each match of `markup`, and text between them."""
    done = 0
    for match in markup.finditer(raw):
        if done < match.start():
            yield text_piece(raw[done : match.start()], unescape)
        yield classify(match)
        done = match.end()
    if done < len(raw):
        yield text_piece(raw[done:], unescape)


def partners(pieces: Sequence[Piece]) -> dict[int, int]:
    """The index of each OPENING's CLOSING and the reverse, among those that nest properly."""
    found: dict[int, int] = {}
    stack: list[int] = []
    waiting: dict[str, int] = {}  # how many of each name are on the stack
    for index, piece in enumerate(pieces):
        if piece.kind == OPENING:
            stack.append(index)
            waiting[piece.name] = waiting.get(piece.name, 0) + 1
        elif piece.kind == CLOSING and waiting.get(piece.name):
            while True:
                start = stack.pop()
                waiting[pieces[start].name] -= 1
                if pieces[start].name == piece.name:
                    break
            found[start], found[index] = index, start
    return found


def runs_on(before: str, after: str) -> bool:
    """Whether a line plainly stops in the middle of a sentence that the next line continues."""
    return bool(_RUNNING.fullmatch(before.rstrip()[-1:])) and after.lstrip()[:1].islower()


def sentences(pieces: Sequence[Piece]) -> Iterator[list[Piece]]:
    """The pieces in order, in groups that can be translated apart. Each BREAK is a group of its own."""
    following, ahead = "", {}
    for index in reversed(range(len(pieces))):
        if pieces[index].kind == LINE_END:
            ahead[index] = following
        following = _nearest(pieces[index], following)
    group: list[Piece] = []
    previous = ""
    for index, piece in enumerate(pieces):
        if piece.kind == LINE_END:
            piece = piece._replace(kind=WRAP if runs_on(previous, ahead[index]) else BREAK)
        previous = _nearest(pieces[index], previous)
        if piece.kind == BREAK:
            yield from (group, [piece])
            group = []
        else:
            group.append(piece)
    yield group


def _nearest(piece: Piece, so_far: str) -> str:
    """The closest text on the same line, once `piece` has been passed."""
    return "" if piece.kind in (BREAK, LINE_END, WORD) else piece.text.strip() or so_far


def split_lines(text: str) -> tuple[list[str], list[str]]:
    """Each line, and what ends it."""
    return NEWLINE.split(text), [*NEWLINE.findall(text), ""]


def newline_of(text: str) -> str:
    return found[0] if (found := NEWLINE.search(text)) else "\n"

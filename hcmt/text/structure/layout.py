"""A batch of lines as clean passages for the decoder, and the passages' translations as lines again."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from hcmt.text.atoms import Atom
from hcmt.text.structure import codes
from hcmt.text.structure.lifting import OPENING, LiftedPassage, lift
from hcmt.text.structure.literals import Literals
from hcmt.text.structure.marks import SIGNS, find_codes, find_marks
from hcmt.text.structure.messages import Message, split_message
from hcmt.text.structure.placeholders import find_placeholders, numbered
from hcmt.text.structure.replacing import ENCLOSING, Snippet, Style, replace_marks
from hcmt.text.written import Written

FindAtoms = Callable[[str], Sequence[Atom]]  # in a passage's text, from left to right

_ANY_ENCLOSING = re.compile(f"[{re.escape(''.join(sorted(ENCLOSING - {'``', chr(39) * 2})))}]")
_RANGE = re.compile(r" ?[-–—~～] ?| \w{1,3} |\w")
_UNIT = re.compile(r" ?\w")
_BARE_AMPERSAND = re.compile(r"&(?!#?\w{1,30};)")


@dataclass(frozen=True, eq=False)
class _MarkedLine:
    """A line with marks. A message with branches has a text for each, and any other line is one text."""

    texts: list[str]
    passages: list[list[LiftedPassage]]  # of each text
    message: Message | None


@dataclass(frozen=True, eq=False)
class Structure:
    """What is lifted off the lines of one model."""

    languages: tuple[str, str]
    style: Style
    raw: bool  # tokenised text has only inline codes
    literals: Literals
    is_shown: Callable[[str], bool]
    finders: Sequence[FindAtoms] = ()  # where their atoms overlap, the earlier finder's wins

    def lift(self, lines: Sequence[str]) -> "LiftedLines":
        marked = {row: found for row, line in enumerate(lines) if (found := self._marked(line))}
        texts, lifted, offsets = list[str](), dict[int, LiftedPassage](), [0]
        for row, line in enumerate(lines):
            if row in marked:
                passages = list(chain.from_iterable(marked[row].passages))
                lifted |= enumerate(passages, len(texts))
                texts += (passage.text for passage in passages)
            else:
                texts.append(line)
            offsets.append(len(texts))
        inside = (self._atoms(text, lifted.get(number)) for number, text in enumerate(texts))
        atoms = {number: own for number, own in enumerate(inside) if own}
        return LiftedLines(self, lines, texts, np.array(offsets), atoms, lifted, marked)

    def _marked(self, line: str) -> _MarkedLine | None:
        if not self.raw:
            if not codes.CODE.search(line):
                return None
            return _MarkedLine([line], [lift(line, find_codes(line), False, self.is_shown)], None)
        is_indented = bool(OPENING.match(line) or line[-1:].isspace()) and not line.isspace()
        if not is_indented and not SIGNS.search(line):
            return None
        message = split_message(line, self.languages[1], self.languages[0])
        texts = message.texts if message else [line]
        marks = [find_marks(text, self.literals) for text in texts]
        if not (message or is_indented or marks[0]):
            return None
        passages = [lift(text, own, True, self.is_shown) for text, own in zip(texts, marks, strict=True)]
        return _MarkedLine(texts, passages, message)

    def _atoms(self, text: str, passage: LiftedPassage | None) -> list[Atom]:
        found = [atom for find in self.finders for atom in find(text)]
        if not found:
            return found
        taken = np.zeros(len(text), bool)
        for stand_in in passage.stand_ins if passage else ():
            taken[stand_in.start : stand_in.stop] = True
        kept = []
        for atom in found:
            if not taken[atom.start : atom.stop].any():
                taken[atom.start : atom.stop] = True
                kept.append(atom)
        return sorted(kept)


@dataclass(frozen=True, eq=False)
class LiftedLines:
    structure: Structure
    lines: Sequence[str]
    texts: list[str]  # (passage,) what the decoder translates
    line_offsets: np.ndarray  # (line + 1,) int64: each line's range of passages
    atoms: dict[int, list[Atom]]  # by passage
    lifted: dict[int, LiftedPassage]  # the passages that are not simply their lines
    marked: dict[int, _MarkedLine]

    def spelt(self, tokens: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The passages' tokens, or their translations', with the literals that they stand for."""
        words = tokens.copy()
        for number, passage in self.lifted.items():
            if passage.stand_ins:
                own = slice(*offsets[number : number + 2])
                words[own] = list(map(passage.spelt, words[own]))
        return words

    def zones(self) -> np.ndarray:
        """(zone, 3) int64: a passage, and characters of it whose translation belongs together."""
        pairs = ((number, pair) for number, passage in self.lifted.items() for pair in passage.all_pairs())
        rows = [(number, pair.start, pair.stop) for number, pair in pairs if pair.start < pair.stop]
        for number, atoms in self.atoms.items():  # an amount goes with its unit, or with the end of its range
            for atom, following in zip(atoms, [*atoms[1:], None], strict=True):
                if atom.kind != "amount":
                    continue
                if following and _RANGE.fullmatch(self.texts[number], atom.stop, following.start):
                    rows.append((number, atom.start, following.stop))
                elif unit := _UNIT.match(self.texts[number], atom.stop):
                    rows.append((number, atom.start, unit.end()))
        return np.array(rows, np.int64).reshape(-1, 3)

    def restore(self, written: Written | None) -> list[str]:
        """A translation for each line, from one for each passage; or from none, if no passage has a word."""
        if written is None:
            return [line if row in self.marked else "" for row, line in enumerate(self.lines)]
        passages = dict(self.lifted)
        for number, text in enumerate(written.lines if self.structure.raw else ()):
            if number not in passages and _ANY_ENCLOSING.search(text):  # a rule may have brought a stray one
                passages[number] = LiftedPassage(self.texts[number], self.texts[number], 0, [], [])
        if not passages and not self.marked:
            return written.lines
        snippets = [[Snippet(text)] for text in written.lines]
        for (number, passage), line in zip(passages.items(), written.linked_lines(passages), strict=True):
            snippets[number] = replace_marks(passage, line, self.structure.style)
        return [
            _assembled(self.marked[row], iter(snippets[first:stop]))
            if row in self.marked
            else _text(snippets[first])
            for row, (first, stop) in enumerate(pairwise(self.line_offsets.tolist()))
        ]


def _text(snippets: list[Snippet]) -> str:
    return "".join(snippet.text for snippet in snippets)


def _assembled(line: _MarkedLine, translations: Iterator[list[Snippet]]) -> str:
    texts = []
    for text, passages in zip(line.texts, line.passages, strict=True):
        parts, done = [], 0
        for passage in passages:
            parts += [Snippet(text[done : passage.origin], done), *next(translations)]
            done = passage.origin + len(passage.given)
        parts.append(Snippet(text[done:], done))
        if "</" in text and not _BARE_AMPERSAND.search(text):  # well-formed markup stays so
            parts = [part._replace(text=_BARE_AMPERSAND.sub("&amp;", part.text)) for part in parts]
        texts.append(_with_usable_placeholders(parts))
    return line.message.join(texts) if line.message else texts[0]


def _with_usable_placeholders(parts: list[Snippet]) -> str:
    """Number the placeholders that changed places; if they cannot be numbered, put them back in order."""
    origins = [part.origin for part in parts if part.origin is not None]
    if origins == sorted(origins):
        return _text(parts)
    texts: list[str] = []
    found: list[tuple[int, int]] = []  # each placeholder's place in the line, and among the texts
    for text, origin in parts:
        done = 0
        for start, stop in () if origin is None else find_placeholders(text):
            texts += [text[done:start], text[start:stop]]
            found.append(((origin or 0) + start, len(texts) - 1))
            done = stop
        texts.append(text[done:])
    places = [place for _, place in sorted(found)]  # in the source's order
    given = [texts[place] for place in places]
    spellings = numbered(given, np.argsort(places).tolist())
    for place, spelling in zip(places if spellings else sorted(places), spellings or given, strict=True):
        texts[place] = spelling
    return "".join(texts)

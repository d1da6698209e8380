"""A sentence's pieces as one line with inline codes, and that line's translation as pieces again."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import accumulate

from hcmt.text.documents.pieces import TEXT, WRAP, Piece, partners, written
from hcmt.text.documents.sharing import PAUSES, UNSPACED, SourceCut, cuts, width_of
from hcmt.text.structure.codes import CLOSING, CODE, END, OPENING, POINT, WORD, closing, opening, point, word

_NO_TEXT = f"{OPENING}-{END}\0-\x08\n-\x1f\ud800-\udfff\ufffe\uffff"
_RESERVED = re.compile(f"([{_NO_TEXT}])")  # a source's stand as codes, and a translation's own are dropped
_TOKEN = re.compile(f"([{OPENING}-{POINT}][0-9]+{END})")
_BETWEEN_WORDS = re.compile(f"(?:[{OPENING}{CLOSING}][0-9]+{END}| )+")


class CodedSentence:
    """`line` is what to translate. Markup at the edges, or round the whole, is not in it."""

    def __init__(self, pieces: list[Piece], escape: Callable[[str], str]) -> None:
        self._escape = escape
        self._codes: dict[str, list[Piece]] = {}  # in the line's order
        self._ordered: list[str] = []  # the codes that may not change places
        self._wraps: list[tuple[SourceCut, Piece]] = []
        partner = partners(pieces)
        start, end = _without_edges(pieces, partner)
        self._before, self._after = pieces[:start], pieces[end:]
        self._padded = "".join(self._parts(pieces, partner, start, end))
        self.line = self._padded.strip()

    def _parts(self, pieces: list[Piece], partner: dict[int, int], index: int, end: int) -> list[str]:
        is_text = (piece.kind not in (WORD, POINT) and at not in partner for at, piece in enumerate(pieces))
        texts = list(accumulate(is_text, initial=0))  # half of a pair counts, as it must keep its own place
        numbers: dict[int, int] = {}  # of the pair that closes at each index
        parts: list[str] = []
        width, count, last_text = 0, 0, ""
        while index < end:
            piece, last, first_part = pieces[index], index, len(parts)
            if piece.kind == TEXT:
                last_text = piece.text.rstrip()
                for odd, text in enumerate(_RESERVED.split(piece.text)):
                    if odd % 2:
                        count += 1
                        text = self._add(word(count), [Piece(TEXT, self._escape(text), text)])
                    parts.append(text)
            elif piece.kind == WRAP:
                self._wraps.append((SourceCut(width, last_text.endswith(PAUSES)), piece))
                before, after = pieces[index - 1].text[-1:], pieces[index + 1].text[:1]
                unspaced = UNSPACED.match(before) and UNSPACED.match(after)
                parts.append("" if unspaced or before == " " or after == " " else " ")
            elif index in numbers:
                parts.append(self._add(closing(numbers[index]), [piece]))
            elif index in partner and texts[partner[index]] > texts[index]:
                numbers[partner[index]] = count = count + 1
                parts.append(self._add(opening(count), [piece]))
            else:  # a pair with no text in it is one code
                last, count = partner.get(index, index), count + 1
                group = pieces[index : last + 1]
                is_word = any(member.kind == WORD for member in group)
                parts.append(self._add(word(count) if is_word else point(count), group))
                if not is_word and last == index and (piece.name or piece.kind != POINT):
                    self._ordered.append(parts[-1])
            width += sum(map(width_of, parts[first_part:]))
            index = last + 1
        return parts

    def _add(self, code: str, pieces: list[Piece]) -> str:
        self._codes[code] = pieces
        return code

    def has_words(self) -> bool:
        return any(map(str.isalpha, self.line))

    def markup(self) -> dict[str, str]:
        return {code: written(pieces) for code, pieces in self._codes.items()}

    def with_own_codes(self, translation: "CodedSentence") -> str:
        """A translation's line with the codes that this one has for the same markup. Empty if they differ."""
        unused = self.markup()
        own = {}
        for code, spelling in translation.markup().items():
            own[code] = next((mine for mine in unused if unused[mine] == spelling), "")
            if unused.pop(own[code], None) is None:
                return ""
        line = _TOKEN.sub(lambda code: own[code[0]], translation.line)
        return line if self.fits(line) else ""

    def fits(self, translation: str) -> bool:
        """Whether it has each of the line's codes once, with the pairs nested."""
        found = _TOKEN.findall(translation)
        stack = []
        for code in found:
            if code[0] == OPENING:
                stack.append(code[1:])
            elif code[0] == CLOSING and (not stack or stack.pop() != code[1:]):
                return False
        return Counter(found) == Counter(list(self._codes))

    def restore(self, translation: str, is_edited: bool) -> list[Piece]:
        """A person's codes stay where they were typed, and any that they left out follow the text."""
        translation = re.sub("[\r\n]+", " ", translation).strip()
        if is_edited:
            translation += "".join(code for code in self._codes if code not in translation)
        if not self.fits(translation):
            translation = self._with_codes_in_proportion(translation)
        translation = _BETWEEN_WORDS.sub(_space_outside, self._in_order(translation)).strip()
        total = width_of(self._padded)
        wraps = self._wraps
        spans = cuts(translation, [place for place, _ in wraps], total) if wraps else []
        spare: list[Piece] = []
        if len(spans) < len(wraps):
            ranked = sorted(range(len(wraps)), key=lambda index: not wraps[index][1].name)
            spare = [wraps[index][1] for index in ranked[len(spans) :] if wraps[index][1].name]
            wraps = [wraps[index] for index in sorted(ranked[: len(spans)])]
            spans = cuts(translation, [place for place, _ in wraps], total)
        lead, _, trail = self._padded.partition(self.line)
        pieces, done = list(self._before), 0
        for (start, end), (_, wrap) in zip(spans, wraps, strict=True):
            pieces += [*self._pieces(lead + translation[done:start]), wrap]
            lead, done = "", end
        return [*pieces, *self._pieces(lead + translation[done:] + trail), *spare, *self._after]

    def _pieces(self, line: str) -> Iterator[Piece]:
        for odd, part in enumerate(_TOKEN.split(line)):
            if odd % 2:
                yield from self._codes[part]
            elif text := _RESERVED.sub("", part):
                yield Piece(TEXT, self._escape(text), text)

    def _in_order(self, translation: str) -> str:
        """Half of a pair, or a point with a name, stays in its order and outside the pairs."""
        ordered, queue = set(self._ordered), iter(self._ordered)
        parts: list[str] = []
        depth = due = 0
        for odd, part in enumerate(_TOKEN.split(translation)):
            if part in ordered:
                due += 1
            else:
                parts.append(part)
                depth += (part[0] == OPENING) - (part[0] == CLOSING) if odd % 2 else 0
            while due and not depth:
                parts.append(next(queue))
                due -= 1
        return "".join(parts)

    def _with_codes_in_proportion(self, translation: str) -> str:
        """Put every code back, as many words into the translation as it was into the line."""
        words = CODE.sub("", translation).split()
        parts = _TOKEN.split(self.line)
        counts = list(accumulate(len(text.split()) for text in parts[::2]))
        line: list[str] = []
        done, gap = 0, ""
        for code, count in zip([*parts[1::2], ""], counts, strict=True):
            due = round(count / counts[-1] * len(words))
            if due > done:
                line.append(gap + " ".join(words[done:due]))
                done, gap = due, " "
            if code[:1] in (OPENING, WORD):
                line.append(gap)
                gap = " " if code[0] == WORD else ""
            line.append(code)
        return "".join(line)


def matched_lines(sources: list[CodedSentence], translations: list[CodedSentence]) -> list[str]:
    """Each source's translation, with the source's codes. It is empty where the two are not cut alike."""
    if len(sources) != len(translations):
        return [""] * len(sources)
    return list(map(CodedSentence.with_own_codes, sources, translations))


def _space_outside(gap: re.Match[str]) -> str:
    """Pairs touch their words, as Markdown's must: the space is between closings and openings."""
    closings, mark, openings = gap[0].replace(" ", "").partition(OPENING)
    if " " not in gap[0] or not (closings or mark) or CLOSING in openings:
        return gap[0]
    return f"{closings} {mark}{openings}"


def _without_edges(pieces: list[Piece], partner: dict[int, int]) -> tuple[int, int]:
    filled = list(accumulate((piece.kind == WORD or bool(piece.text.strip()) for piece in pieces), initial=0))

    def is_idle(index: int) -> bool:
        if index in partner:
            return filled[index] == filled[partner[index]]
        return filled[index] == filled[index + 1]

    start, end = 0, len(pieces)
    while start < end:
        if is_idle(start):
            start = partner.get(start, start) + 1
        elif is_idle(end - 1):
            end = partner.get(end - 1, end - 1)
        elif partner.get(start) == end - 1:
            start, end = start + 1, end - 1
        else:
            break
    return start, end

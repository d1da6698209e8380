"""A text with changes to some of its spans, so that all the rest is written as it was read."""

from bisect import bisect_right
from collections.abc import Iterable

from hcmt.text.documents.pieces import NEWLINE, newline_of


class EditedText:
    def __init__(self, text: str) -> None:
        self.text, self.newline = text, newline_of(text)
        self.line_starts = [0, *(end.end() for end in NEWLINE.finditer(text)), len(text) + 1]
        self._edits: list[tuple[int, int, str]] = []

    def line(self, offset: int) -> int:
        return bisect_right(self.line_starts, offset)

    def replace(self, start: int, end: int, new: str) -> None:
        self._edits.append((start, end, new))

    def replace_lines(self, first: int, end: int, lines: Iterable[str]) -> None:
        """They are counted from 0. The last keeps its ending."""
        last = self.text[self.line_starts[end - 1] : self.line_starts[end]].rstrip("\r\n")
        self.replace(self.line_starts[first], self.line_starts[end - 1] + len(last), self.newline.join(lines))

    def remove(self, start: int, end: int) -> None:
        """With its lines, if nothing else is on them."""
        first, last = self.line_starts[self.line(start) - 1], self.line_starts[self.line(end - 1)]
        is_alone = (
            start - first + last - end < 200 and (self.text[first:start] + self.text[end:last]).isspace()
        )
        self._edits.append((first, last, "") if is_alone else (start, end, ""))

    def add_lines(self, after: int, texts: Iterable[str]) -> None:
        """Below the line that holds the character before an offset."""
        if new := "".join(NEWLINE.sub(self.newline, text) + self.newline for text in texts):
            at = self.line_starts[self.line(max(after - 1, 0))]
            self.replace(at, at, self.newline + new if at > len(self.text) else new)

    def __str__(self) -> str:
        parts, done = [], 0
        for start, end, new in sorted(self._edits, key=lambda edit: edit[:2]):
            parts += [self.text[done:start], new]
            done = max(done, end)  # one removal may hold others
        return "".join(parts) + self.text[done:]

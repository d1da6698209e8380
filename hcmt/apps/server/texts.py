"""A text as lines for the translator, and the white space between them, which is kept."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from hcmt.text.structure.codes import END, OPENING, POINT

LONGEST_LINE = 2000  # characters. A batch holds whole lines, so a longer one would make other requests wait
_LINE = re.compile(r"\S(?:[^\r\n]*\S)?")
# Where a long line is cut, the best first: after a sentence, a clause, a word, or else outside any code.
_CUTS = [
    re.compile(f".*{end}", re.DOTALL)
    for end in (
        r"(?:[^\W\dA-Z]{3}[.!?][\"'”’»)]*(?=\s)|[。！？।؟][”」』]*+)",
        r"(?:[.!?,;:](?=\s)|[，；、])",
        r"\S(?=\s)",
        rf"[^\s{OPENING}-{POINT}0-9](?![0-9]*{END})",
        r"\S",
    )
]


@dataclass(frozen=True)
class SpacedLines:
    lines: list[str]  # none is blank
    gaps: list[str | None]  # before each line and after the last; None where a long line was cut

    @classmethod
    def of(cls, text: str) -> "SpacedLines":
        lines: list[str] = []
        gaps: list[str | None] = []
        done = 0
        for match in _LINE.finditer(text):
            pieces = list(_pieces(match[0]))
            lines += pieces
            gaps += [text[done : match.start()], *[None] * (len(pieces) - 1)]
            done = match.end()
        return cls(lines, [*gaps, text[done:]])

    def written_gaps(self, space: str) -> list[str]:
        """`space` is what the target language has between sentences."""
        return [space if gap is None else gap for gap in self.gaps]

    def fill(self, translations: Iterable[str], space: str) -> str:
        rows = zip(self.written_gaps(space), [*translations, ""], strict=True)
        return "".join(gap + translation for gap, translation in rows)


def _pieces(line: str) -> Iterator[str]:
    start = 0
    while len(line) - start > LONGEST_LINE:
        stop = next(match.end() for cut in _CUTS if (match := cut.match(line, start, start + LONGEST_LINE)))
        yield line[start:stop]
        start = stop
        while line[start].isspace():
            start += 1
    yield line[start:]

"""A segment's translation, with what its reviewer should know."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hcmt.text.structure.codes import CODE


class NearestExample(NamedTuple):
    source: str
    target: str
    likeness: float  # from 0 to 1
    file: str


@dataclass(frozen=True)
class SegmentDraft:
    text: str
    confidence: float | None = None
    unknown: Sequence[str] = ()  # words of the source, like the next two
    guessed: Sequence[str] = ()
    dropped: Sequence[str] = ()
    example: NearestExample | None = None
    withheld: bool = False  # too doubtful to write: its entry is left empty, and prose keeps its source
    edited: bool = False  # a person typed it
    confirmed: bool = False  # a person vouches for it, so it is not marked for review

    def note(self) -> str:
        parts = [] if self.confidence is None else [f"confidence {self.confidence:.2f}"]
        words = {"unknown": self.unknown, "guessed": self.guessed, "dropped": self.dropped}
        parts += [f"{kind}: {', '.join(dict.fromkeys(words[kind]))}" for kind in words if words[kind]]
        return on_one_line("; ".join(parts))


def on_one_line(text: str) -> str:
    """Fit for a comment or a note: with no codes, line ends or control characters."""
    return " ".join("".join(c if c >= " " else " " for c in CODE.sub("", text)).split())

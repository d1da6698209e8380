"""Two figures that go with every score, since a system can raise chrF by writing too much, or by copying."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from hcmt.text.tokenising.characters import IDEOGRAPH, pattern

USUAL_LENGTHS = (0.85, 1.15)
USUAL_EXCESS = 0.1  # of the share of copied words, over that in the references
_WORD = pattern(rf"{IDEOGRAPH}|[[\p{{L}}\p{{M}}]--{IDEOGRAPH}]+")


class Padding(NamedTuple):
    length_ratio: float  # to the references' mean, in characters other than spaces
    copied: float | None = None  # the share of words that the line's source has too; None with no source
    copied_in_references: float = 0.0

    @classmethod
    def of(cls, lines: Sequence[str], given: Sequence[Sequence[str]], sources: Sequence[str]) -> "Padding":
        """`given` is (line, reference), and a line with none does not count. `sources` may be empty."""
        rows = [row for row, own in enumerate(given) if own]
        written = sum(_letters(lines[row]) for row in rows)
        ratio = written / sum(fmean(map(_letters, given[row])) for row in rows)
        if not sources:
            return cls(ratio)
        copied = _copied_share([(sources[row], lines[row]) for row in rows])
        return cls(ratio, copied, _copied_share([(sources[row], " ".join(given[row])) for row in rows]))

    def __str__(self) -> str:
        shown, warnings = f"length ratio {self.length_ratio:.2f}", []
        if not USUAL_LENGTHS[0] <= self.length_ratio <= USUAL_LENGTHS[1]:
            warnings.append("unusually long" if self.length_ratio > 1 else "unusually short")
        if self.copied is not None:
            shown += f", {self.copied:.0%} of words copied"
            if self.copied > self.copied_in_references + USUAL_EXCESS:
                warnings.append(f"the references copy only {self.copied_in_references:.0%}")
        return f"{shown} (warning: {', and '.join(warnings)}, so read the output)" if warnings else shown


def _letters(line: str) -> int:
    return len("".join(line.split()))


def _copied_share(pairs: list[tuple[str, str]]) -> float:
    copied: list[bool] = []
    for source, translation in pairs:
        known = set(_WORD.findall(source.lower()))
        copied += map(known.__contains__, _WORD.findall(translation.lower()))
    return fmean(copied or [0])

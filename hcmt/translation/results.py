"""What a caller may want of a batch of lines, and what it gets."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import chain
from operator import add, or_

from hcmt.core.errors import HcmtError
from hcmt.search.settings import MOST_CANDIDATES
from hcmt.search.system import Rate
from hcmt.translation.inspection.details import Details
from hcmt.translation.kbest import Candidate

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Wanted:
    """What is to come with the translations."""

    candidates: int = 0  # up to so many distinct translations of each line
    segmentation: bool = False
    details: int = 0  # above 0, each line's details, with confidences from so many translations

    @property
    def depth(self) -> int:
        """How many translations of a sentence the search must find."""
        return max(self.candidates, self.details, 1)


PLAIN = Wanted()


def limited(k: int) -> int:
    """How many translations of a line to look for, when the user asks for k."""
    if k < 1:
        raise HcmtError(f"k is {k}: it must be 1 or more")
    if k > MOST_CANDIDATES:
        log.warning(f"k is {k:,}, but at most {MOST_CANDIDATES:,} translations of a line are looked for")
    return min(k, MOST_CANDIDATES)


@dataclass(frozen=True)
class Translations:
    """Each list has an item for each line, or is empty if it was not wanted."""

    lines: list[str]
    scores: list[float]  # model scores
    candidates: list[list[Candidate]] = field(default_factory=list)
    segmentations: list[str] = field(default_factory=list)
    details: list[Details] = field(default_factory=list)
    stored: list[bool] = field(default_factory=list)  # whether its translation is a stored one
    rates: dict[str, Rate] = field(default_factory=dict)  # a system's own counts, and their totals
    doubtful: list[bool] = field(default_factory=list)  # whether a word of it is unknown, guessed or dropped

    @classmethod
    def concatenate(cls, parts: Sequence["Translations"]) -> "Translations":
        names = [entry.name for entry in fields(cls) if entry.name != "rates"]
        lists = {name: [item for part in parts for item in getattr(part, name)] for name in names}
        return cls(**lists, rates=add_rates(*(part.rates for part in parts)))

    def rewrite(self, row: int, text: str, k: int) -> None:
        """Give a line another translation. It goes first among its k candidates, with their best score."""
        self.lines[row] = text
        if self.candidates:
            own = self.candidates[row]
            others = [each for each in own if each.text != text]
            self.candidates[row] = [replace(own[0], text=text), *others][:k]


@dataclass(frozen=True)
class Chunk:
    type: str  # such as NP
    words: tuple[str, ...]


@dataclass(frozen=True)
class Example:
    line: int  # from 1, in the training text or among the added pairs
    added: bool
    source: str  # a training pair as the model sees it, tokenised; an added pair as it was given
    target: str


@dataclass(frozen=True)
class Fragment:
    source: str
    target: str
    kind: str  # "phrase", "chunks", "template", "copy", or "sentence" for a whole stored one
    examples: tuple[Example, ...]  # the best aligned first


def add_rates(*parts: Mapping[str, Rate]) -> dict[str, Rate]:
    sums: dict[str, Rate] = {}
    for name, (count, total) in chain.from_iterable(part.items() for part in parts):
        join = or_ if isinstance(count, frozenset) else add
        earlier = sums.get(name, (type(count)(), type(total)()))
        sums[name] = join(earlier[0], count), join(earlier[1], total)
    return sums


def share_of(rate: Rate) -> float:
    count, total = (len(part) if isinstance(part, frozenset) else part for part in rate)
    return count / max(total, 1)

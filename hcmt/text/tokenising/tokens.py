"""The tokens of a batch of lines, each with its place in its line."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.tokenising.characters import INVISIBLE_SPACES, JOINER
from hcmt.text.tokenising.normalising import Text

_INVISIBLE_SPACES = re.compile(f"[{INVISIBLE_SPACES}]+")


class Term(NamedTuple):
    """What is known of a token whose translation is settled before the search."""

    translation: str
    kind: str = "term"  # a glossary's; or the kind of an atom


@dataclass(frozen=True, eq=False)
class Tokens:
    text: Text
    spellings: np.ndarray  # (token,) strings, in normal form
    spans: np.ndarray  # (token, 2) int64: the first character in `text.normal`, and the first after it
    offsets: np.ndarray  # (line + 1,) int64: each line's range of tokens
    terms: dict[int, Term] = field(default_factory=dict)  # by token; such a one has spaces between its words

    def rows(self) -> list[list[str]]:
        return Ragged(self.spellings, self.offsets).tolist()

    @cached_property
    def line_ids(self) -> np.ndarray:
        return Ragged(self.spellings, self.offsets).row_ids()

    @cached_property
    def given_spans(self) -> np.ndarray:
        """(token, 2) in `text.given`."""
        return self.text.origins(self.spans)

    def line_spans(self) -> Ragged:
        """(line, token, 2) in each line as it was given."""
        return Ragged(self.given_spans - self.text.line_starts[self.line_ids, None], self.offsets)

    def written(self, places: np.ndarray) -> list[str]:
        """These tokens as they were given."""
        return self._given(*self.given_spans[places].T)

    def gaps(self, places: np.ndarray) -> list[str]:
        """What was given before each of these tokens, since the last one or the line's start."""
        starts = self.text.line_starts[self.line_ids[places]]
        stops = np.where(places > 0, self.given_spans[places - 1, 1], 0)
        return self._given(np.maximum(starts, stops), self.given_spans[places, 0])

    def tails(self, places: np.ndarray) -> list[str]:
        """What was given after each of these tokens, up to its line's end."""
        return self._given(self.given_spans[places, 1], self.text.line_starts[self.line_ids[places] + 1] - 1)

    def are_glued(self) -> np.ndarray:
        """(token,) bool: whether no visible space stands between it and the token before it."""
        stops = np.append(-1, self.spans[:, 1])[:-1]
        glued, normal = self.spans[:, 0] == stops, self.text.normal
        if any(map(normal.__contains__, INVISIBLE_SPACES)):
            runs = np.array([run.span() for run in _INVISIBLE_SPACES.finditer(normal)])
            places = np.flatnonzero(np.isin(self.spans[:, 0], runs[:, 1]))
            glued[places] |= runs[np.searchsorted(runs[:, 1], self.spans[places, 0]), 0] <= stops[places]
        return glued

    def cut(self, parts_of: Callable[[str], Sequence[str]]) -> "Tokens":
        """With parts for each token. Without their joiners, they must spell it."""
        parts = list(map(parts_of, self.spellings.tolist()))
        sizes = np.fromiter(map(len, parts), np.int64, len(parts))
        places, firsts = np.flatnonzero(sizes > 1), offsets_of(sizes)
        if not len(places):
            return self
        new = Ragged.from_rows(map(parts.__getitem__, places.tolist()), object)
        ends = offsets_of([len(part) - (part[0] == JOINER) for part in new.values.tolist()])
        starts = np.repeat(self.spans[places, 0] - ends[new.offsets[:-1]], new.lengths)
        spellings, spans = np.repeat(self.spellings, sizes), np.repeat(self.spans, sizes, axis=0)
        is_new = np.repeat(sizes > 1, sizes)
        spellings[is_new] = new.values
        spans[is_new] = np.stack([starts + ends[:-1], starts + ends[1:]], axis=1)
        return Tokens(self.text, spellings, spans, firsts[self.offsets])

    def merged(self, places: np.ndarray) -> "Tokens":
        """With each of these tokens, of which no two are neighbours, added to the one before it."""
        spellings, spans = self.spellings.copy(), self.spans.copy()
        spellings[places - 1] += spellings[places]
        spans[places - 1, 1] = spans[places, 1]
        offsets = self.offsets - np.searchsorted(places, self.offsets)
        return Tokens(self.text, np.delete(spellings, places), np.delete(spans, places, axis=0), offsets)

    def respelt(self, places: np.ndarray, spellings: Sequence[str]) -> "Tokens":
        changed = self.spellings.copy()
        changed[places] = strings(spellings)
        return replace(self, spellings=changed)

    def _given(self, starts: np.ndarray, stops: np.ndarray) -> list[str]:
        return list(map(self.text.given.__getitem__, map(slice, starts.tolist(), stops.tolist())))


def strings(items: Sequence[str]) -> np.ndarray:
    return np.fromiter(items, object, len(items))


def without_joiners(tokens: np.ndarray) -> np.ndarray:
    return strings([token.removeprefix(JOINER) for token in tokens.tolist()])


def where(test: Callable[[str], object], tokens: np.ndarray) -> np.ndarray:
    """(token,) bool."""
    return np.fromiter(map(test, tokens.tolist()), bool, len(tokens))

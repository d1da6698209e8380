"""Where each pair of marks goes in a translation: round the words that are linked to what it enclosed."""

from dataclasses import dataclass

import numpy as np

from hcmt.text.structure.lifting import Pair
from hcmt.text.structure.marks import Role
from hcmt.text.tokenising.characters import IDEOGRAPH, UNSPACED, pattern
from hcmt.text.written import LinkedLine

# What a target token adds to a stretch, by what it is linked to.
OWN, SHARED, FOREIGN, UNLINKED = 1.0, 0.5, -0.3, -0.01
NEARBY = 8  # tokens on each side
_WORD_JOINT = pattern(rf"[[\p{{L}}\p{{M}}]--[{IDEOGRAPH}{UNSPACED}]]{{2}}")

Stretch = tuple[int, int]  # a first target token, and the first after it


@dataclass(eq=False)
class Projection:
    """Stretches nest as their pairs do, and those of two pairs side by side share no token."""

    source: str
    line: LinkedLine

    def __post_init__(self) -> None:
        self.words = [self.line.text[start:stop] for start, stop in self.line.target_spans.tolist()]
        self.dropped = np.zeros(len(self.words), bool)  # marks that the decoder wrote, and the pairs' replace
        self._degrees = np.bincount(self.line.links[:, 1], minlength=len(self.words))

    def stretches(self, pairs: list[Pair]) -> dict[Pair, Stretch]:
        placed: dict[Pair, Stretch] = {}
        pending = [(pairs, (0, len(self.words)))]
        while pending:
            siblings, room = pending.pop()
            self._place(siblings, room, placed)
            pending += [(pair.inner, placed[pair]) for pair in siblings if pair.inner]
        return placed

    def source_tokens(self, start: int, stop: int) -> tuple[int, int]:
        """The range of those that share a character with this span."""
        spans = self.line.source_spans
        first = int(np.searchsorted(spans[:, 1], start, "right"))
        return first, max(int(np.searchsorted(spans[:, 0], stop)), first) if start < stop else first

    def linked(self, first: int, stop: int) -> np.ndarray:
        """The target end of each link of these source tokens."""
        return self.line.links[slice(*np.searchsorted(self.line.links[:, 0], (first, stop))), 1]

    def targets(self, token: int) -> np.ndarray:
        """Those that one source token is linked to. It may be out of range."""
        return self.linked(token, token + 1)

    def _place(self, siblings: list[Pair], room: Stretch, placed: dict[Pair, Stretch]) -> None:
        tokens = {pair: self.source_tokens(pair.start, pair.stop) for pair in siblings}
        targets = {pair: self.linked(*tokens[pair]) for pair in siblings}
        wanted = np.zeros(room[1] - room[0], np.int64)  # by how many of the pairs
        for pair, found in targets.items():
            targets[pair] = found = found[(found >= room[0]) & (found < room[1]) & ~self.dropped[found]]
            wanted[np.unique(found) - room[0]] += 1
        taken = np.zeros(len(self.words) + 1, bool)
        taken[: room[0]] = taken[room[1] :] = True  # the last also stands before the first
        for pair in sorted(siblings, key=lambda pair: len(targets[pair])):  # one with few words has no choice
            if stretch := self._best_stretch(targets[pair], wanted, room[0], taken):
                placed[pair] = stretch
                taken[slice(*stretch)] = True
        for pair in siblings:
            if pair in placed:
                placed[pair] = self._widened(pair, tokens[pair], placed[pair], taken)
                taken[slice(*placed[pair])] = True
        held = [placed[pair] for pair in siblings if pair in placed]
        for pair in siblings:
            if pair not in placed:
                placed[pair] = self._unlinked_stretch(pair, tokens[pair], room, taken, held)
                taken[slice(*placed[pair])] = True

    def _best_stretch(
        self, targets: np.ndarray, wanted: np.ndarray, first: int, taken: np.ndarray
    ) -> Stretch | None:
        if not len(targets):
            return None
        low = int(targets.min())
        own = np.bincount(targets - low)
        window = slice(low, low + len(own))
        degrees = self._degrees[window] * ~self.dropped[window]
        gains = np.select([own == 0, own == degrees], [np.where(degrees, FOREIGN, UNLINKED), OWN], SHARED)
        gains[taken[window] | (own == 0) & (wanted[low - first : window.stop - first] > 0)] = -np.inf
        best, found, total, start = 0.0, None, 0.0, low
        for token, gain in enumerate(gains.tolist(), low):
            total, start = (total + gain, start) if total > 0 else (gain, token)
            if total > best:
                best, found = total, (start, token + 1)
        return found

    def _widened(self, pair: Pair, tokens: tuple[int, int], stretch: Stretch, taken: np.ndarray) -> Stretch:
        """To whole words, to the decoder's place for a mark, and to the edge of a clause that it fills."""
        edges = []
        for step, edge, outside in ((-1, stretch[0] - 1, tokens[0] - 1), (1, stretch[1], tokens[1])):
            while not taken[edge] and self._is_inside_word(edge + (step < 0)):
                edge += step
            own_mark = set(self.targets(outside).tolist()) if pair.shown else set()
            token = edge
            while not taken[token] and not self.dropped[token] and self._is_loose(token, bool(own_mark)):
                token += step
            at_edge = not 0 <= token < len(self.words) or not self.words[token][0].isalnum()
            reaches_own_mark = token in own_mark and self.dropped[token]
            if reaches_own_mark or at_edge and not own_mark and self._is_at_edge(outside):
                edge = token
            edges.append(edge)
        return edges[0] + 1, edges[1]

    def _unlinked_stretch(
        self, pair: Pair, tokens: tuple[int, int], room: Stretch, taken: np.ndarray, held: list[Stretch]
    ) -> Stretch:
        """A point goes between the neighbours of its words. A pair that lost its words takes one there."""
        place = min(max(self._anchor(pair, tokens), room[0]), room[1])
        if taken[place] and taken[place - 1]:
            place = next((stop for start, stop in held if start < place < stop), place)
        if pair.role is not Role.POINT and tokens[0] < tokens[1] and self._holds_whole_word(pair, tokens):
            near = (token for distance in range(NEARBY) for token in (place + distance, place - 1 - distance))
            free = [t for t in near if room[0] <= t < room[1] and not taken[t] and not self.dropped[t]]
            words = [token for token in free if self.words[token][0].isalnum()]
            if token_list := [token for token in words[:2] if not self._degrees[token]] or words:
                return token_list[0], token_list[0] + 1
        return place, place

    def _anchor(self, pair: Pair, tokens: tuple[int, int]) -> int:
        """Before the next linked word, or after the last, if the pair was written up against that."""
        links = self.line.links
        after = int(np.searchsorted(links[:, 0], tokens[0]))
        clings = self.source[pair.start - 1 : pair.start].strip() != "" or pair.start < pair.stop
        if after > 0 and (clings or after == len(links)):
            return int(links[after - 1, 1]) + 1
        return int(links[after, 1]) if after < len(links) and tokens[0] else 0

    def _holds_whole_word(self, pair: Pair, tokens: tuple[int, int]) -> bool:
        spans = self.line.source_spans[slice(*tokens)]
        return bool(((spans[:, 0] >= pair.start) & (spans[:, 1] <= pair.stop)).any())

    def _is_inside_word(self, token: int) -> bool:
        """Whether this target token continues the one before it, as a subword piece does."""
        spans, text = self.line.target_spans, self.line.text
        if not 0 < token < len(spans) or spans[token - 1, 1] != spans[token, 0]:
            return False
        return _WORD_JOINT.match(text, spans[token, 0] - 1) is not None

    def _is_loose(self, token: int, or_mark: bool) -> bool:
        is_word = self.words[token][0].isalnum()
        return not self._degrees[token] if is_word else or_mark

    def _is_at_edge(self, token: int) -> bool:
        """Whether this source token is punctuation, or lies beyond the passage."""
        spans = self.line.source_spans
        return not 0 <= token < len(spans) or not self.source[spans[token, 0]].isalnum()

"""Where each pair of marks goes in a translation: round the words that are linked to what it enclosed."""

from bisect import bisect_left, bisect_right
from collections import Counter
from math import inf
from operator import itemgetter

from hcmt.text.structure.lifting import Pair
from hcmt.text.structure.marks import Role
from hcmt.text.tokenising.characters import IDEOGRAPH, UNSPACED, pattern
from hcmt.text.written import LinkedLine

# What a target token adds to a stretch, by what it is linked to.
OWN, SHARED, FOREIGN, UNLINKED = 1.0, 0.5, -0.3, -0.01
NEARBY = 8  # tokens on each side
_WORD_JOINT = pattern(rf"[[\p{{L}}\p{{M}}]--[{IDEOGRAPH}{UNSPACED}]]{{2}}")

Stretch = tuple[int, int]  # a first target token, and the first after it


class Projection:
    """Stretches nest as their pairs do, and those of two pairs side by side share no token."""

    def __init__(self, source: str, line: LinkedLine) -> None:
        self.source, self.source_spans = source, line.source_spans.tolist()
        self.text, self.spans = line.text, line.target_spans.tolist()
        self.words = [self.text[start:stop] for start, stop in self.spans]
        self.dropped: set[int] = set()  # marks that the decoder wrote, and that give way to the pairs'
        self._sources, self._targets = line.links.T.tolist()
        self._degrees = Counter(self._targets)

    def stretches(self, pairs: list[Pair]) -> dict[Pair, Stretch]:
        placed: dict[Pair, Stretch] = {}
        pending = [(pairs, (0, len(self.words)))]
        while pending:
            siblings, room = pending.pop()
            placed |= self._placed(siblings, range(*room))
            pending += [(pair.inner, placed[pair]) for pair in siblings if pair.inner]
        return placed

    def source_tokens(self, start: int, stop: int) -> tuple[int, int]:
        """The range of those that share a character with this span."""
        first = bisect_right(self.source_spans, start, key=itemgetter(1))
        return first, bisect_left(
            self.source_spans, stop, first, key=itemgetter(0)
        ) if start < stop else first

    def linked(self, first: int, stop: int) -> list[int]:
        """The target end of each link of these source tokens."""
        return self._targets[bisect_left(self._sources, first) : bisect_left(self._sources, stop)]

    def targets(self, token: int) -> list[int]:
        """Those that one source token is linked to. It may be out of range."""
        return self.linked(token, token + 1)

    def _placed(self, siblings: list[Pair], room: range) -> dict[Pair, Stretch]:
        tokens = {pair: self.source_tokens(pair.start, pair.stop) for pair in siblings}
        targets = {
            pair: [
                token for token in self.linked(*tokens[pair]) if token in room and token not in self.dropped
            ]
            for pair in siblings
        }
        wanted, free, placed = set[int]().union(*targets.values()), set(room), {}
        for pair in sorted(siblings, key=lambda pair: len(targets[pair])):  # one with few words has no choice
            if stretch := self._best_stretch(Counter(targets[pair]), wanted, free):
                placed[pair] = stretch
                free.difference_update(range(*stretch))
        stops: dict[int, int] = {}  # by a place inside a stretch, the stretch's end
        for pair in filter(placed.__contains__, siblings):
            start, stop = placed[pair] = self._widened(pair, tokens[pair], placed[pair], free)
            free.difference_update(range(start, stop))
            stops |= dict.fromkeys(range(start + 1, stop), stop)
        for pair in siblings:
            if pair not in placed:
                place = min(max(self._anchor(pair, tokens[pair]), room.start), room.stop)
                placed[pair] = self._unlinked_stretch(pair, tokens[pair], stops.get(place, place), free)
                free.difference_update(range(*placed[pair]))
        return placed

    def _best_stretch(self, own: Counter[int], wanted: set[int], free: set[int]) -> Stretch | None:
        """The run of tokens with the highest sum of gains. `own` counts each token's links to the pair."""
        best, found, total, start = 0.0, None, 0.0, 0
        for token in range(min(own, default=0), max(own, default=-1) + 1):
            degree = 0 if token in self.dropped else self._degrees[token]
            if token not in free or token in wanted and token not in own:
                gain = -inf
            elif token in own:
                gain = OWN if own[token] == degree else SHARED
            else:
                gain = FOREIGN if degree else UNLINKED
            total, start = (total + gain, start) if total > 0 else (gain, token)
            if total > best:
                best, found = total, (start, token + 1)
        return found

    def _widened(self, pair: Pair, tokens: tuple[int, int], stretch: Stretch, free: set[int]) -> Stretch:
        """To whole words, to the decoder's place for a mark, and to the edge of a clause that it fills."""
        edges = []
        for step, edge, outside in ((-1, stretch[0] - 1, tokens[0] - 1), (1, stretch[1], tokens[1])):
            while edge in free and self._is_inside_word(max(edge, edge - step)):
                edge += step
            own_mark, token = self.targets(outside) if pair.shown else [], edge
            while token in free and token not in self.dropped and self._is_loose(token, bool(own_mark)):
                token += step
            at_edge = not 0 <= token < len(self.words) or not self.words[token][0].isalnum()
            reaches_own_mark = token in own_mark and token in self.dropped
            fills_clause = at_edge and not own_mark and self._is_at_edge(outside)
            edges.append(token if reaches_own_mark or fills_clause else edge)
        return edges[0] + 1, edges[1]

    def _unlinked_stretch(self, pair: Pair, tokens: tuple[int, int], place: int, free: set[int]) -> Stretch:
        """A point goes between the neighbours of its words. A pair that lost its words takes one there."""
        spans = self.source_spans[slice(*tokens)]
        if pair.role is Role.POINT or not any(
            pair.start <= start and stop <= pair.stop for start, stop in spans
        ):
            return place, place
        near = (token for distance in range(NEARBY) for token in (place + distance, place - 1 - distance))
        words = [token for token in near if token in free and self.words[token][0].isalnum()]
        choices = [token for token in words[:2] if not self._degrees[token]] or words
        return (choices[0], choices[0] + 1) if choices else (place, place)

    def _anchor(self, pair: Pair, tokens: tuple[int, int]) -> int:
        """Before the next linked word, or after the last, if the pair was written up against that."""
        after = bisect_left(self._sources, tokens[0])
        clings = self.source[pair.start - 1 : pair.start].strip() != "" or pair.start < pair.stop
        if after > 0 and (clings or after == len(self._targets)):
            return self._targets[after - 1] + 1
        return self._targets[after] if after < len(self._targets) and tokens[0] else 0

    def _is_inside_word(self, token: int) -> bool:
        """Whether this target token continues the one before it, as a subword piece does."""
        if not 0 < token < len(self.spans) or self.spans[token - 1][1] != self.spans[token][0]:
            return False
        return _WORD_JOINT.match(self.text, self.spans[token][0] - 1) is not None

    def _is_loose(self, token: int, or_mark: bool) -> bool:
        return not self._degrees[token] if self.words[token][0].isalnum() else or_mark

    def _is_at_edge(self, token: int) -> bool:
        """Whether this source token is punctuation, or lies beyond the passage."""
        return (
            not 0 <= token < len(self.source_spans) or not self.source[self.source_spans[token][0]].isalnum()
        )

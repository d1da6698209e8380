"""The twin of `compiled.lm`, which describes the states, for all candidates of a level at once.

Each candidate is spelt out as its rule's words and its children's left words, and all these strings are
scored as one. The compiled kernel skips a left word whose score cannot change. Here it adds exactly 0.
"""

from functools import reduce
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hcmt.components.lm.table import MAX_ORDER
from hcmt.components.lm.tensors import TensorNgrams
from hcmt.search.chart.tensor.targets import COPIED
from hcmt.search.segments import scatter_some, take_columns

PADDING_BAG = 16  # places


class Applied(NamedTuple):
    """Each candidate's target side, with its children in target order."""

    lasts: Tensor  # (candidate,): the rule's last word
    counts: Tensor  # (candidate,): its number of words
    words_before: Tensor  # (child, candidate)
    items: Tensor  # (child, candidate)


class Strings(NamedTuple):
    """Places count the words of all candidates. Those after the last candidate's end are padding."""

    starts: Tensor  # (candidate,) places, as is the next
    ends: Tensor
    child_ends: Tensor  # (child, candidate) places
    closed_children: Tensor  # (child, candidate): its item if that is closed, or else 0
    words: Tensor  # (place,) unigrams
    left_places: Tensor  # (place,): where a child's word lies among the items' left words, or else 0
    follows: Tensor  # (place,) bool: it is not its candidate's first
    padding: Tensor  # (1,): its first place


class States(NamedTuple):
    starts: Tensor  # (candidate,): the place of its first left word
    lengths: Tensor  # (candidate,): its number of left words
    closed: Tensor  # (candidate,) bool
    chains: Tensor  # (order - 1, candidate): the n-grams that end it
    keys: Tensor  # (candidate,): equal for equal states


class LmItems:
    """The state of each item of a batch under one model."""

    def __init__(self, lm: TensorNgrams, rule_words: Tensor, count: int, begin_item: int) -> None:
        self._lm, self._rule_words, self._count, device = lm, rule_words, count, rule_words.device
        self._width = max(lm.order - 1, 1)
        self._lengths = torch.zeros(count, dtype=torch.int64, device=device)
        self._closed = torch.zeros_like(self._lengths)  # the item's own number if it is closed
        # (item, left word): its unigram, its score, and the length of the longest context that stays after it
        self._left_words = torch.zeros(count * self._width, dtype=torch.int32, device=device)
        self._left_scores = torch.zeros_like(self._left_words, dtype=torch.float32)
        self._left_reach = torch.full_like(self._left_words, MAX_ORDER)
        self._chains = self._lengths.new_zeros((lm.order, count))  # grows by a column for each word to score
        self._closed[begin_item].fill_(begin_item)
        self._chains[0, begin_item].fill_(lm.begin)
        self._offsets = torch.arange(self._width, device=device)[:, None]
        self._backing_lengths = 2 + self._offsets[:-1].int()

    def spell(self, applied: Applied, copies: Tensor, room: int) -> Strings:
        """`room` is at least the number of words. `copies` has the unigram that each candidate may copy."""
        room += self._width  # so that a candidate's left words can be read past its end
        lengths = self._lengths[applied.items]
        passed = lengths.cumsum(0)
        totals = applied.counts + passed[-1]
        ends = totals.cumsum(0)
        starts = ends - totals
        child_ends = passed.add_(applied.words_before).add_(starts)
        places = torch.arange(room, device=ends.device)
        left_places = self._left_places(places, applied.items, child_ends - lengths, child_ends)
        left_words = self._left_words.index_select(0, left_places)
        inner_ends, padding = ends.split([len(ends) - 1, 1])
        owners = torch.searchsorted(inner_ends, places, right=True)
        is_own = (left_words == 0) & (places < padding)
        shifts = applied.lasts - applied.counts.cumsum(0)
        own_places = is_own.cumsum(0).add_(shifts.index_select(0, owners)).mul_(is_own)
        words = self._rule_words.index_select(0, own_places).add_(left_words)
        words += copies.index_select(0, owners).mul_(words == COPIED)
        follows, closed = starts.index_select(0, owners) < places, self._closed[applied.items]
        return Strings(starts, ends, child_ends, closed, words, left_places, follows, padding)

    def _left_places(self, places: Tensor, *children: Tensor) -> Tensor:
        """From the children's (child, candidate) items, first places and ends."""
        items, starts, ends = torch.stack([part.T for part in children]).flatten(1)
        child = torch.searchsorted(ends[:-1], places, right=True)  # the next to end
        offsets = places - starts.index_select(0, child)
        is_left = (offsets >= 0) & (places < ends[-1])
        return offsets.add_(items.index_select(0, child), alpha=self._width).mul_(is_left)

    def score(self, strings: Strings) -> tuple[Tensor, Tensor]:
        """What each rule adds to its children's log probability, and the score of each word."""
        first, room, order = self._count, len(strings.words), self._lm.order
        if self._chains.shape[1] < first + room:
            items, self._chains = self._chains[:, :first], self._chains.new_empty((order, first + 3 * room))
            self._chains[:, :first] = items
        ngrams = self._chains[:, first : first + room]
        # A word follows the one before it, or nothing, or the true end of a closed child.
        resumes = (strings.closed_children > 0) & (strings.child_ends < strings.ends)
        sources = torch.arange(first - 1, first + room - 1, device=ngrams.device).mul_(strings.follows)
        sources = scatter_some(
            sources, strings.child_ends.view(-1), strings.closed_children.view(-1), resumes.view(-1)
        )
        scores = self._lm.score(self._chains, ngrams, strings.words, sources)
        # After a closed child's last left word, the next one backs off from all longer contexts.
        backs_off = self._backing_lengths > self._left_reach.index_select(0, strings.left_places)
        back_offs = self._lm.back_offs(ngrams[1:-1] * backs_off).unbind()
        gains = scores - self._left_scores.index_select(0, strings.left_places)
        terms = torch.stack([gains, *reversed(back_offs)], 1).view(-1, 1)
        padding = torch.arange(0, room, PADDING_BAG, device=terms.device).maximum(strings.padding)
        bounds = torch.cat([strings.starts, padding]).mul_(self._width).int()
        # A bag adds its terms one by one in float32, as the compiled kernel does. `sum` and `cumsum` do not.
        every_term = torch.arange(len(terms), dtype=torch.int32, device=terms.device)
        return embedding_bag(every_term, terms, bounds, mode="sum")[: len(strings.starts), 0], scores

    def states(self, strings: Strings) -> States:
        """Of the strings that were scored last."""
        starts, ends, closed_children = strings.starts, strings.ends, strings.closed_children
        closers = (closed_children * (strings.child_ends == ends)).amax(0)
        last_columns = closers.where(closers > 0, (ends + (self._count - 1)).mul_(ends > starts))
        chains = self._chains.gather(1, last_columns.expand(self._width, -1))
        is_closed, places = closed_children > 0, starts + self._offsets
        open_ends = reduce(torch.minimum, strings.child_ends.where(is_closed, ends).unbind())
        openings = self._chains.gather(1, places + self._count).mul_(places < open_ends)
        if self._lm.order == 1:  # no word is a context
            chains, openings = torch.zeros_like(chains), torch.zeros_like(openings)
        lengths = openings.clamp(max=1).sum(0)
        closed = (starts + lengths < ends) | is_closed.any(0)
        keys = closed.add(openings.amax(0), alpha=2).add_(chains.amax(0), alpha=1 << 32)
        return States(starts, lengths, closed, chains, keys)

    def store(
        self, items: slice, candidates: Tensor, strings: Strings, scores: Tensor, states: States
    ) -> Tensor:
        """Give each item the state of its candidate. `scores` are by place. Returns their left lengths."""
        lengths = torch.index_select(states.lengths, 0, candidates, out=self._lengths[items])
        closed = states.closed.index_select(0, candidates)
        numbers = torch.arange(items.start, items.stop, device=lengths.device)
        torch.mul(numbers, closed, out=self._closed[items])
        self._chains[: self._width, items] = take_columns(states.chains, candidates)
        places = (states.starts.index_select(0, candidates) + self._offsets).T.flatten()
        left = slice(items.start * self._width, items.stop * self._width)
        torch.index_select(strings.words, 0, places, out=self._left_words[left])
        torch.index_select(scores, 0, places, out=self._left_scores[left])
        last_words = (lengths - 1).clamp_(min=0).add_(numbers, alpha=self._width)
        self._left_reach.scatter_(0, last_words, lengths.where(closed, MAX_ORDER).int())
        return lengths

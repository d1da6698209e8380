"""The twin of `compiled_lm`, which describes the states, for many candidates at once."""

from dataclasses import dataclass, fields

import torch
from torch import Tensor

from hcmt.lm.table import LENGTH_MASK
from hcmt.lm.tensors import TensorLm
from hcmt.search.segments import positions
from hcmt.text.vocabulary import BEGIN, UNKNOWN


@dataclass(eq=False)
class LmStates:
    right: Tensor  # (row,) int64
    left: Tensor  # (row,) int64
    closed: Tensor  # (row,) bool
    left_words: Tensor  # (row, order) int64
    left_scores: Tensor  # (row, order) float32

    @classmethod
    def empty(cls, rows: int, order: int, device: torch.device | str) -> "LmStates":
        return cls(
            torch.zeros(rows, dtype=torch.int64, device=device),
            torch.zeros(rows, dtype=torch.int64, device=device),
            torch.zeros(rows, dtype=torch.bool, device=device),
            torch.zeros((rows, order), dtype=torch.int64, device=device),
            torch.zeros((rows, order), dtype=torch.float32, device=device),
        )

    def tensors(self) -> list[Tensor]:
        return [getattr(self, field.name) for field in fields(self)]

    def take(self, rows: Tensor) -> "LmStates":
        return LmStates(*(tensor[rows] for tensor in self.tensors()))

    def key(self) -> Tensor:
        return (self.right << 32) | (self.left << 1) | self.closed


def score_targets(
    lm: TensorLm,
    model: int,
    targets: Tensor,
    present: Tensor,
    copies: Tensor,
    children: Tensor,
    items: LmStates,
) -> tuple[Tensor, LmStates]:
    """What each rule adds to its children's log probability, and the new states.

    `targets` and `present` are (candidate, symbol), and `children` is (candidate, child).
    """
    out = LmStates.empty(len(targets), lm.orders[model], targets.device)
    total = out.left_scores.new_zeros(len(targets))
    for symbol, there in zip(targets.unbind(1), present.unbind(1), strict=True):
        is_child, begins = there & (symbol < 0), there & (symbol == BEGIN)
        item = items.take(children[positions(symbol), (-1 - symbol).clamp(min=0)])
        opens = is_child & (out.left == 0) & ~out.closed
        # A word is scored as an item of one left word that had no score before.
        is_word = there & (symbol >= 0) & ~begins
        item.left_words[:, 0] = torch.where(symbol == UNKNOWN, copies, symbol).where(
            is_word, item.left_words[:, 0]
        )
        item.left_scores[:, 0] *= ~is_word
        total = _append(lm, model, item, is_word, is_child & ~opens, total, out)
        for own, childs in zip(out.tensors(), item.tensors(), strict=True):
            own.copy_(torch.where(opens if own.dim() == 1 else opens[:, None], childs, own))
        out.right = out.right.masked_fill(begins, lm.begin_states[model])
        out.closed |= begins
    return total, out


def _append(
    lm: TensorLm, model: int, item: LmStates, is_word: Tensor, follows: Tensor, total: Tensor, out: LmStates
) -> Tensor:
    length, reaching = item.left & LENGTH_MASK, follows
    for index in range(max(lm.orders[model] - 1, 1)):
        pending = index < length
        reaching = reaching & (~pending | (out.right & LENGTH_MASK > index))
        active = (reaching & pending) | is_word if index == 0 else reaching & pending
        added = _append_words(lm, model, item.left_words[:, index], active, out) - item.left_scores[:, index]
        total = torch.where(active, total + added, total)
    for _ in range(lm.orders[model] - 1):
        active = reaching & item.closed & (out.right & LENGTH_MASK > length)
        weights, shorter = lm.back_off(model, out.right)
        total, out.right = (
            torch.where(active, total + weights, total),
            torch.where(active, shorter, out.right),
        )
    resumes = follows & (~reaching | item.closed)
    out.right = torch.where(resumes, item.right, out.right)
    out.closed |= resumes
    return total


def _append_words(lm: TensorLm, model: int, words: Tensor, active: Tensor, out: LmStates) -> Tensor:
    scores, following = lm.advance(model, out.right, words)
    out.right = torch.where(active, following, out.right)
    length = out.left & LENGTH_MASK
    grows = active & ~out.closed & (following & LENGTH_MASK == length + 1)
    out.closed |= active & ~grows
    out.left = torch.where(grows, following, out.left)
    place = grows[:, None] & (length[:, None] == positions(out.left_words.T))  # (candidate, order)
    out.left_words = torch.where(place, words[:, None], out.left_words)
    out.left_scores = torch.where(place, scores[:, None], out.left_scores)
    return scores

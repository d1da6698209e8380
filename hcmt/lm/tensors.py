"""The torch twins of the look-up in `table.py`: bit-equal, on any device, and with no host sync."""

import torch
from torch import Tensor

from hcmt.lm.table import BUCKET_CELLS, LENGTH_BITS, LOW_HALF, LmTables, bucket_pair
from hcmt.text.vocabulary import UNKNOWN


class TensorLm:
    """States and words are integer tensors of any shapes that broadcast together."""

    def __init__(self, tables: LmTables, device: torch.device | str) -> None:
        self.orders: list[int] = tables.orders.tolist()
        self.begin_states: list[int] = tables.begin_states.tolist()
        self._layout: list[list[int]] = tables.layout.tolist()
        self._cells = torch.as_tensor(tables.cells, device=device)
        self._word_maps = torch.as_tensor(tables.word_maps, device=device)
        self._slot_starts = torch.arange(0, BUCKET_CELLS, 2, device=device)

    def advance(self, model: int, states: Tensor, words: Tensor) -> tuple[Tensor, Tensor]:
        """The float32 log probability of each word after its state, and the int64 state after the word."""
        _, unigrams, _, _ = self._layout[model]
        states, words = torch.broadcast_tensors(states.long(), words.long())
        known = (words >= 0) & (words < self._word_maps.shape[1])
        inner = self._word_maps[model].take(torch.where(known, words, UNKNOWN)).long()
        backed_off = torch.zeros(states.shape, dtype=torch.float32, device=states.device)
        slots = torch.zeros_like(states)  # 0 until the n-gram is found
        for _ in range(self.orders[model] - 1):
            slots = torch.where(slots > 0, slots, self._find_slots(model, states, inner))
            weights, states = self.back_off(model, states)
            backed_off = torch.where(slots > 0, backed_off, backed_off + weights)
        log_probs, after = _unpack(self._cells.take(torch.where(slots > 0, slots + 1, unigrams + inner)))
        return backed_off + log_probs, after

    def back_off(self, model: int, states: Tensor) -> tuple[Tensor, Tensor]:
        """Each state's back-off weight, and the state that is one word shorter."""
        contexts, _, _, _ = self._layout[model]
        return _unpack(self._cells.take(2 * (states.long() >> LENGTH_BITS) + (contexts + 1)))

    def _find_slots(self, model: int, states: Tensor, inner: Tensor) -> Tensor:
        _, _, buckets, bucket_count = self._layout[model]
        starts = buckets + BUCKET_CELLS * torch.stack(bucket_pair(states, inner, bucket_count), -1)
        slots = (starts[..., None] + self._slot_starts).flatten(-2)  # (..., 4)
        keys = (states << 32) | inner
        return torch.where(self._cells.take(slots) == keys[..., None], slots, 0).amax(-1)


def _unpack(arcs: Tensor) -> tuple[Tensor, Tensor]:
    return (arcs >> 32).int().view(torch.float32), arcs & LOW_HALF

"""The torch twins of the look-up in `table.py`: bit-equal, on any device, and with no host sync.

`TensorLm` advances states by one word. `TensorNgrams` scores all words of many strings at once.
"""

from functools import reduce

import numpy as np
import torch
from torch import Tensor

from hcmt.components.lm.hashed import CONTEXT_FACTOR, hash_ngrams, unigram_ids
from hcmt.components.lm.table import BUCKET_CELLS, CONTEXTS, LENGTH_BITS, LOW_HALF, LmTables, bucket_pair
from hcmt.text.vocabulary import BEGIN, UNKNOWN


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
        inner = self._word_maps[model][torch.where(known, words, UNKNOWN)].long()
        contexts, weights = self.back_off_chain(model, states)
        slots = self._find_slots(model, contexts, inner[..., None])  # (..., link): 0 where it has no n-gram
        missed = slots.cumsum(-1) == 0
        arcs = torch.cat([slots + 1, inner[..., None] + unigrams], -1).gather(-1, missed.sum(-1, True))
        log_probs, after = _unpack(self._cells[arcs[..., 0]])
        return reduce(torch.add, torch.where(missed, weights, 0).unbind(-1)) + log_probs, after

    def back_off_chain(self, model: int, states: Tensor) -> tuple[Tensor, Tensor]:
        """(..., link): each int64 state and ever shorter ones, and their back-off weights."""
        first_arc = self._layout[model][CONTEXTS] + 1
        chain, arcs = [states], [self._cells[2 * (states >> LENGTH_BITS) + first_arc]]
        for _ in range(self.orders[model] - 2):
            chain.append(arcs[-1] & LOW_HALF)
            arcs.append(self._cells[2 * (chain[-1] >> LENGTH_BITS) + first_arc])
        return torch.stack(chain, -1), _unpack(torch.stack(arcs, -1))[0]

    def _find_slots(self, model: int, states: Tensor, inner: Tensor) -> Tensor:
        _, _, buckets, bucket_count = self._layout[model]
        starts = buckets + BUCKET_CELLS * torch.stack(bucket_pair(states, inner, bucket_count), -1)
        slots = (starts[..., None] + self._slot_starts).flatten(-2)  # (..., 4)
        keys = (states << 32) | inner
        return torch.where(self._cells[slots] == keys[..., None], slots, 0).amax(-1)


class TensorNgrams:
    """One model, by the ids of `hashed.py`. The steps of a look-up are its orders, and not the words."""

    def __init__(self, tables: LmTables, model: int, device: torch.device | str) -> None:
        self.order, self.begin = int(tables.orders[model]), int(unigram_ids(tables, model, np.array(BEGIN)))
        *arrays, regions = hash_ngrams(tables, model)
        self._keys, self._log_probs, self._back_offs = (
            torch.as_tensor(part, device=device) for part in arrays
        )
        self._regions = [each._replace(seeds=torch.as_tensor(each.seeds, device=device)) for each in regions]

    def score(self, chains: Tensor, ngrams: Tensor, words: Tensor, sources: Tensor) -> Tensor:
        """The log probability of each of the unigrams `words`.

        Column c of the (order, column) `chains` has the id of the n-gram of each length that ends at c.
        `ngrams` is a view of the words' own columns, which this fills. `sources` has the column before each.
        """
        (unigrams, *longer), contexts = ngrams.unbind(), chains.new_empty((self.order - 1, len(words)))
        unigrams.copy_(words)
        rows = zip(self._regions, chains.unbind(), contexts.unbind(), longer, strict=False)
        for (seeds, shift, middle), shorter, context, found in rows:
            keys = unigrams.add(torch.index_select(shorter, 0, sources, out=context), alpha=CONTEXT_FACTOR)
            slots = seeds.index_select(0, keys & len(seeds) - 1)
            slots.mul_(keys).bitwise_right_shift_(shift).add_(middle)
            torch.mul(slots, self._keys.index_select(0, slots).eq_(keys), out=found)
        missed = self.back_offs(contexts.mul_(ngrams[1:] == 0)).unbind()
        return reduce(Tensor.add_, [*reversed(missed), self._log_probs.index_select(0, ngrams.amax(0))])

    def back_offs(self, ids: Tensor) -> Tensor:
        return self._back_offs.index_select(0, ids.view(-1)).view(ids.shape)


def _unpack(arcs: Tensor) -> tuple[Tensor, Tensor]:
    return (arcs >> 32).int().view(torch.float32), arcs & LOW_HALF

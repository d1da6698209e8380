"""A model's n-grams under a perfect hash, which a device probes with two gathers and no branch.

It is derived from the automaton of `table.py` when a model moves to a device, and is never saved.

Each n-gram has an id, and 0 stands for none. A unigram's id is its word's plus one. A longer n-gram's is its
slot in its order's region, so longer n-grams have higher ids. Its key is made of the ids of its last word and
of the words before that. The key's low bits choose a seed, which sends all keys that share it to free slots.
"""

from typing import Any, NamedTuple

import numpy as np

from hcmt.components.lm.packing import FREE
from hcmt.components.lm.table import BUCKET_CELLS, LENGTH_BITS, LENGTH_MASK, LOW_HALF, LmTables
from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.ragged import offsets_of
from hcmt.text.vocabulary import UNKNOWN

CONTEXT_FACTOR = 0x5BD1E995  # a key is context * this + word; it is odd, and more than any word
FIRST_SEED = 0x2545F4914F6CDD1D
MOST_LOAD = 0.85


class Region(NamedTuple):
    """A key's slot is `(key * seed >> shift) + middle`, as the top bits of a product are signed."""

    seeds: Any  # (a power of 2,) int64: an array, or a tensor
    shift: int
    middle: int


class HashedNgrams(NamedTuple):
    keys: np.ndarray  # (id,) int64; 0 in a free slot
    log_probs: np.ndarray  # (id,) float32
    back_offs: np.ndarray  # (id,) float32; 0 for no n-gram
    regions: list[Region]  # from bigrams on


def unigram_ids(tables: LmTables, model: int, words: np.ndarray) -> np.ndarray:
    """An id outside the vocabulary scores as <unk>."""
    word_map = tables.word_maps[model]
    return word_map[np.where((words >= 0) & (words < len(word_map)), words, UNKNOWN)] + 1


def hash_ngrams(tables: LmTables, model: int) -> HashedNgrams:
    contexts, unigrams, buckets, bucket_count = tables.layout[model].tolist()
    back_offs = _weights(tables.cells[contexts + 1 : unigrams : 2])  # by the automaton's state index
    slots = tables.cells[buckets : buckets + BUCKET_CELLS * bucket_count].reshape(-1, 2)
    orders = np.where(slots[:, 0] == FREE, 0, (slots[:, 0] >> 32 & LENGTH_MASK) + 1).astype(np.int8)
    word_count = int(tables.word_maps[model].max()) + 1
    size, regions = 1 + word_count, []
    for count in np.bincount(orders, minlength=tables.orders[model] + 1)[2:]:
        bits = max(int(count / MOST_LOAD).bit_length(), 1)
        half = 1 << bits - 1
        regions.append(Region(np.full(half, FIRST_SEED, np.int64), 64 - bits, size + half))
        size += 2 * half
    out = HashedNgrams(
        np.zeros(size, np.int64), np.zeros(size, np.float32), np.zeros(size, np.float32), regions
    )
    state_ids = np.zeros(len(back_offs), np.int64)
    arcs, ids = tables.cells[unigrams : unigrams + word_count], 1 + np.arange(word_count)
    for order, region in enumerate(regions, 2):
        states = (arcs & LOW_HALF) >> LENGTH_BITS  # below the top order, an n-gram leads to its own state
        out.log_probs[ids], out.back_offs[ids], state_ids[states] = _weights(arcs), back_offs[states], ids
        ngrams, arcs = slots.compress(orders == order, axis=0).T
        keys = state_ids[ngrams >> 32 + LENGTH_BITS] * CONTEXT_FACTOR + (ngrams & LOW_HALF) + 1
        ids = _place(keys, region, out.keys)
    out.log_probs[ids] = _weights(arcs)
    return out


def _weights(arcs: np.ndarray) -> np.ndarray:
    return (arcs >> 32).astype(np.int32).view(np.float32)


def _place(keys: np.ndarray, region: Region, out: np.ndarray) -> np.ndarray:
    """Choose the region's seeds, and write each key to its slot of `out`. Returns the slots."""
    groups = keys & len(region.seeds) - 1
    sizes = np.bincount(groups)
    fullest_first = np.argsort(-sizes.astype(np.int16), kind="stable")
    _find_seeds(keys[np.argsort(groups)], offsets_of(sizes), fullest_first, region, out)
    return _slot(keys, region.seeds[groups], region)


@tight_kernel
def _find_seeds(
    keys: np.ndarray, offsets: np.ndarray, groups: np.ndarray, region: Region, out: np.ndarray
) -> None:
    for group in groups:
        while not _try_seed(keys[offsets[group] : offsets[group + 1]], region.seeds[group], region, out):
            region.seeds[group] = (region.seeds[group] * FIRST_SEED + 2) | 1


@inline_kernel
def _try_seed(keys: np.ndarray, seed: int, region: Region, out: np.ndarray) -> bool:
    """Write the keys to their slots, or leave all as it was if one is taken."""
    for index in range(len(keys)):
        if out[_slot(keys[index], seed, region)]:
            for placed in range(index):
                out[_slot(keys[placed], seed, region)] = 0
            return False
        out[_slot(keys[index], seed, region)] = keys[index]
    return True


@inline_kernel
def _slot(key: Any, seed: Any, region: Region) -> Any:
    return (key * seed >> region.shift) + region.middle

"""N-grams as rows of words, the way files list them, to and from the linked form that a model packs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hcmt.components.lm.budget import ArrayBudget
from hcmt.components.lm.packing import FREE, Ngrams
from hcmt.components.lm.table import LENGTH_BITS, LENGTH_MASK, LOW_HALF, LanguageModel
from hcmt.core.threads import blocks
from hcmt.text.vocabulary import UNKNOWN

BLOCK_NGRAMS = 1 << 16


class Listing(NamedTuple):
    """The n-grams of one order, in any sequence."""

    words: np.ndarray  # (n-gram, order) int32
    log_probs: np.ndarray  # (n-gram,) float32; NaN for "what backing off gives"
    back_offs: np.ndarray  # (n-gram,) float32


class RepeatedNgram(Exception):
    def __init__(self, order: int, row: int) -> None:
        self.order, self.row = order, row


def implied(words: np.ndarray, log_prob: float = np.nan) -> Listing:
    """N-grams that a file leaves out, and that have no back-off weight."""
    return Listing(words, *(np.broadcast_to(np.float32(value), len(words)) for value in (log_prob, 0)))


def link_listings(
    listings: Sequence[Sequence[Listing]], word_count: int, budget: ArrayBudget
) -> list[Ngrams]:
    """Link each n-gram to its prefix and suffix, adding those that pruning took away.

    Each order comes as some listings. Only a block of them is ever outside `budget`.
    """
    parts = [list(own) for own in listings]
    keys = [np.arange(word_count)]  # for each order, sorted: prefix << 32 | word
    orders = [_link_unigrams(Listing(*map(np.concatenate, zip(*parts[0], strict=True))), word_count)]
    while len(orders) < len(parts):
        own, lower = parts[len(orders)], orders[-1]
        total = sum(len(part.words) for part in own)
        row_keys, suffixes = budget.zeros(total, np.int64), budget.zeros(total, np.int32)
        missing = budget.spool(_find_links(own, keys, lower, row_keys, suffixes), (np.int32, (len(orders),)))
        if len(missing):
            parts[len(orders) - 1].append(implied(missing))
            del keys[-1], orders[-1]
            continue
        keys.append(_distinct(row_keys, budget))
        orders.append(_place(own, row_keys, suffixes, keys[-1], lower, budget))
    return orders


def _blocks(parts: Sequence[Listing]) -> Iterator[tuple[slice, Listing]]:
    """With each, its rows among those of all the parts."""
    first = 0
    for part in parts:
        for start, stop in blocks(len(part.words), BLOCK_NGRAMS):
            yield slice(first + start, first + stop), Listing(*(column[start:stop] for column in part))
        first += len(part.words)


def _find_links(
    parts: Sequence[Listing],
    keys: list[np.ndarray],
    lower: Ngrams,
    row_keys: np.ndarray,
    suffixes: np.ndarray,
) -> Iterator[np.ndarray]:
    """Fill in each row's key and suffix, and yield the words of the missing prefixes and suffixes."""
    for rows, (words, _, _) in _blocks(parts):
        prefixes = words[:, 0].astype(np.int64)
        for column in range(1, len(keys)):
            prefixes = _find(keys[column], prefixes, words[:, column])
        middles, found = np.full(len(words), -1), prefixes >= 0
        middles[found] = lower.suffixes[prefixes[found]]
        row_keys[rows], suffixes[rows] = prefixes << 32 | words[:, -1], _find(keys[-1], middles, words[:, -1])
        yield np.unique(np.concatenate([words[~found, :-1], words[suffixes[rows] < 0, 1:]]), axis=0)


def _distinct(values: np.ndarray, budget: ArrayBudget) -> np.ndarray:
    """Like `np.unique`."""
    kept, count = budget.zeros(len(values), values.dtype), 0
    kept[:] = values
    kept.sort()
    for start, stop in blocks(len(kept), BLOCK_NGRAMS):
        new = kept[start:stop][np.diff(kept[start:stop], prepend=kept[count - 1] if count else -1) > 0]
        kept[count : count + len(new)] = new
        count += len(new)
    return kept[:count]


def _place(
    parts: Sequence[Listing],
    row_keys: np.ndarray,
    suffixes: np.ndarray,
    keys: np.ndarray,
    lower: Ngrams,
    budget: ArrayBudget,
) -> Ngrams:
    """The n-grams in the order of `keys`. Implied ones come after the file's, and give way to them."""
    out = Ngrams(*(budget.zeros(len(keys), kind) for kind in [np.int32] * 3 + [np.float32] * 2))
    out.log_probs.fill(np.nan)
    for rows, listing in _blocks(parts):
        order = np.argsort(row_keys[rows], kind="stable")  # sorted queries stay in the cache
        places = np.searchsorted(keys, row_keys[rows][order])
        is_new = np.isnan(out.log_probs[places]) & (np.diff(places, prepend=-1) > 0)
        repeats = order[~is_new & ~np.isnan(listing.log_probs[order])]
        if len(repeats):
            raise RepeatedNgram(listing.words.shape[1], rows.start + int(repeats.min()))
        order, places = order[is_new], places[is_new]
        prefixes, links, own = keys[places] >> 32, suffixes[rows][order], listing.log_probs[order]
        out.prefixes[places], out.suffixes[places], out.words[places] = (
            prefixes,
            links,
            keys[places] & LOW_HALF,
        )
        out.log_probs[places] = np.where(
            np.isnan(own), lower.back_offs[prefixes] + lower.log_probs[links], own
        )
        out.back_offs[places] = listing.back_offs[order]
    return out


def _link_unigrams(listing: Listing, word_count: int) -> Ngrams:
    words = listing.words[:, 0]
    rows = np.argsort(words, kind="stable")
    if len(repeats := rows[1:][np.diff(words[rows]) == 0]):
        raise RepeatedNgram(1, int(repeats.min()))
    log_probs, back_offs = np.full(word_count, -np.inf, np.float32), np.zeros(word_count, np.float32)
    log_probs[words], back_offs[words] = listing.log_probs, listing.back_offs
    nothing = np.zeros(word_count, np.int32)
    return Ngrams(nothing, nothing, np.arange(word_count, dtype=np.int32), log_probs, back_offs)


def _find(keys: np.ndarray, prefixes: np.ndarray, words: np.ndarray) -> np.ndarray:
    """The index of each n-gram, or -1 where it or its prefix is missing."""
    wanted, found = prefixes << 32 | words, np.full(len(words), -1)
    if len(keys):
        rows = np.argsort(wanted)  # sorted queries stay in the cache
        found[rows] = np.minimum(np.searchsorted(keys, wanted[rows]), len(keys) - 1)
        found[keys[found] != wanted] = -1
    return found


def list_ngrams(model: LanguageModel) -> list[Listing]:
    """Every n-gram of a model, by order, in the model's own word ids."""
    contexts, unigrams, buckets, _ = model.layout
    slots = model.cells[buckets:].reshape(-1, 2)  # (slot, 2): key, arc
    slots = slots[slots[:, 0] != FREE]
    lengths = (slots[:, 0] >> 32) & LENGTH_MASK
    known = np.union1d(model.word_map, [UNKNOWN]).astype(np.int32)
    words, arcs = known[:, None], model.cells[unigrams + known]
    listings = []
    for order in range(1, model.order):
        indices = (arcs & LOW_HALF) >> LENGTH_BITS
        listings.append(Listing(words, _weights(arcs), _weights(model.cells[contexts + 2 * indices + 1])))
        row_of_index = np.zeros(indices.max(initial=0) + 1, np.int64)
        row_of_index[indices] = np.arange(len(indices))
        keys, arcs = slots[lengths == order].T
        prefixes, last_words = row_of_index[keys >> (32 + LENGTH_BITS)], keys & LOW_HALF
        rows = np.argsort(prefixes << 32 | last_words)
        words, arcs = np.column_stack([words[prefixes[rows]], last_words[rows].astype(np.int32)]), arcs[rows]
    return [*listings, Listing(words, _weights(arcs), np.zeros(len(arcs), np.float32))]


def _weights(arcs: np.ndarray) -> np.ndarray:
    return (arcs >> 32).astype(np.int32).view(np.float32)

"""N-grams as rows of words, the way files list them, to and from the linked form that a model packs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hcmt.lm.packing import FREE, Ngrams
from hcmt.lm.table import LENGTH_BITS, LENGTH_MASK, LOW_HALF, LanguageModel
from hcmt.text.vocabulary import UNKNOWN


class Listing(NamedTuple):
    """The n-grams of one order, in any sequence."""

    words: np.ndarray  # (n-gram, order) int32
    log_probs: np.ndarray  # (n-gram,) float32; NaN for "what backing off gives"
    back_offs: np.ndarray  # (n-gram,) float32

    def extended(self, words: np.ndarray, log_prob: float) -> "Listing":
        return Listing(
            np.concatenate([self.words, words]),
            np.concatenate([self.log_probs, np.full(len(words), log_prob, np.float32)]),
            np.concatenate([self.back_offs, np.zeros(len(words), np.float32)]),
        )


class RepeatedNgram(Exception):
    def __init__(self, order: int, row: int) -> None:
        self.order, self.row = order, row


def link_listings(listings: Sequence[Listing], word_count: int) -> list[Ngrams]:
    """Link each n-gram to its prefix and suffix, adding those that pruning took away."""
    listings = list(listings)
    keys = [np.arange(word_count)]  # for each order, sorted: prefix << 32 | word
    orders = [_link_unigrams(listings[0], word_count)]
    while len(orders) < len(listings):
        listing, lower = listings[len(orders)], orders[-1]
        prefixes, last_words = listing.words[:, 0].astype(np.int64), listing.words[:, -1]
        for column in range(1, len(orders)):
            prefixes = _find(keys[column], prefixes, listing.words[:, column])
        middles = np.append(lower.suffixes, -1)[prefixes]
        suffixes = _find(keys[-1], middles.astype(np.int64), last_words)
        missing = np.concatenate([listing.words[prefixes < 0, :-1], listing.words[suffixes < 0, 1:]])
        if len(missing):
            listings[len(orders) - 1] = _with_missing(listings[len(orders) - 1], missing)
            del keys[-1], orders[-1]
            continue
        rows = _sorted_rows(prefixes << 32 | last_words, len(orders) + 1)
        backed_off = lower.back_offs[prefixes] + lower.log_probs[suffixes]
        log_probs = np.where(np.isnan(listing.log_probs), backed_off, listing.log_probs)
        keys.append((prefixes << 32 | last_words)[rows])
        links = (column[rows].astype(np.int32) for column in (prefixes, suffixes, last_words))
        orders.append(Ngrams._make([*links, log_probs[rows], listing.back_offs[rows]]))
    return orders


def _link_unigrams(listing: Listing, word_count: int) -> Ngrams:
    words = listing.words[:, 0]
    _sorted_rows(words, 1)
    log_probs, back_offs = np.full(word_count, -np.inf, np.float32), np.zeros(word_count, np.float32)
    log_probs[words], back_offs[words] = listing.log_probs, listing.back_offs
    nothing = np.zeros(word_count, np.int32)
    return Ngrams(nothing, nothing, np.arange(word_count, dtype=np.int32), log_probs, back_offs)


def _sorted_rows(keys: np.ndarray, order: int) -> np.ndarray:
    rows = np.argsort(keys, kind="stable")
    repeats = rows[1:][np.diff(keys[rows]) == 0]
    if len(repeats):
        raise RepeatedNgram(order, int(repeats.min()))
    return rows


def _find(keys: np.ndarray, prefixes: np.ndarray, words: np.ndarray) -> np.ndarray:
    """The index of each n-gram, or -1 where it or its prefix is missing."""
    wanted = prefixes << 32 | words
    rows = np.argsort(wanted)  # sorted queries stay in the cache
    found = np.empty(len(wanted), np.int64)
    found[rows] = np.searchsorted(keys, wanted[rows])
    return np.where((prefixes >= 0) & (np.append(keys, -1)[found] == wanted), found, -1)


def _with_missing(listing: Listing, candidates: np.ndarray) -> Listing:
    _, firsts = np.unique(np.concatenate([listing.words, candidates]), axis=0, return_index=True)
    return listing.extended(candidates[firsts[firsts >= len(listing.words)] - len(listing.words)], np.nan)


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

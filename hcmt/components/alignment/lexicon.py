"""Word translation probabilities from a word-aligned corpus, and the lexical weights that they give."""

from dataclasses import dataclass

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged
from hcmt.core.threads import blocks

NULL = -1  # what an unaligned word is paired with
BLOCK_PAIRS = 10_000


@dataclass(frozen=True, eq=False)
class Lexicon:
    """Relative frequencies of links. Entries are sorted by source word, then by target word."""

    source_words: np.ndarray  # (entry,) int32, or NULL
    target_words: np.ndarray  # (entry,) int32, or NULL
    target_given_source: np.ndarray  # (entry,) float64
    source_given_target: np.ndarray  # (entry,) float64


def estimate_lexicon(source: Ragged, target: Ragged, links: Ragged) -> Lexicon:
    """Count each link once, and each unaligned word once with NULL."""
    if not len(source) == len(target) == len(links):
        raise HcmtError(
            f"{len(source):,} source sentences, {len(target):,} target sentences and {len(links):,} rows "
            "of links: the three must match line for line"
        )
    keys: np.ndarray = np.zeros(0, np.int64)
    counts: np.ndarray = np.zeros(0)
    waiting: list[tuple[np.ndarray, np.ndarray]] = []
    for start, stop in blocks(len(source), BLOCK_PAIRS):
        block = source.slice(start, stop), target.slice(start, stop), links.slice(start, stop)
        _check_links(*block, first_line=start + 1)
        waiting.append(np.unique(_paired_words(*block)[0], return_counts=True))
        added = sum(len(new) for new, _ in waiting)
        if added >= len(keys) or stop == len(source):  # merging no sooner keeps the time linear
            keys, counts = map(np.concatenate, zip((keys, counts), *waiting, strict=True))
            keys, entries = np.unique(keys, return_inverse=True)
            counts = np.bincount(entries, counts)
            waiting = []
    sources, targets = keys >> 32, keys & 0xFFFFFFFF
    return Lexicon(
        (sources + NULL).astype(np.int32),
        (targets + NULL).astype(np.int32),
        counts / np.bincount(sources, counts)[sources],
        counts / np.bincount(targets, counts)[targets],
    )


def word_weights(
    lexicon: Lexicon, source: Ragged, target: Ragged, links: Ragged
) -> tuple[np.ndarray, np.ndarray]:
    """For each source word and each target word, its mean probability given the words it is linked to.

    The sentences are among those that the lexicon was counted from. A phrase pair's lexical weight is
    the product of these over its words, since their links all lie inside it.
    """
    keys, source_positions, target_positions = _paired_words(source, target, links)
    entries = np.searchsorted(_keys(lexicon.source_words, lexicon.target_words), keys)
    return (
        _mean_by_word(source_positions, lexicon.source_given_target[entries]),
        _mean_by_word(target_positions, lexicon.target_given_source[entries]),
    )


def link_positions(source: Ragged, target: Ragged, links: Ragged) -> tuple[np.ndarray, np.ndarray]:
    """Each link's two ends, as indices into `source.values` and `target.values`."""
    rows, ends = links.row_ids(), links.values.reshape(-1, 2)
    return source.offsets[rows] + ends[:, 0], target.offsets[rows] + ends[:, 1]


def _check_links(source: Ragged, target: Ragged, links: Ragged, first_line: int) -> None:
    rows, ends = links.row_ids(), links.values.reshape(-1, 2)
    lengths = np.stack([source.lengths, target.lengths], axis=1)[rows]
    for link in np.flatnonzero(((ends < 0) | (ends >= lengths)).any(axis=1))[:1]:
        raise HcmtError(
            f"sentence pair {first_line + rows[link]:,} has {lengths[link, 0]} and {lengths[link, 1]} words, "
            f"but a link {ends[link, 0]}-{ends[link, 1]}: links are source-target positions, counted from 0"
        )


def _paired_words(source: Ragged, target: Ragged, links: Ragged) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The keys of all links and unaligned words, and their positions on each side (or NULL)."""
    linked_source, linked_target = link_positions(source, target, links)
    lone_source = np.flatnonzero(np.bincount(linked_source, minlength=len(source.values)) == 0)
    lone_target = np.flatnonzero(np.bincount(linked_target, minlength=len(target.values)) == 0)
    sources = np.concatenate([linked_source, lone_source, np.full(len(lone_target), NULL)])
    targets = np.concatenate([linked_target, np.full(len(lone_source), NULL), lone_target])
    keys = _keys(np.append(source.values, NULL)[sources], np.append(target.values, NULL)[targets])
    return keys, sources, targets


def _keys(source_words: np.ndarray, target_words: np.ndarray) -> np.ndarray:
    return (source_words.astype(np.int64) - NULL) << 32 | (target_words.astype(np.int64) - NULL)


def _mean_by_word(positions: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    words = positions != NULL
    return np.bincount(positions[words], probabilities[words]) / np.bincount(positions[words])

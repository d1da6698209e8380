"""Lexicalised reordering: how often a phrase pair, or a chunk, follows, swaps with or leaves its neighbours.

A table has six log probabilities in a row: monotone, swap and discontinuous towards what comes before in the
target, then the same towards what comes after.
"""

from pathlib import Path

import numpy as np

from hcmt.components.alignment.lexicon import link_positions
from hcmt.components.chunking.boundaries.gaps import chunk_boundaries
from hcmt.components.grammar import phrases as pair
from hcmt.components.grammar.corpus import (
    BLOCK_PAIRS,
    FIRST_LINK,
    LAST_LINK,
    LINK_BITS,
    NO_FIRST_LINK,
    AlignedCorpus,
)
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import (
    FIRST_RULE,
    NO_NODE,
    ROOT,
    RULE_COUNT,
    STRUCTURAL_TARGETS,
    RuleTable,
    Trie,
    follow,
)
from hcmt.core.compiled import tight_kernel
from hcmt.core.ragged import Ragged
from hcmt.core.storage import load_array
from hcmt.core.threads import blocks

MONOTONE, SWAP, DISCONTINUOUS = range(3)
FOLLOWING = 3  # added to an orientation for that of the next phrase or chunk
NO_RULE = -1
# How many counts the distribution over all phrase pairs, or over all chunks, is worth.
PHRASE_SMOOTHING, CHUNK_SMOOTHING = 1.5, 5.0


def phrase_orientations(
    table: RuleTable, source: Ragged, target: Ragged, links: Ragged, settings: RuleSettings
) -> np.ndarray:
    """(rule, 6) float32, judged by the word links at each phrase pair's corners (Koehn et al., 2005)."""
    counts = np.zeros((len(table), 2 * FOLLOWING), np.float32)
    for start, stop in blocks(len(source), BLOCK_PAIRS):
        sources, targets = source.slice(start, stop), target.slice(start, stop)
        _count_phrases(table, sources, targets, links.slice(start, stop), settings, counts)
    scores = _smoothed(counts, PHRASE_SMOOTHING)
    scores[: len(STRUCTURAL_TARGETS)] = 0
    return scores


def _count_phrases(
    table: RuleTable,
    source: Ragged,
    target: Ragged,
    links: Ragged,
    settings: RuleSettings,
    counts: np.ndarray,
) -> None:
    sources, targets = link_positions(source, target, links)
    sides = _link_ranges(source, sources, targets), _link_ranges(target, targets, sources)
    corpus = AlignedCorpus(*sides, source.offsets, target.offsets, np.zeros((0, 0), np.int32))
    found = pair.phrase_pairs(corpus, 0, len(source), settings).astype(np.int64)
    spans = found[:, pair.SOURCE_START : pair.TARGET_STOP + 1]
    rules = find_rules(table, source.values, target.values, spans)
    rules, row, (left, right, low, high) = (
        rules[rules >= 0],
        found[rules >= 0, pair.PAIR],
        spans[rules >= 0].T,
    )
    # Two places are left between sentences, where links join their beginnings and their ends.
    apart, rows = 2 * links.row_ids(), np.arange(len(source))
    corners = [
        (sources + apart, targets + apart),
        (source.offsets[:-1] + 2 * rows - 1, target.offsets[:-1] + 2 * rows - 1),
        (source.offsets[1:] + 2 * rows, target.offsets[1:] + 2 * rows),
    ]
    keys = np.sort(np.concatenate([(np.int64(word) + 1) << 32 | (partner + 1) for word, partner in corners]))

    def linked(word: np.ndarray, partner: np.ndarray) -> np.ndarray:
        wanted = (word + 2 * row + 1) << 32 | (partner + 2 * row + 1)
        return keys.take(np.searchsorted(keys, wanted), mode="clip") == wanted

    np.add.at(counts, (rules, orientation(linked(left - 1, low - 1), linked(right, low - 1))), 1)
    np.add.at(counts, (rules, FOLLOWING + orientation(linked(right, high), linked(left - 1, high))), 1)


def _link_ranges(words: Ragged, linked: np.ndarray, partners: np.ndarray) -> np.ndarray:
    """Rows of an AlignedCorpus, with only what finds phrase pairs."""
    rows = np.full((len(words.values), LINK_BITS + 1), -1, np.int32)
    rows[:, FIRST_LINK] = NO_FIRST_LINK
    np.minimum.at(rows[:, FIRST_LINK], linked, partners.astype(np.int32))
    np.maximum.at(rows[:, LAST_LINK], linked, partners.astype(np.int32))
    return rows


def orientation(follows: np.ndarray, swaps: np.ndarray) -> np.ndarray:
    return np.select([follows & ~swaps, swaps & ~follows], [MONOTONE, SWAP], DISCONTINUOUS)


def find_rules(table: RuleTable, source: np.ndarray, target: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """The rule, or NO_RULE, for each row of `spans`: a start and a stop in `source`, then in `target`."""
    rules = np.full(len(spans), NO_RULE)
    _find_rules(
        table.trie,
        table.targets.values,
        table.targets.offsets,
        source,
        target,
        np.ascontiguousarray(spans),
        rules,
    )
    return rules


@tight_kernel
def _find_rules(
    trie: Trie,
    symbols: np.ndarray,
    offsets: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    spans: np.ndarray,
    rules: np.ndarray,
) -> None:
    for row in range(len(spans)):
        node, position, low, length = (
            np.int64(ROOT),
            spans[row, 0],
            spans[row, 2],
            spans[row, 3] - spans[row, 2],
        )
        while position < spans[row, 1] and node != NO_NODE:
            node, position = follow(trie, node, source[position]), position + 1  # type: ignore[assignment, arg-type]
        if node == NO_NODE:
            continue
        for rule in range(
            trie.nodes[node, FIRST_RULE], trie.nodes[node, FIRST_RULE] + trie.nodes[node, RULE_COUNT]
        ):
            if offsets[rule + 1] - offsets[rule] != length:
                continue
            same = 0
            while same < length and symbols[offsets[rule] + same] == target[low + same]:
                same += 1
            if same == length:
                rules[row] = rule
                break


def chunk_orientations(source: Ragged, links: Ragged, vocabulary_size: int) -> np.ndarray:
    """(word, 6) float32: of a chunk that begins with the word; of the next after one that ends with it.

    Chunks are those of `chunk_boundaries`, taken in the order of their links' mean target positions.
    """
    lasts = np.flatnonzero(chunk_boundaries(source, links))
    firsts, sentences = np.append(0, lasts + 1)[:-1], source.row_ids()[lasts]
    pairs = links.values.reshape(-1, 2)
    of_link = np.searchsorted(lasts, np.repeat(source.offsets[:-1], links.lengths) + pairs[:, 0])
    sizes = np.bincount(of_link, minlength=len(lasts))
    order = np.lexsort((np.bincount(of_link, pairs[:, 1], len(lasts)) / np.maximum(sizes, 1), sentences))
    order = order[sizes[order] > 0]
    before, sentences = np.roll(order, 1), sentences[order]
    inner = np.diff(sentences, prepend=-1) == 0
    follows = np.where(inner, order == before + 1, firsts[order] == source.offsets[sentences])
    turns = orientation(follows, inner & (order == before - 1))
    counts = np.zeros((vocabulary_size, 2 * FOLLOWING), np.float32)
    np.add.at(counts, (source.values[firsts[order]], turns), 1)
    np.add.at(counts, (source.values[lasts[before[inner]]], FOLLOWING + turns[inner]), 1)
    return _smoothed(counts, CHUNK_SMOOTHING)


def _smoothed(counts: np.ndarray, strength: float) -> np.ndarray:
    counts = counts.reshape(-1, 2, FOLLOWING)
    overall = counts.sum(axis=0, dtype=np.float64) + 1
    counts += strength * overall / overall.sum(axis=1, keepdims=True)
    return np.log(counts / counts.sum(axis=2, keepdims=True)).reshape(-1, 2 * FOLLOWING)


def load_orientations(folder: Path | None) -> np.ndarray | None:
    return load_array(folder, "orientations") if folder else None

"""Instances of rules: a phrase pair with smaller ones cut out of it, as a row of nine integers.

A row holds no symbols. It holds hashes of them, to be grouped by, and the two *sites* that say where in
the corpus the rule can be spelt out again. A site packs, from the top: the position of the phrase's first
word, its width, and for each nonterminal in source order the start and stop of its gap in the phrase.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hcmt.components.grammar.corpus import FIRST_LINK, LINK_BITS, WEIGHT, WEIGHT_UNIT, WORD, AlignedCorpus
from hcmt.components.grammar.grouping import HASH_SEED, mix
from hcmt.components.grammar.phrases import (
    ALIGNED,
    PAIR,
    SOURCE_START,
    SOURCE_STOP,
    TARGET_START,
    TARGET_STOP,
)
from hcmt.components.grammar.settings import MOST_NONTERMINALS, RuleSettings
from hcmt.components.grammar.table import ANY_LABEL, child_symbol, head_symbol, slot_symbol
from hcmt.components.grammar.trie import PAD
from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.prefetching import prefetch

SOURCE = 0  # hash of the source side, without labels
TARGET = 1  # hash of the target side, with its nonterminals' labels but not their numbers
RULE = 2  # hash of both sides, without labels
PATTERN = 3  # hash of the links
LABELS = 4  # hash of the labels, or 0 in an unlabelled rule
COUNT = 5  # in units of 1 / COUNT_UNIT, so that sums do not depend on their order
PAIRS = 6  # how many sentence pairs hold the rule
SOURCE_SITE, TARGET_SITE = 7, 8
COLUMNS = 9
COUNT_UNIT = 720_720 * 16  # most shares divide it exactly

OFFSET_BITS = 5
OFFSET_MASK = (1 << OFFSET_BITS) - 1
GAP_BITS = 2 * OFFSET_BITS
WIDTH_SHIFT = MOST_NONTERMINALS * GAP_BITS
POSITION_SHIFT = WIDTH_SHIFT + OFFSET_BITS
MAX_WORDS = 1 << (63 - POSITION_SHIFT)


class Instances(NamedTuple):
    phrases: np.ndarray  # (instance,) int64: the phrase pair that it is cut from
    sites: np.ndarray  # (instance, 2) int64
    cohesive: np.ndarray  # (instance,) bool: each nonterminal's span has a label


class _Limits(NamedTuple):
    symbols: int
    nonterminals: int
    min_distance: int  # between two nonterminals, in source words
    words_beside_adjacent: bool
    min_aligned: int


def take_rows(rows: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Rows are stored by column, as most steps read only a few."""
    return rows.T.take(chosen, axis=1).T


def has_nonterminals(sites: np.ndarray) -> np.ndarray:
    return (sites & ((1 << GAP_BITS) - 1)) != 0


def find_instances(
    phrases: np.ndarray, may_be_gap: np.ndarray, labelled: np.ndarray, settings: RuleSettings, capacity: int
) -> Iterator[Instances]:
    """Batches of whole sentence pairs, of `capacity` instances at most unless one pair alone has more."""
    limits = _Limits(
        settings.max_source_symbols,
        settings.max_nonterminals,
        int(not settings.adjacent_nonterminals),
        settings.words_beside_adjacent,
        settings.min_aligned_words,
    )
    gaps, stack = np.empty(len(phrases), np.int64), np.zeros((MOST_NONTERMINALS + 1, 7), np.int64)
    start, size = 0, capacity
    while start < len(phrases):
        found = Instances(np.empty(size, np.int64), np.empty((size, 2), np.int64), np.empty(size, bool))
        stop, count = _cut_phrases(phrases, may_be_gap, labelled, start, limits, gaps, stack, found)
        if count:
            yield Instances(*(column[:count] for column in found))
        start, size = stop, capacity if stop > start else 2 * size


@tight_kernel
def _cut_phrases(
    phrases: np.ndarray,
    may_be_gap: np.ndarray,
    labelled: np.ndarray,
    start: int,
    limits: _Limits,
    gaps: np.ndarray,
    stack: np.ndarray,
    found: Instances,
) -> tuple[int, int]:
    """Fill `found` from phrase `start` on. Returns the phrase to resume from, and the instances found."""
    count = count_before_pair = 0
    pair_start = first_inner = start
    for outer in range(start, len(phrases)):
        if phrases[outer, PAIR] != phrases[pair_start, PAIR]:
            pair_start, count_before_pair = outer, count
        if phrases[outer, SOURCE_START] != phrases[first_inner, SOURCE_START]:
            first_inner = outer
        gap_count, inner = 0, first_inner
        while inner < len(phrases) and phrases[inner, SOURCE_START] < phrases[outer, SOURCE_STOP]:
            gaps[gap_count] = inner
            gap_count += (
                may_be_gap[inner]
                & (phrases[inner, SOURCE_STOP] <= phrases[outer, SOURCE_STOP])
                & (_width(phrases, inner) < _width(phrases, outer))
                & (phrases[inner, TARGET_START] >= phrases[outer, TARGET_START])
                & (phrases[inner, TARGET_STOP] <= phrases[outer, TARGET_STOP])
            )
            inner += 1
        count = _cut_phrase(phrases, labelled, outer, gaps, gap_count, limits, stack, found, count)
        if count > len(found.phrases):
            return pair_start, count_before_pair
    return len(phrases), count


# The depth-first search keeps a row for each number of gaps cut so far.
_NEXT_GAP, _LAST_GAP, _SAVED, _ALIGNED_LEFT, _SOURCE_SITE, _TARGET_SITE, _COHESIVE = range(7)


@inline_kernel
def _cut_phrase(
    phrases: np.ndarray,
    labelled: np.ndarray,
    outer: int,
    gaps: np.ndarray,
    gap_count: int,
    limits: _Limits,
    stack: np.ndarray,
    found: Instances,
    count: int,
) -> int:
    """Append each way to cut some of `gaps` out of one phrase pair; count those that do not fit too."""
    start, target_start = np.int64(phrases[outer, SOURCE_START]), np.int64(phrases[outer, TARGET_START])
    width, target_width = _width(phrases, outer), phrases[outer, TARGET_STOP] - target_start
    stack[0, _NEXT_GAP], stack[0, _SAVED], stack[0, _COHESIVE] = 0, 0, 1
    stack[0, _ALIGNED_LEFT] = phrases[outer, ALIGNED]
    stack[0, _SOURCE_SITE] = start << POSITION_SHIFT | width << WIDTH_SHIFT
    stack[0, _TARGET_SITE] = target_start << POSITION_SHIFT | target_width << WIDTH_SHIFT
    depth, is_new = 0, True
    while depth >= 0:
        if is_new and width - stack[depth, _SAVED] <= limits.symbols:
            if count < len(found.phrases):
                found.phrases[count], found.cohesive[count] = outer, stack[depth, _COHESIVE]
                found.sites[count, 0] = stack[depth, _SOURCE_SITE]
                found.sites[count, 1] = stack[depth, _TARGET_SITE]
            count += 1
        is_new, choice = False, stack[depth, _NEXT_GAP]
        if depth == limits.nonterminals or choice == gap_count:
            depth -= 1
            continue
        gap = gaps[choice]
        if phrases[gap, SOURCE_START] - start - stack[depth, _SAVED] >= limits.symbols:
            depth -= 1  # too many symbols stand before this gap, and so before all later ones
            continue
        stack[depth, _NEXT_GAP] += 1
        is_new = stack[depth, _ALIGNED_LEFT] - phrases[gap, ALIGNED] >= limits.min_aligned
        for level in range(1, depth + 1):
            is_new &= _apart_in_target(phrases, stack[level, _LAST_GAP], gap)
        if depth and phrases[gap, SOURCE_START] == phrases[stack[depth, _LAST_GAP], SOURCE_STOP]:
            is_new &= limits.words_beside_adjacent | (
                width - stack[depth, _SAVED] - _width(phrases, gap) == 1
            )
        if is_new:
            source_gap = _gap(phrases[gap, SOURCE_START] - start, phrases[gap, SOURCE_STOP] - start)
            target_gap = _gap(
                phrases[gap, TARGET_START] - target_start, phrases[gap, TARGET_STOP] - target_start
            )
            free = phrases[gap, SOURCE_STOP] + limits.min_distance  # where a further gap may start
            has_room = depth + 1 < limits.nonterminals
            while has_room and choice < gap_count and phrases[gaps[choice], SOURCE_START] < free:
                choice += 1
            stack[depth + 1, _NEXT_GAP], stack[depth + 1, _LAST_GAP] = choice, gap
            stack[depth + 1, _SAVED] = stack[depth, _SAVED] + _width(phrases, gap) - 1
            stack[depth + 1, _ALIGNED_LEFT] = stack[depth, _ALIGNED_LEFT] - phrases[gap, ALIGNED]
            stack[depth + 1, _SOURCE_SITE] = stack[depth, _SOURCE_SITE] | source_gap << depth * GAP_BITS
            stack[depth + 1, _TARGET_SITE] = stack[depth, _TARGET_SITE] | target_gap << depth * GAP_BITS
            stack[depth + 1, _COHESIVE] = stack[depth, _COHESIVE] & labelled[gap]
            depth += 1
    return count


@inline_kernel
def _width(phrases: np.ndarray, phrase: int) -> int:
    return phrases[phrase, SOURCE_STOP] - phrases[phrase, SOURCE_START]


@inline_kernel
def _apart_in_target(phrases: np.ndarray, left: int, right: int) -> bool:
    return (phrases[right, TARGET_START] >= phrases[left, TARGET_STOP]) | (
        phrases[right, TARGET_STOP] <= phrases[left, TARGET_START]
    )


@inline_kernel
def _gap(start: int, stop: int) -> int:
    return start << OFFSET_BITS | stop


@inline_kernel
def _gap_at(site: int, offset: int) -> tuple[int, int]:
    """The child whose gap starts at `offset` and where the gap stops; the stop is 0 if there is none."""
    for child in range(MOST_NONTERMINALS):
        gap = site >> child * GAP_BITS
        if gap >> OFFSET_BITS & OFFSET_MASK == offset:
            return child, gap & OFFSET_MASK
    return 0, 0


class SpeltRules(NamedTuple):
    """Rules spelt out. A pattern opens with a bit for each source nonterminal and one past the last symbol;
    then, for each target symbol, it has a bit for each source symbol that is linked to it."""

    sources: np.ndarray  # (rule, max_source_symbols + 1) int32, filled with PAD; the head symbol needs one
    targets: np.ndarray  # (rule, max_span) int32, filled with PAD
    patterns: np.ndarray  # (rule, 1 + max_span) int32
    lexical: np.ndarray  # (rule, 2) float32: the log weights of target given source, and the reverse

    @classmethod
    def blank(cls, count: int, settings: RuleSettings) -> "SpeltRules":
        return cls(
            np.full((count, settings.max_source_symbols + (settings.cohesion == "rules")), PAD, np.int32),
            np.full((count, settings.max_span), PAD, np.int32),
            np.zeros((count, 1 + settings.max_span), np.int32),
            np.zeros((count, 2), np.float32),
        )


def spell(corpus: AlignedCorpus, rows: np.ndarray, settings: RuleSettings, keep: bool = True) -> SpeltRules:
    """Fill in the rows' hashes from their sites, with labels where LABELS is not 0; `keep` the symbols."""
    spelling = SpeltRules.blank(len(rows) if keep else 1, settings)
    _spell(corpus, rows, settings.cohesion == "rules", spelling, np.zeros((MOST_NONTERMINALS, 3), np.int64))
    return spelling


ROWS_AHEAD = 8  # sites are scattered over the corpus, so their words are asked for this early
_POSITION, _SLOT, _SHRINKAGE = range(3)  # of a child: its place and symbol in the source side; width - 1


@tight_kernel
def _spell(
    corpus: AlignedCorpus, rows: np.ndarray, heads: bool, out: SpeltRules, children: np.ndarray
) -> None:
    for row in range(len(rows)):
        later = min(row + ROWS_AHEAD, len(rows) - 1)
        _prefetch_site(corpus.source, rows[later, SOURCE_SITE])
        _prefetch_site(corpus.target, rows[later, TARGET_SITE])
        line = min(row, len(out.sources) - 1)
        labelled, site = rows[row, LABELS] != 0, rows[row, SOURCE_SITE]
        start, width = site >> POSITION_SHIFT, site >> WIDTH_SHIFT & OFFSET_MASK
        source_key = label_key = HASH_SEED
        offset = length = child_count = slots = weight = 0
        while offset < width:
            child, stop = _gap_at(site, offset)
            if stop:
                symbol = slot_symbol(
                    corpus.labels[start + offset, stop - offset - 1] if labelled else ANY_LABEL
                )
                children[child, _POSITION], children[child, _SLOT] = length, symbol
                children[child, _SHRINKAGE] = stop - offset - 1
                label_key, slots = mix(label_key, symbol), slots | 1 << length
                offset, child_count = stop, child_count + 1
            else:
                symbol = corpus.source[start + offset, WORD]
                weight += corpus.source[start + offset, WEIGHT]
                offset += 1
            source_key = mix(source_key, max(symbol, -1))
            out.sources[line, length] = symbol
            length += 1
        if labelled and heads:
            out.sources[line, length] = head_symbol(corpus.labels[start, width - 1])
            label_key = mix(label_key, out.sources[line, length])
        out.patterns[line, 0], out.lexical[line, 1] = slots | 1 << length, weight / WEIGHT_UNIT
        rows[row, SOURCE], rows[row, LABELS] = source_key, label_key * labelled
        _spell_target(corpus.target, rows, row, children, child_count, out, line)


@inline_kernel
def _prefetch_site(words: np.ndarray, site: int) -> None:
    start, width = site >> POSITION_SHIFT, site >> WIDTH_SHIFT & OFFSET_MASK
    for offset in (0, width // 3, 2 * width // 3, width):  # three words fill a cache line
        prefetch(words, start + offset)


@inline_kernel
def _spell_target(
    words: np.ndarray,
    rows: np.ndarray,
    row: int,
    children: np.ndarray,
    child_count: int,
    out: SpeltRules,
    line: int,
) -> None:
    site, source_start = rows[row, TARGET_SITE], rows[row, SOURCE_SITE] >> POSITION_SHIFT
    start, width = site >> POSITION_SHIFT, site >> WIDTH_SHIFT & OFFSET_MASK
    target_key = HASH_SEED ^ (rows[row, LABELS] != 0) << 32
    rule_key = rows[row, SOURCE] ^ HASH_SEED  # so that the hash knows where the source side ends
    pattern_key = mix(HASH_SEED, out.patterns[line, 0])
    offset = length = weight = 0
    while offset < width:
        child, stop = _gap_at(site, offset)
        if stop:
            symbol, links = child_symbol(child), 1 << children[child, _POSITION]
            target_key = mix(target_key, children[child, _SLOT])
            offset = stop
        else:
            symbol = words[start + offset, WORD]
            links = words[start + offset, LINK_BITS] << (
                words[start + offset, FIRST_LINK] - source_start & 63
            )
            for child in range(child_count):  # from word positions to symbol positions
                before = links & (1 << children[child, _POSITION]) - 1
                links = before | (links ^ before) >> children[child, _SHRINKAGE]
            target_key = mix(target_key, symbol)
            weight += words[start + offset, WEIGHT]
            offset += 1
        rule_key = mix(rule_key, symbol)
        pattern_key = mix(pattern_key, links * (OFFSET_MASK + 1) + length) if links else pattern_key
        out.targets[line, length], out.patterns[line, 1 + length] = symbol, links
        length += 1
    out.lexical[line, 0] = weight / WEIGHT_UNIT
    rows[row, TARGET], rows[row, RULE], rows[row, PATTERN] = target_key, rule_key, pattern_key

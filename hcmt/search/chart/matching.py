"""Matching the rule trie against every span of a batch. This runs on the host, where the trie is mapped."""

from typing import Any, NamedTuple

import numpy as np

from hcmt.components.chunking.labels import ANY_LABEL
from hcmt.components.grammar import table
from hcmt.components.grammar.table import NO_NODE, ROOT, RuleTable, Trie, follow, head_symbol, slot_symbol
from hcmt.core.compiled import inline_kernel, tight_kernel
from hcmt.core.lanes import copy_row, padded_width
from hcmt.core.prefetching import prefetch
from hcmt.search.chart.forest import (
    CELL_COLUMNS,
    CHILDREN,
    END,
    FIRST_BUNDLE,
    FIRST_RULE,
    GOAL,
    KIND,
    NO_CHILD,
    PREFIX,
    ROLE,
    RULE_COUNT,
    SENTENCE_START,
    SPAN,
    START,
    Forest,
    Kind,
)
from hcmt.search.hypergraph import KEY_MULTIPLIER
from hcmt.search.offers import NO_SIDE
from hcmt.search.source import Source
from hcmt.search.workspace import Workspace

# What may cover a span: the bits of Spans.permits.
PLAIN_SLOT = 1  # a nonterminal X
LABELLED_SLOT = 2  # a nonterminal with the span's label
PLAIN_RULE = 4  # a rule whose left-hand side is X
LABELLED_RULE = 8  # a rule whose left-hand side is the span's label
SPARE_RULE = 16  # a rule whose left-hand side is X, if no other rule matches
DEFAULT = 32  # a default rule over two spans that have this bit too
FALLBACK = 64  # a monotone join of any two parts
UNMATCHED_ONLY = 128  # DEFAULT and FALLBACK hold only if no rule matches
GLUE = 256  # the glue rule's second nonterminal
ANY_RULE = PLAIN_RULE | LABELLED_RULE | SPARE_RULE

# Columns of a partial match: its trie node, where that leads under X, how many words it covers, and the cells
# that it has passed.
NODE, PLAIN_NEXT, WIDTH, CHILD_COUNT, PASSED = range(5)
CELLS_USED, BUNDLES_USED = range(2)
NO_HEAD = 0
FOLLOWED_BITS = 11


class Spans(NamedTuple):
    """What a system allows on each span, indexed (start word, width - 1)."""

    permits: np.ndarray  # int16
    labels: np.ndarray  # int32


class _Builder(NamedTuple):
    """Arrays being filled. A row is written before it is known to be wanted, which saves a branch."""

    cells: np.ndarray
    bundles: np.ndarray
    span_cells: np.ndarray  # (start word, width - 1): the span's cell, or NO_CHILD
    prefix_cells: np.ndarray  # (word + 1,): the cell of the sentence's words before this one
    partials: np.ndarray  # (partial match, column), of one start word, by width
    waiting: np.ndarray  # those of them that a nonterminal may extend
    going_on: np.ndarray  # those of the last width that a word may extend
    followed: np.ndarray  # (slot, 2) int64, a cache: a node and a word, and where they lead
    used: np.ndarray  # (2,) int64 counters
    offered: np.ndarray  # as in Source, or empty


def match(table: RuleTable, source: Source, spans: Spans, workspace: Workspace) -> Forest:
    """The forest lives in `workspace`, until this thread's next match."""
    word_count, max_span = spans.permits.shape
    words, offered, children = source.words, source.offered, max(table.max_children, 2)
    room = 512
    while True:
        builder = _Builder(
            cells=workspace.array("cells", (word_count * (max_span + 1) + 2 * len(words) + 1, CELL_COLUMNS)),
            bundles=workspace.array("bundles", (room * word_count + 2 * len(words) + 1, CHILDREN + children)),
            span_cells=workspace.array("span cells", (word_count, max_span)),
            prefix_cells=workspace.array("prefix cells", (word_count + 1,)),
            partials=workspace.array("partials", (16 * room, padded_width(PASSED + children + 1))),
            waiting=workspace.array("waiting", (16 * room,), np.uint32),
            going_on=workspace.array("going on", (16 * room,), np.uint32),
            followed=np.full((1 << FOLLOWED_BITS, 2), -1, np.int64),
            used=np.zeros(2, np.int64),
            offered=np.zeros((0, 0), np.int32) if offered is None else offered,
        )
        if _match_sentences(table.trie, words.values, words.offsets, spans, builder):
            cells, bundles = builder.used.tolist()
            return Forest(builder.cells[: cells + 1], builder.bundles[:bundles], source.copies)
        room *= 4


@tight_kernel
def _match_sentences(trie: Trie, words: np.ndarray, offsets: np.ndarray, spans: Spans, out: _Builder) -> bool:
    """Returns whether `out` had room."""
    out.cells[0, FIRST_BUNDLE] = 0
    for sentence in range(len(offsets) - 1):
        first, stop = offsets[sentence], offsets[sentence + 1]
        for start in range(stop - 1, first - 1, -1):
            if not _match_from(trie, words, spans, first, start, stop, out):
                return False
        if out.used[BUNDLES_USED] + (stop - first) * spans.permits.shape[1] + 2 > len(out.bundles):
            return False
        cells, bundles = out.used[CELLS_USED], out.used[BUNDLES_USED]
        for needed in (GLUE, 0):  # each word has a cell, so a sentence with no derivation can glue any cells
            out.used[CELLS_USED], out.used[BUNDLES_USED] = cells, bundles
            if _glue(spans.permits, needed, first, stop, out):
                break
    return True


@inline_kernel
def _match_from(
    trie: Trie, words: np.ndarray, spans: Spans, first: int, start: int, stop: int, out: _Builder
) -> bool:
    """Fill the cells that begin at `start`, narrowest first; those that begin later are complete."""
    widest = min(spans.permits.shape[1], stop - start)
    out.span_cells[start, :] = NO_CHILD
    while widest > 1 and spans.permits[start, widest - 1] == 0:
        widest -= 1
    partials = out.partials
    partials[0, :] = NO_CHILD
    partials[0, NODE], partials[0, CHILD_COUNT] = ROOT, 0
    count, waiting, going_on = 1, 0, _look_ahead(trie, 0, 1, 0, 0, out)[1]
    for width in range(1, widest + 1):
        own, word, most = count, words[start + width - 1], going_on + 2 * waiting + 3
        if count + most > len(partials) or out.used[BUNDLES_USED] + 2 * most + width > len(out.bundles):
            return False
        for place in range(going_on):
            partial = out.going_on[place]
            copy_row(partials, count, partials, partial)
            node = _follow_word(trie, partials[partial, NODE], word, out.followed)
            partials[np.uint32(count), NODE] = node
            prefetch(trie.nodes, node)
            count += node != NO_NODE
        for place in range(waiting):
            matched = partials[out.waiting[place], WIDTH]
            count = _pass_cell(trie, spans, out.waiting[place], start + matched, width - matched, count, out)
        _add_rules(trie, spans, start, width, own, count, out)
        out.span_cells[start, width - 1] = _close_cell(start, start + width, first, SPAN, out)
        count = _pass_cell(trie, spans, np.uint32(0), start, width, count, out)
        waiting, going_on = _look_ahead(trie, own, count if width < widest else own, width, waiting, out)
    return True


@inline_kernel
def _look_ahead(
    trie: Trie, first: int, stop: int, width: int, waiting: int, out: _Builder
) -> tuple[int, int]:
    """List the new partial matches by what may extend them. Returns the lengths of the two lists."""
    plain, going_on = slot_symbol(ANY_LABEL), 0
    for partial in range(np.uint32(first), np.uint32(stop)):
        node = np.uint32(out.partials[partial, NODE])
        child, end = trie.nodes[node, table.FIRST_CHILD], trie.nodes[node + 1, table.FIRST_CHILD]
        least = trie.symbols[np.uint32(min(child, end - 1))] * (child < end)  # nonterminals are negative
        plain_next = child if least == plain else NO_NODE
        if least < plain:
            plain_next = follow(trie, node, plain)  # type: ignore[arg-type]
        prefetch(trie.nodes, plain_next)
        out.partials[partial, PLAIN_NEXT], out.partials[partial, WIDTH] = plain_next, width
        out.waiting[np.uint32(waiting)] = out.going_on[np.uint32(going_on)] = partial
        waiting += least < 0
        going_on += end - child > (least < 0)
    return waiting, going_on


@inline_kernel
def _follow_word(trie: Trie, node: Any, word: Any, followed: np.ndarray) -> int:
    """A match that opens with a nonterminal takes the same steps from each start word."""
    key = np.int64(node) << 32 | np.uint32(word)
    slot = key * KEY_MULTIPLIER >> 64 - FOLLOWED_BITS & (1 << FOLLOWED_BITS) - 1
    if followed[slot, 0] != key:
        followed[slot, 0], followed[slot, 1] = key, follow(trie, node, word)
    return followed[slot, 1]


@inline_kernel
def _pass_cell(
    trie: Trie, spans: Spans, partial: Any, start: int, width: int, count: int, out: _Builder
) -> int:
    """Extend a partial match by a nonterminal over a span. Returns the new number of partial matches."""
    at = np.uint32(start), np.uint32(width - 1)
    cell, permit, node = out.span_cells[at], spans.permits[at], out.partials[partial, PLAIN_NEXT]
    _extend(partial, node, cell, np.uint32(count), out.partials)
    count += (cell != NO_CHILD) & (permit & PLAIN_SLOT != 0) & (node != NO_NODE)
    if permit & LABELLED_SLOT and cell != NO_CHILD:
        node = follow(trie, out.partials[partial, NODE], slot_symbol(spans.labels[at]))
        _extend(partial, node, cell, np.uint32(count), out.partials)
        count += node != NO_NODE
    return count


@inline_kernel
def _extend(partial: Any, node: int, cell: int, row: Any, partials: np.ndarray) -> None:
    passed = np.uint32(partials[partial, CHILD_COUNT])
    copy_row(partials, row, partials, partial)
    partials[row, NODE], partials[row, CHILD_COUNT], partials[row, PASSED + passed] = node, passed + 1, cell


@inline_kernel
def _add_rules(
    trie: Trie, spans: Spans, start: int, width: int, first: int, stop: int, out: _Builder
) -> None:
    """Of the partial matches from `first` to `stop`."""
    permit, before = spans.permits[start, width - 1], out.used[BUNDLES_USED]
    if permit & LABELLED_RULE:
        _add_matches(trie, head_symbol(spans.labels[start, width - 1]), first, stop, out)
    unmatched = out.used[BUNDLES_USED] == before
    if permit & PLAIN_RULE or (permit & SPARE_RULE and unmatched):
        _add_matches(trie, NO_HEAD, first, stop, out)
    if permit & PLAIN_RULE:
        unmatched = out.used[BUNDLES_USED] == before
    if permit & (DEFAULT | FALLBACK) and (unmatched or not permit & UNMATCHED_ONLY):
        _add_joins(spans.permits, start, width, out)
    if width <= out.offered.shape[1] and (width == 1 or permit & ANY_RULE):
        side = out.offered[start, width - 1]
        if side != NO_SIDE:
            _add_structural(-1 - side, Kind.RULE.value, NO_CHILD, NO_CHILD, out)
    if width == 1 and out.used[BUNDLES_USED] == before:
        _add_structural(table.COPY_RULE, Kind.UNKNOWN.value, NO_CHILD, NO_CHILD, out)


@inline_kernel
def _add_matches(trie: Trie, head: int, first: int, stop: int, out: _Builder) -> None:
    bundles, partials, count = out.bundles, out.partials, out.used[BUNDLES_USED]
    for partial in range(np.uint32(first), np.uint32(stop)):
        found = partials[partial, NODE] if head == NO_HEAD else follow(trie, partials[partial, NODE], head)
        node, row = np.uint32(max(found, ROOT)), np.uint32(count)  # the root has no rules
        rules = trie.nodes[node, table.RULE_COUNT]
        prefetch(trie.symbols, trie.nodes[node, table.FIRST_CHILD])
        bundles[row, FIRST_RULE], bundles[row, RULE_COUNT] = trie.nodes[node, table.FIRST_RULE], rules
        bundles[row, KIND], bundles[row, CHILDREN] = Kind.RULE.value, partials[partial, PASSED]
        bundles[row, CHILDREN + 1] = partials[partial, PASSED + 1]
        for child in range(2, bundles.shape[1] - CHILDREN):  # apart, as few grammars have a third child
            bundles[row, CHILDREN + child] = partials[partial, PASSED + child]
        count += rules != 0
    out.used[BUNDLES_USED] = count


@inline_kernel
def _add_joins(permits: np.ndarray, start: int, width: int, out: _Builder) -> None:
    for middle in range(1, width):
        left, right = out.span_cells[start, middle - 1], out.span_cells[start + middle, width - middle - 1]
        if left == NO_CHILD or right == NO_CHILD:
            continue
        if permits[start, width - 1] & FALLBACK:
            _add_structural(table.JOIN_RULE, Kind.FALLBACK.value, left, right, out)
        elif permits[start, middle - 1] & permits[start + middle, width - middle - 1] & DEFAULT:
            _add_structural(table.JOIN_RULE, Kind.DEFAULT.value, left, right, out)


@inline_kernel
def _glue(permits: np.ndarray, needed: int, first: int, stop: int, out: _Builder) -> bool:
    """Over the spans that have the `needed` permit. Returns whether they reach the sentence's end."""
    _add_structural(table.BEGIN_RULE, Kind.BEGIN.value, NO_CHILD, NO_CHILD, out)
    out.prefix_cells[first] = _close_cell(first, first, first, PREFIX, out)
    for end in range(first + 1, stop + 1):
        for start in range(max(first, end - permits.shape[1]), end):
            left, right = out.prefix_cells[start], out.span_cells[start, end - start - 1]
            if left != NO_CHILD and right != NO_CHILD and permits[start, end - start - 1] & needed == needed:
                _add_structural(table.JOIN_RULE, Kind.GLUE.value, left, right, out)
        out.prefix_cells[end] = _close_cell(first, end, first, PREFIX, out)
    _add_structural(table.END_RULE, Kind.END.value, out.prefix_cells[stop], NO_CHILD, out)
    _close_cell(first, stop, first, GOAL, out)
    return out.prefix_cells[stop] != NO_CHILD


@inline_kernel
def _add_structural(rule: int, kind: int, left: int, right: int, out: _Builder) -> None:
    bundles, row = out.bundles, np.uint32(out.used[BUNDLES_USED])
    out.used[BUNDLES_USED] += 1
    bundles[row, FIRST_RULE], bundles[row, RULE_COUNT], bundles[row, KIND] = rule, 1, kind
    bundles[row, CHILDREN], bundles[row, CHILDREN + 1] = left, right
    for column in range(CHILDREN + 2, bundles.shape[1]):
        bundles[row, column] = NO_CHILD


@inline_kernel
def _close_cell(start: int, end: int, first: int, role: int, out: _Builder) -> int:
    """Make a cell of the bundles added since the last one, if there are any."""
    cells, cell = out.cells, out.used[CELLS_USED]
    if cells[cell, FIRST_BUNDLE] == out.used[BUNDLES_USED]:
        return NO_CHILD
    cells[cell, START], cells[cell, END] = start, end
    cells[cell, SENTENCE_START], cells[cell, ROLE] = first, role
    cells[cell + 1, FIRST_BUNDLE] = out.used[BUNDLES_USED]
    out.used[CELLS_USED] += 1
    return cell

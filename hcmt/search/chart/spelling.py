"""The words of a derivation's steps, and their links to the source."""

import numpy as np

from hcmt.components.grammar.table import BEGIN_RULE, END_RULE, RuleTable
from hcmt.core.compiled import kernel
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.search.hypergraph import Targets
from hcmt.search.hypotheses import STEP_CHILDREN, STEP_END, STEP_RULE, STEP_START
from hcmt.text import vocabulary


def spell_out(steps: Ragged, targets: Targets) -> Ragged:
    words, _, offsets = _spell_out(steps.values, steps.offsets, targets)
    return Ragged(words, offsets)


@kernel
def _spell_out(steps: np.ndarray, step_offsets: np.ndarray, targets: Targets) -> tuple[np.ndarray, ...]:
    """The words; for each, its step and its place in that rule's target side; the hypotheses' offsets."""
    room = 0
    for step in range(len(steps)):
        room += targets.offsets[steps[step, STEP_RULE] + 1] - targets.offsets[steps[step, STEP_RULE]]
    words, origins = np.empty(room, np.int32), np.empty((room, 2), np.int64)
    offsets, stack = np.zeros(len(step_offsets), np.int64), np.empty((len(steps), 2), np.int64)
    after, count = _subtree_ends(steps), 0
    for hypothesis in range(len(step_offsets) - 1):
        stack[0, 0], stack[0, 1], depth = step_offsets[hypothesis], 0, 1
        while depth:
            step, place = stack[depth - 1, 0], stack[depth - 1, 1]
            rule = steps[step, STEP_RULE]
            if targets.offsets[rule] + place == targets.offsets[rule + 1]:
                depth -= 1
                continue
            stack[depth - 1, 1] += 1
            symbol = targets.symbols[targets.offsets[rule] + place]
            if symbol < 0:
                child = step + 1
                for _ in range(-1 - symbol):
                    child = after[child]
                stack[depth, 0], stack[depth, 1] = child, 0
                depth += 1
            elif rule != BEGIN_RULE and rule != END_RULE:  # noqa: SIM109
                words[count] = -1 - steps[step, STEP_START] if symbol == vocabulary.UNKNOWN else symbol
                origins[count, 0], origins[count, 1] = step, place
                count += 1
        offsets[hypothesis + 1] = count
    return words[:count], origins[:count], offsets


@kernel
def _subtree_ends(steps: np.ndarray) -> np.ndarray:
    """For each step, the first step that is not below it."""
    after = np.empty(len(steps), np.int64)
    for step in range(len(steps) - 1, -1, -1):
        after[step] = step + 1
        for _ in range(steps[step, STEP_CHILDREN]):
            after[step] = after[after[step]]
    return after


def word_links(steps: Ragged, table: RuleTable) -> Ragged:
    """Each hypothesis' (source, target) word links, int16 and sorted, from its rules' own."""
    targets = Targets(table.targets.values, table.targets.offsets)
    _, origins, offsets = _spell_out(steps.values, steps.offsets, targets)
    patterns = table.patterns[steps.values[:, STEP_RULE]]
    slots, links = table.pattern_slots, table.pattern_links
    firsts = offsets_of(slots.lengths[patterns])
    sources = _symbol_positions(steps.values, slots.values, slots.offsets[patterns], firsts)
    room = int(links.lengths[patterns].sum())
    pairs, bounds = _link(origins, offsets, patterns, links.values, links.offsets, sources, firsts, room)
    return Ragged(pairs, bounds)


@kernel
def _link(
    origins: np.ndarray,
    offsets: np.ndarray,
    patterns: np.ndarray,
    links: np.ndarray,
    link_offsets: np.ndarray,
    sources: np.ndarray,
    firsts: np.ndarray,
    room: int,
) -> tuple[np.ndarray, np.ndarray]:
    pairs, bounds, count = np.empty((room, 2), np.int16), np.zeros(len(offsets), np.int64), 0
    for hypothesis in range(len(offsets) - 1):
        for word in range(offsets[hypothesis], offsets[hypothesis + 1]):
            step = origins[word, 0]
            for link in range(link_offsets[patterns[step]], link_offsets[patterns[step] + 1]):
                if links[link, 1] != origins[word, 1]:
                    continue
                source, row = sources[firsts[step] + links[link, 0]], count
                while row > bounds[hypothesis] and pairs[row - 1, 0] > source:  # they come nearly sorted
                    pairs[row, 0], pairs[row, 1] = pairs[row - 1, 0], pairs[row - 1, 1]
                    row -= 1
                pairs[row, 0], pairs[row, 1] = source, word - offsets[hypothesis]
                count += 1
        bounds[hypothesis + 1] = count
    return pairs[:count], bounds


@kernel
def _symbol_positions(
    steps: np.ndarray, slots: np.ndarray, starts: np.ndarray, firsts: np.ndarray
) -> np.ndarray:
    """Where each source symbol of each step begins in its sentence. `starts` indexes `slots` by step."""
    positions, after = np.empty(firsts[-1], np.int64), _subtree_ends(steps)
    for step in range(len(steps)):
        position, child = steps[step, STEP_START], step + 1
        for symbol in range(firsts[step + 1] - firsts[step]):
            positions[firsts[step] + symbol] = position
            if slots[starts[step] + symbol]:
                position, child = steps[child, STEP_END], after[child]
            else:
                position += 1
    return positions

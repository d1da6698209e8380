"""Derivations of either decoder in one form: steps, each with its source span and its target span."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.core.threads import blocks
from hcmt.grammar.table import BEGIN_RULE, END_RULE
from hcmt.rescoring.rescorer import Rescorer
from hcmt.search.chart.forest import Kind
from hcmt.search.hypotheses import STEP_CHILDREN, STEP_END, STEP_KIND, STEP_RULE, STEP_START, Hypotheses
from hcmt.search.source import Source
from hcmt.text.vocabulary import UNKNOWN

LATTICE_SENTENCES = 100
JOINS = (Kind.BEGIN, Kind.END, Kind.GLUE)  # they only string pieces together, from left to right


class Step(NamedTuple):
    kind: str
    depth: int  # 0 for a piece of the sentence, 1 for what fills that piece's gaps, and so on
    source: tuple[int, int]  # its first word, and the first after it
    target: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Derived:
    hypotheses: Hypotheses
    links: Ragged  # (link, 2) for each hypothesis
    steps: list[list[Step]]  # of each sentence's best hypothesis, parents first
    weights: dict[str, float]


def derive(system: Any, source: Source, k: int, rescorer: Rescorer | None = None) -> Derived:
    """Decode with a system of the chart decoder or of the stack decoder."""
    if hasattr(system, "lattice"):
        return _derive_on_stacks(system, source, k, rescorer)
    hypotheses = (
        rescorer.decode(system, source, k) if rescorer else system.decode(source, k, derivations=True)
    )
    steps = [_tree_steps(rows, system.table.targets) for rows in _best_steps(hypotheses)]
    return Derived(hypotheses, system.word_links(hypotheses), steps, weights_of(system, rescorer))


def weights_of(system: Any, rescorer: Rescorer | None) -> dict[str, float]:
    """Those that choose the translation."""
    if rescorer:
        return dict(zip(rescorer.names, rescorer.weights.tolist(), strict=True))
    weights = system.weights if hasattr(system, "lattice") else system.weighted.weights
    return dict(zip(system.features.names, weights.tolist(), strict=True))


def search_lattice(
    system: Any, source: Source, lattice: Any, k: int, rescorer: Rescorer | None
) -> Hypotheses:
    found = system.decode_lattice(lattice, rescorer.depth if rescorer else k, True)
    return rescorer(source, found, system.word_links(found), k) if rescorer else found


def _derive_on_stacks(system: Any, source: Source, k: int, rescorer: Rescorer | None) -> Derived:
    """A step names an option of its lattice, and some systems make new options for each lattice."""
    parts, steps = [], []
    for start, stop in blocks(len(source), LATTICE_SENTENCES):
        part = source.take(np.arange(start, stop))
        lattice = system.lattice(part)
        parts.append(search_lattice(system, part, lattice, k, rescorer))
        steps += [_phrase_steps(rows, lattice.options.targets) for rows in _best_steps(parts[-1])]
    hypotheses = Hypotheses.concatenate(parts)
    return Derived(hypotheses, system.word_links(hypotheses), steps, weights_of(system, rescorer))


def _best_steps(hypotheses: Hypotheses) -> list[list[list[int]]]:
    assert hypotheses.steps is not None
    return hypotheses.steps.take(hypotheses.offsets[:-1]).tolist()


def _phrase_steps(rows: list[list[int]], targets: Ragged) -> list[Step]:
    steps, written = [], 0
    for row in rows:
        words = targets[row[STEP_RULE]].tolist()
        spans = (row[STEP_START], row[STEP_END]), (written, written + len(words))
        steps.append(Step("copy" if words == [UNKNOWN] else "phrase", 0, *spans))
        written += len(words)
    return sorted(steps, key=lambda step: step.source)


def _tree_steps(rows: list[list[int]], targets: Ragged) -> list[Step]:
    """`rows` has each rule before its children, which are in source order."""
    symbols: list[list[int]] = [
        [] if row[STEP_RULE] in (BEGIN_RULE, END_RULE) else targets[row[STEP_RULE]].tolist() for row in rows
    ]
    children: list[list[int]] = [[] for _ in rows]
    lengths = [0] * len(rows)
    finished: list[int] = []
    for index in reversed(range(len(rows))):
        children[index] = [finished.pop() for _ in range(rows[index][STEP_CHILDREN])]
        own = sum(symbol >= 0 for symbol in symbols[index])
        lengths[index] = own + sum(lengths[child] for child in children[index])
        finished.append(index)
    starts, depths, steps = [0] * len(rows), [0] * len(rows), []
    for index, row in enumerate(rows):
        kind, position = Kind(row[STEP_KIND]), starts[index]
        for symbol in symbols[index] or range(-1, -1 - len(children[index]), -1):
            if symbol < 0:
                child = children[index][-1 - symbol]
                starts[child], depths[child] = position, depths[index] + (kind not in JOINS)
            position += lengths[child] if symbol < 0 else 1
        if kind not in JOINS:
            name = "copy" if kind == Kind.UNKNOWN else kind.name.lower()
            steps.append(
                Step(name, depths[index], (row[STEP_START], row[STEP_END]), (starts[index], position))
            )
    return steps

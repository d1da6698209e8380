"""A chart derivation as steps, each with its source span and its target span."""

from hcmt.components.grammar.table import BEGIN_RULE, END_RULE
from hcmt.core.ragged import Ragged
from hcmt.search.chart.forest import Kind
from hcmt.search.hypotheses import STEP_CHILDREN, STEP_END, STEP_KIND, STEP_RULE, STEP_START
from hcmt.search.offers import Offers
from hcmt.search.system import Step

JOINS = (Kind.BEGIN, Kind.END, Kind.GLUE)  # they only string pieces together, from left to right


def tree_steps(rows: list[list[int]], targets: Ragged, offers: Offers | None = None) -> list[Step]:
    """`rows` has each rule before its children, which are in source order."""

    def target(rule: int) -> list[int]:
        return (
            offers.targets[rule - len(targets)] if offers and rule >= len(targets) else targets[rule]
        ).tolist()

    symbols: list[list[int]] = [
        [] if row[STEP_RULE] in (BEGIN_RULE, END_RULE) else target(row[STEP_RULE]) for row in rows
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

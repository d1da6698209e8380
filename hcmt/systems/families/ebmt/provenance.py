"""Which sentence pairs each fragment of an example-based translation was cut from."""

from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np

from hcmt.search.hypotheses import STEP_END, STEP_RULE, STEP_START
from hcmt.search.offers import NO_RULE
from hcmt.search.stack.offered import with_offers
from hcmt.systems.families.ebmt.system import ExampleSystem, fragment_lattice
from hcmt.text.segments import Segments
from hcmt.translation.memory.corrected import FROM_CORPUS
from hcmt.translation.memory.memory import Memory, Recalled
from hcmt.translation.results import Example, Fragment

SHOWN = 5  # examples of one fragment
KINDS = ("phrase", "chunks", "template")


def trace(memory: Memory, system: ExampleSystem, lines: Sequence[str]) -> list[list[Fragment]]:
    """Each line's fragments, in the order of its translation."""
    recalled = memory.recalled
    engine, division = recalled.engine, memory.divide(lines, recalled.current)
    searched = ["" if row in division.given else text for row, text in enumerate(division.texts)]
    segments = engine.codec.segment(searched, glossary=engine.glossary)
    found = _search(recalled, system, segments) if len(segments) else []
    traced = [list(chain(*found[start:stop])) for start, stop in pairwise(segments.line_offsets.tolist())]
    for row, (translation, number) in division.given.items():
        examples = (
            () if number == FROM_CORPUS else (Example(number + 1, True, *recalled.current.pairs[number]),)
        )
        traced[row] = [Fragment(division.texts[row], translation, "sentence", examples)]
    return [list(chain(*traced[start:stop])) for start, stop in pairwise(division.offsets)]


def _search(recalled: Recalled, system: ExampleSystem, segments: Segments) -> list[list[Fragment]]:
    engine = recalled.engine
    source = engine.source(segments)
    fragments = system.fragments(source)
    lattice = with_offers(fragment_lattice(source, fragments), source, system.base.feature_names)
    best, merged = system.derive_lattice(source, lattice, 1, engine.rescorer), lattice.options.merged
    written = engine.codec.write(segments, best.words, system.word_links(best))
    outputs, lengths = iter(written.output_tokens(best.words).values), lattice.options.targets.lengths

    def trained(pair: int) -> Example:
        examples, codec = system.base.examples, engine.codec
        sides = (codec.source_vocabulary, examples.source), (codec.target_vocabulary, examples.target)
        texts = (" ".join(words.decode(side.text.slice(pair, pair + 1))[0]) for words, side in sides)
        return Example(pair + 1, False, *texts)

    def describe(tokens: list[str], origins: np.ndarray, step: np.ndarray) -> Fragment:
        first, last = origins[step[STEP_START]], origins[step[STEP_END] - 1]
        option, text = step[STEP_RULE], " ".join(tokens[first : last + 1])
        written = " ".join(next(outputs) for _ in range(lengths[option]))
        if not option:
            return Fragment(text, written, "copy", ())
        option, offer = (merged.trained[option], merged.offered[option]) if merged else (option, NO_RULE)
        examples, kind = [], KINDS[0]
        if source.offers and offer != NO_RULE:
            examples += [_added(recalled, pair) for pair in _shown(source.offers.pairs[offer])]
        if option != NO_RULE:
            examples += map(trained, _shown(fragments.pairs[option - 1]))
            kind = KINDS[fragments.kinds[option - 1]]
        return Fragment(text, written, kind, tuple(examples[:SHOWN]))

    return [
        [describe(tokens, origins, step) for step in steps]
        for tokens, origins, steps in zip(
            segments.whole.tokens, segments.origins, best.best_steps(), strict=True
        )
    ]


def _shown(pairs: np.ndarray) -> list[int]:
    return list(dict.fromkeys(pairs.tolist()))[:SHOWN]


def _added(recalled: Recalled, learnt: int) -> Example:
    assert recalled.learner
    pair = recalled.learner.learnt[learnt]
    return Example((recalled.current.number_of(pair) or 0) + 1, True, *pair)

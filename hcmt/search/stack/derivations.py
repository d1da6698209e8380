"""From derivations in the stacks to their phrases, words, links and chunks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hcmt.core.compiled import tight_kernel
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.search.hypergraph import BUNDLE, NO_CHILD, RANK
from hcmt.search.hypotheses import STEP_COLUMNS, STEP_END, STEP_KIND, STEP_RULE, STEP_START
from hcmt.search.kbest import Derivations
from hcmt.search.stack.lattice import Lattice, Options
from hcmt.search.stack.stacks import OPENS_CHUNK, PHRASE_END, Stacks
from hcmt.text.vocabulary import UNKNOWN


@dataclass(frozen=True, eq=False)
class StepSpans:
    """Each hypothesis' phrases, or its chunks, in the order of their translation."""

    offsets: np.ndarray  # (hypothesis + 1,)
    starts: np.ndarray  # (span,) word positions in the sentence
    ends: np.ndarray

    @classmethod
    def of_phrases(cls, steps: Ragged) -> "StepSpans":
        return cls(steps.offsets, steps.values[:, STEP_START], steps.values[:, STEP_END])

    @classmethod
    def of_chunks(cls, steps: Ragged) -> "StepSpans":
        firsts = np.flatnonzero(steps.values[:, STEP_KIND])
        return cls(
            np.searchsorted(firsts, steps.offsets),
            np.minimum.reduceat(steps.values[:, STEP_START], firsts),
            np.maximum.reduceat(steps.values[:, STEP_END], firsts),
        )

    @cached_property
    def hypotheses(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Over each hypothesis' spans."""
        return np.bincount(self.hypotheses, values, len(self.offsets) - 1)

    def previous(self, values: np.ndarray, initial: int = 0) -> np.ndarray:
        """The value of the span translated just before."""
        shifted = np.append(initial, values)
        shifted[self.offsets] = initial
        return shifted[:-1]

    def source_ranks(self) -> np.ndarray:
        """Each span's place among its hypothesis' spans, from left to right."""
        ranks = np.empty(len(self.starts), np.int64)
        ranks[np.argsort(self.hypotheses << 32 | self.starts, kind="stable")] = np.arange(len(ranks))
        return ranks - self.offsets[self.hypotheses]


def list_steps(
    lattice: Lattice, stacks: Stacks, derivations: Derivations, options: np.ndarray
) -> tuple[Ragged, np.ndarray, np.ndarray]:
    """Each hypothesis' phrases in target order; its language model scores; and its options' summed features.

    `options` is the ranking's. A step's rule is its option, and its kind is 1 if it opens a chunk.
    """
    count, features = len(derivations.roots), lattice.options.features
    room = int((np.diff(lattice.firsts) - 1) @ np.diff(derivations.offsets))
    steps, offsets = np.zeros((room, STEP_COLUMNS), np.int32), np.full(count + 1, room)
    values, sums = np.zeros((count, stacks.chart.values.shape[1])), np.zeros((count, features.shape[1]))
    _list_steps(stacks, derivations, options, features, steps, offsets, values, sums)
    return Ragged(steps[offsets[0] :], offsets - offsets[0]), values, sums


@tight_kernel
def _list_steps(
    stacks: Stacks,
    derivations: Derivations,
    options: np.ndarray,
    features: np.ndarray,
    steps: np.ndarray,
    offsets: np.ndarray,
    values: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fills `steps` from its end, as a derivation is read from its last phrase."""
    chart, step = stacks.chart, len(steps)
    for hypothesis in range(len(derivations.roots) - 1, -1, -1):
        derivation = derivations.roots[hypothesis]
        while True:
            edge, derivation = derivations.edges[derivation], derivations.parts[derivation, 0]
            for model in range(values.shape[1]):
                values[hypothesis, model] += chart.values[edge, model]
            if derivation == NO_CHILD:
                break
            step -= 1
            option = steps[step, STEP_RULE] = options[chart.edges[edge, RANK]]
            steps[step, STEP_START], steps[step, STEP_END] = (
                chart.edges[edge, BUNDLE],
                stacks.phrases[edge, PHRASE_END],
            )
            steps[step, STEP_KIND] = stacks.phrases[edge, OPENS_CHUNK]
            for feature in range(sums.shape[1]):
                sums[hypothesis, feature] += features[option, feature]
        offsets[hypothesis] = step
        # The last edge read is at the sentence's first point.
        for later in range(step, offsets[hypothesis + 1]):
            steps[later, STEP_START] -= chart.edges[edge, BUNDLE]
            steps[later, STEP_END] -= chart.edges[edge, BUNDLE]


def spell_out(steps: Ragged, options: Options) -> Ragged:
    phrases = options.targets.take(steps.values[:, STEP_RULE])
    copied = np.repeat(-1 - steps.values[:, STEP_START], phrases.lengths)
    return Ragged(np.where(phrases.values == UNKNOWN, copied, phrases.values), phrases.offsets[steps.offsets])


def word_links(steps: Ragged, options: Options) -> Ragged:
    """Each hypothesis' (source, target) word links, int16 and sorted, from its options' own."""
    used, hypotheses = steps.values[:, STEP_RULE], steps.row_ids()
    written = offsets_of(options.targets.offsets[used + 1] - options.targets.offsets[used])
    corners = np.stack(
        [steps.values[:, STEP_START], written[:-1] - written[steps.offsets[hypotheses]]], axis=1
    )
    links = options.pattern_links.take(options.patterns[used])
    of_link = links.row_ids()
    pairs = links.values + corners[of_link]
    order = np.lexsort((pairs[:, 1], pairs[:, 0], hypotheses[of_link]))
    return Ragged(pairs[order].astype(np.int16), links.offsets[steps.offsets])

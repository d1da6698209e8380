"""What all systems on the stack decoder share. Each adds only `lattice`: its options for a batch."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hcmt.components.lm.table import stack_models
from hcmt.core.ragged import Ragged
from hcmt.core.threads import blocks
from hcmt.search.batching import LISTED_WORDS, Batcher
from hcmt.search.devices import DeviceUse
from hcmt.search.hypergraph import Ranking
from hcmt.search.hypotheses import STEP_END, STEP_RULE, STEP_START, Hypotheses
from hcmt.search.offers import with_gains
from hcmt.search.ranking import empty_ranking, rank_rules
from hcmt.search.source import Source
from hcmt.search.stack.decoder import StackDecoder
from hcmt.search.stack.derivations import StepSpans
from hcmt.search.stack.features import StackFeatures
from hcmt.search.stack.lattice import FIRST_OPTION, Lattice, Options, word_points
from hcmt.search.stack.offered import with_offers
from hcmt.search.stack.settings import WINDOW, DynamicSettings
from hcmt.search.system import Derived, SearchSetup, SecondPass, Step, System, TuningDecoder
from hcmt.search.weights import feature_set
from hcmt.search.word_order import ORDER_WEIGHTS
from hcmt.text.vocabulary import UNKNOWN

LATTICE_SENTENCES = 100
TENSOR_BYTES_A_CANDIDATE = 1_200  # of one word's stack, with its share of the moves and of the chart


class StackSystem(System):
    cpu_batch_words = 1500

    def __init__(self, layout: StackFeatures, order: int | DynamicSettings, setup: SearchSetup) -> None:
        """`order` is a distortion limit in words, or the settings of dynamic chunking."""
        self.language_models, self.search, machine = setup.language_models, setup.settings, setup.machine
        self.features = feature_set(layout.names, ORDER_WEIGHTS)
        self._pair_scorer, self._longest_jump = setup.pair_scorer, order if isinstance(order, int) else WINDOW
        self._layout, self._lms, self._threads = layout, stack_models(setup.language_models), machine.threads
        self._decoder = StackDecoder(self._lms, layout, order, self.search, machine)
        device_use = DeviceUse.of(self.search, machine, TENSOR_BYTES_A_CANDIDATE)
        self._batcher = Batcher(self._prepare, self.cpu_batch_words, machine.threads, device_use)

    @abstractmethod
    def lattice(self, source: Source) -> Lattice:
        """The options of one batch, whatever the weights. Several threads may call this at once."""

    def decode(
        self, source: Source, k: int = 1, derivations: bool = False, features: bool = True
    ) -> Hypotheses:
        return self._batcher.decode(source, k, partial(self.decode_lattice, k=k, derivations=derivations))

    def decode_lattice(self, lattice: Lattice, on_device: bool, k: int, derivations: bool) -> Hypotheses:
        """One batch. The rule of each step is an option of this lattice."""
        if (merged := lattice.options.merged) is None:
            return self._decoder.decode(
                lattice, on_device, self._ranking(lattice), self.weights, k, derivations
            )
        ranking = merged.ranking(self._lms, self._layout.rule_weights(self.weights))
        found = self._decoder.decode(lattice, on_device, ranking, self.weights, k, True)
        return with_gains(found, merged.gains, self.features.names, self.weights)

    def derive(self, source: Source, k: int, second_pass: SecondPass | None) -> Derived:
        """A step names an option of its lattice, and some systems make new options for each lattice."""
        parts, steps = [], []
        listed = max(k, second_pass.depth if second_pass else 1) * int(source.words.lengths.max(initial=1))
        for start, stop in blocks(len(source), min(LISTED_WORDS // listed + 1, LATTICE_SENTENCES)):
            part = source.take(np.arange(start, stop))
            lattice = self._prepare(part)
            parts.append(self.derive_lattice(part, lattice, k, second_pass))
            steps += [
                _phrase_steps(rows, lattice.options.targets) for rows in parts[-1].best_steps().tolist()
            ]
        hypotheses = Hypotheses.concatenate(parts)
        return Derived(hypotheses, self.word_links(hypotheses), steps)

    def derive_lattice(
        self, source: Source, lattice: Lattice, k: int, second_pass: SecondPass | None
    ) -> Hypotheses:
        def decode(part: Source, on_device: bool) -> Hypotheses:
            own = lattice if part is source else self._prepare(part)
            return self.decode_lattice(own, on_device, second_pass.depth if second_pass else k, True)

        found = self._batcher.placed(source, decode)
        return second_pass(source, found, self.word_links(found), k) if second_pass else found

    def tuning_decoder(self, source: Source) -> TuningDecoder:
        """Makes the lattices once; each call then ranks only the options that they use."""
        lattices = self._batcher.prepare_all(source, keep=lambda lattice: lattice)
        sides = _used_sides(list(lattices.values()))

        def decode(weights: np.ndarray, k: int) -> Hypotheses:
            weights = np.array(weights, np.float64)
            rankings = {options: self._rank(options, used, weights) for options, used in sides.items()}

            def search(lattice: Lattice, on_device: bool) -> Hypotheses:
                ranking = rankings.get(lattice.options) or self._rank_used(lattice, weights)
                return self._decoder.decode(lattice, on_device, ranking, weights, k, False)

            return self._batcher.decode(source, k, search, lattices)

        return decode

    def word_links(self, hypotheses: Hypotheses) -> Ragged:
        assert hypotheses.links is not None, "decode with derivations=True"
        return hypotheses.links

    def segmentation(self, source: Source, hypotheses: Hypotheses) -> np.ndarray:
        """For each source word, whether it opens a phrase in its sentence's best derivation."""
        return first_words(source, StepSpans.of_phrases(hypotheses.best_steps()))

    def _prepare(self, source: Source) -> Lattice:
        lattice = with_offers(self.lattice(source), source, self._layout.option_features)
        if not self._pair_scorer:
            return lattice
        # A phrase that skips a word ends within the longest jump of it.
        scores = self._pair_scorer(source, max(self._longest_jump, lattice.spans.shape[1]) - 1)
        by_point = np.zeros((len(lattice.copies), *scores.shape[1:]), np.float32)
        by_point[word_points(source.words)] = scores
        return replace(lattice, pair_scores=by_point)

    def _ranking(self, lattice: Lattice) -> Ranking:
        return self._rank_used(lattice, self.weights)

    def _rank_used(self, lattice: Lattice, weights: np.ndarray) -> Ranking:
        return self._rank(lattice.options, _used_sides([lattice])[lattice.options], weights)

    def _rank(self, options: Options, sides: np.ndarray, weights: np.ndarray) -> Ranking:
        ranking = empty_ranking(options)
        rank_rules(options, self._lms, self._layout.rule_weights(weights), sides, ranking, self._threads)
        return ranking


def first_words(source: Source, spans: StepSpans) -> np.ndarray:
    """(word,) bool, given the spans of one hypothesis for each sentence."""
    opens = np.zeros(len(source.copies), bool)
    opens[source.words.offsets[spans.hypotheses] + spans.starts] = True
    return opens


def _used_sides(lattices: Sequence[Lattice]) -> dict[Options, np.ndarray]:
    """The distinct ranges that the lattices use, of each set of options."""
    parts: dict[Options, list[np.ndarray]] = {}
    for lattice in lattices:
        parts.setdefault(lattice.options, []).append(lattice.sides())
    merged = {options: np.concatenate(sides) for options, sides in parts.items()}
    return {
        options: sides[np.unique(sides[:, FIRST_OPTION], return_index=True)[1]]
        for options, sides in merged.items()
    }


def _phrase_steps(rows: list[list[int]], targets: Ragged) -> list[Step]:
    steps, written = [], 0
    for row in rows:
        words = targets[row[STEP_RULE]].tolist()
        spans = (row[STEP_START], row[STEP_END]), (written, written + len(words))
        steps.append(Step("copy" if words == [UNKNOWN] else "phrase", 0, *spans))
        written += len(words)
    return sorted(steps, key=lambda step: step.source)

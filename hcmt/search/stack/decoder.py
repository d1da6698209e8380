"""One batch through the stack decoder: from a lattice and weights to hypotheses."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from hcmt.components.lm.table import LmTables
from hcmt.core.machine import Machine
from hcmt.search.hypergraph import Ranking, Targets
from hcmt.search.hypotheses import Hypotheses
from hcmt.search.kbest import Spelling, best_derivations, copy_identities, k_best_derivations
from hcmt.search.settings import SearchSettings
from hcmt.search.stack.compiled.search import CompiledSearch
from hcmt.search.stack.derivations import list_steps, spell_out, word_links
from hcmt.search.stack.features import ORIENTATIONS, StackFeatures, place_features
from hcmt.search.stack.lattice import OPTION_COUNT, Lattice
from hcmt.search.stack.order import order_features, rank_by_span
from hcmt.search.stack.priced import PricedLattice
from hcmt.search.stack.pricing import find_copy_gains, price
from hcmt.search.stack.settings import DynamicSettings
from hcmt.search.stack.stacks import Limits, OptionScorer, Stacks
from hcmt.search.weights import language_model_nat
from hcmt.search.workspace import Workspace

WIDEST_THRESHOLD = 1e9  # in model score; below the loss that stands for a marking that does not exist


class Search(Protocol):
    def __call__(self, priced: PricedLattice, scorer: OptionScorer, limits: Limits) -> Stacks: ...


class StackDecoder:
    def __init__(
        self,
        lms: LmTables,
        features: StackFeatures,
        order: int | DynamicSettings,
        settings: SearchSettings,
        machine: Machine,
    ) -> None:
        """`order` is a distortion limit in words, or the settings of dynamic chunking."""
        self._lms, self._features, self._order, self._settings = lms, features, order, settings
        self._workspace, self._threads = Workspace(), machine.threads
        self._searches: dict[bool, Search] = {False: CompiledSearch(lms)}  # by `on_device`
        if settings.on_tensors(machine.device):
            from hcmt.search.stack.tensor.search import TensorSearch  # torch takes a second to import

            self._searches[True] = TensorSearch(lms, machine.device)

    def decode(
        self,
        lattice: Lattice,
        on_device: bool,
        ranking: Ranking,
        weights: np.ndarray,
        k: int,
        keep_steps: bool,
    ) -> Hypotheses:
        """`ranking` orders the lattice's options under these weights."""
        layout, options = self._features, lattice.options
        if not len(lattice):
            return Hypotheses.of_nothing(len(weights))
        lm_weights, rule_limit = layout.lm_weights(weights), self._settings.rule_limit
        place_weights = layout.place_weights(weights)
        if lattice.pair_scores is not None:
            spans, ranking = rank_by_span(lattice, ranking, place_weights.order, rule_limit)
            lattice = replace(lattice, spans=spans)
        copy_gains = find_copy_gains(lattice.spans, lattice.copies, self._lms, lm_weights)
        tried = replace(lattice, spans=lattice.spans.copy())
        tried.spans[:, :, OPTION_COUNT] = lattice.spans[:, :, OPTION_COUNT].clip(max=rule_limit)
        priced = price(tried, ranking, copy_gains, place_weights, self._order, self._workspace)
        scorer = OptionScorer(
            Targets(options.targets.values, options.targets.offsets),
            ranking,
            options.orientations,
            layout.select(weights, ORIENTATIONS).astype(np.float32),
            lm_weights.astype(np.float32),
        )
        stacks = self._searches[on_device](priced, scorer, self._limits(weights, k))
        if k == 1:
            derivations = best_derivations(stacks.chart)
        else:
            spelling = Spelling(
                ranking.rules, scorer.targets, copy_identities(lattice.copies), child_first=True
            )
            lengths = np.diff(lattice.firsts) - 1
            threads = self._threads if on_device else 1  # the CPU's threads have a batch each
            derivations = k_best_derivations(stacks.chart, spelling, k, lengths, self._workspace, threads)
        steps, lm_scores, option_features = list_steps(lattice, stacks, derivations, ranking.rules)
        words = spell_out(steps, options)
        sentences = np.repeat(np.arange(len(lattice)), np.diff(derivations.offsets))
        columns = [option_features, -words.lengths, *place_features(lattice, steps, sentences)]
        if lattice.pair_scores is not None:
            columns.append(order_features(lattice, steps, sentences))
        features = np.column_stack([*columns, lm_scores])
        details = (steps, word_links(steps, options)) if keep_steps else (None, None)
        return Hypotheses(derivations.offsets, words, features, (features * weights).sum(axis=1), *details)

    def _limits(self, weights: np.ndarray, k: int) -> Limits:
        settings, nat = self._settings, language_model_nat(self._features.names, weights)
        threshold = np.float32(min(WIDEST_THRESHOLD, settings.threshold * nat))
        return Limits(settings.beam, settings.stack_candidates, threshold, all_edges=k > 1)

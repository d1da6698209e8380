"""The hierarchical systems: hiero, loose, noncohesive and tight."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hcmt.components.chunking.boundaries.spans import B, S, translation_span_tags
from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import RuleTable
from hcmt.components.lm.table import stack_models
from hcmt.core.ragged import Ragged
from hcmt.search.batching import Batcher
from hcmt.search.chart.decoder import ChartDecoder, Weighted
from hcmt.search.chart.features.span import SpanFeature
from hcmt.search.chart.features.walls import Walls
from hcmt.search.chart.forest import FIRST_RULE, RULE_COUNT, Forest
from hcmt.search.chart.layout import ChartFeatures, KindFeatures, kind_features
from hcmt.search.chart.matching import Spans, match
from hcmt.search.chart.offered import merge_forest, merged_table, renumbered
from hcmt.search.chart.parts import match_in_parts
from hcmt.search.chart.scoring import Valued
from hcmt.search.chart.settings import ChartSettings
from hcmt.search.chart.spans import (
    free_inside_chunks,
    hiero_spans,
    loose_spans,
    tight_spans,
    whole_chunks_beyond,
)
from hcmt.search.chart.spelling import word_links
from hcmt.search.chart.steps import tree_steps
from hcmt.search.devices import DeviceUse
from hcmt.search.hypergraph import Ranking
from hcmt.search.hypotheses import STEP_RULE, Hypotheses
from hcmt.search.offers import NO_RULE, with_gains
from hcmt.search.ranking import all_sides, empty_ranking, load_ranking, rank_rules, save_ranking
from hcmt.search.source import Source
from hcmt.search.system import Derived, SearchSetup, SecondPass, System, TuningDecoder
from hcmt.search.workspace import Workspace

CPU_BATCH_WORDS = 1500  # enough to make up for Python's part, and few enough to stay in the CPU's cache
TENSOR_BYTES_A_CANDIDATE = 4_000  # of one word's cell at one width, with its share of the chart


class ChartSystem(System):
    def __init__(
        self,
        table: RuleTable,
        rule_settings: RuleSettings,
        chart_settings: ChartSettings,
        setup: SearchSetup,
        span_features: Sequence[SpanFeature] = (),
        kinds: KindFeatures | None = None,
    ) -> None:
        search, machine = setup.settings, setup.machine
        self.table, self.rule_settings, self.language_models = table, rule_settings, setup.language_models
        self.search, self.span_features = search, span_features
        self._chart_settings, self._threads = chart_settings, machine.threads
        self.max_span = max(rule_settings.max_span, chart_settings.max_span)
        self._lms = stack_models(setup.language_models)
        kinds = kinds or kind_features(rule_settings.cohesion, chart_settings.joins)
        self._layout = ChartFeatures(table, kinds, span_features, setup)
        self.features = self._layout.features
        self._decoder = ChartDecoder(table, self._lms, self._layout, search, machine)
        device_use = DeviceUse.of(search, machine, TENSOR_BYTES_A_CANDIDATE)
        self._batcher = Batcher(self.prepare, CPU_BATCH_WORDS, machine.threads, device_use)
        self._workspace = Workspace()
        self._weighted: Weighted | None = None

    @property
    def weighted(self) -> Weighted:
        assert self._weighted is not None, "set or load the weights first"
        return self._weighted

    def set_weights(self, weights: np.ndarray) -> None:
        super().set_weights(weights)
        self._weighted = self._rank(weights, all_sides(self.table), empty_ranking(self.table))

    def save_weights(self, weights: np.ndarray, folder: Path) -> None:
        super().save_weights(weights, folder)
        save_ranking(folder, self.weighted.ranking)
        for feature in self.span_features:
            feature.save(folder)

    def load_weights(self, folder: Path) -> None:
        super().load_weights(folder)
        self._weighted = Weighted(self.weights, load_ranking(folder))
        for feature in self.span_features:
            feature.load(folder)

    def decode(
        self, source: Source, k: int = 1, derivations: bool = False, features: bool = True
    ) -> Hypotheses:
        if source.offers is not None:
            batcher = Batcher(
                lambda part: part, self._batcher.words, self._batcher.threads, self._batcher.device
            )
            return batcher.decode(source, k, partial(self._decode_with_offers, k=k))
        search = partial(
            self._decoder.decode, weighted=self.weighted, k=k, keep_steps=derivations, with_features=features
        )
        return self._batcher.decode(source, k, search)

    def derive(self, source: Source, k: int, second_pass: SecondPass | None) -> Derived:
        found = (
            second_pass.decode(self, source, k) if second_pass else self.decode(source, k, derivations=True)
        )
        steps = [tree_steps(rows, self.table.targets, source.offers) for rows in found.best_steps().tolist()]
        return Derived(found, self.word_links(found), steps)

    def tuning_decoder(self, source: Source) -> TuningDecoder:
        """Matches once; each call then ranks only the rules that matched."""
        batches = self._batcher.prepare_all(
            source, keep=lambda batch: batch._replace(forest=Forest(*map(np.copy, batch.forest)))
        )
        counts, ranking = np.zeros(len(self.table), np.int32), empty_ranking(self.table)
        for batch in batches.values():
            counts[batch.forest.bundles[:, FIRST_RULE]] = batch.forest.bundles[:, RULE_COUNT]
        firsts = np.flatnonzero(counts)
        sides = np.stack([firsts, counts[firsts]], axis=1).astype(np.int32)

        def decode(weights: np.ndarray, k: int) -> Hypotheses:
            weighted = self._rank(weights, sides, ranking)
            search = partial(self._decoder.decode, weighted=weighted, k=k, keep_steps=False)
            return self._batcher.decode(source, k, search, batches)

        return decode

    def prepare(self, source: Source) -> Valued:
        """The forest of one batch, valid until this thread's next."""
        return self._layout.value(source, self._match(source))

    def word_links(self, hypotheses: Hypotheses) -> Ragged:
        assert hypotheses.steps is not None, "decode with derivations=True"
        return word_links(hypotheses.steps, self.table) if hypotheses.links is None else hypotheses.links

    def segmentation(self, source: Source, hypotheses: Hypotheses) -> np.ndarray:
        """For each source word, whether it opens a translation span in its sentence's best derivation."""
        tags = translation_span_tags(source.words, self.word_links(hypotheses.best()))
        return (tags == B) | (tags == S)

    def _match(self, source: Source) -> Forest:
        return match_in_parts(self._match_part, source, self._threads)

    def _match_part(self, source: Source) -> Forest:
        spans = self._spans(source)
        for feature in (*self.span_features, Walls()):
            spans = feature.restrict(source, spans)
        return match(self.table, source, spans, self._workspace)

    def _decode_with_offers(self, source: Source, on_device: bool, k: int) -> Hypotheses:
        """One batch. In the steps, the offers are numbered after the table's rules."""
        assert source.offers is not None
        ranking, limit = self.weighted.ranking, self.search.rule_limit
        forest, merged = merge_forest(self._match(source), self.table, ranking, limit, source.offers)
        table = merged_table(self.table, merged, source.offers)
        batch = renumbered(self._layout.value(source, forest), merged, table)
        weighted = Weighted(self.weights, merged.ranking(self._lms, self._layout.rule_weights(self.weights)))
        found = self._decoder.with_table(table).decode(batch, on_device, weighted, k, True)
        found = with_gains(found, merged.gains, self.features.names, self.weights)
        assert found.steps is not None
        links, rules = word_links(found.steps, table), found.steps.values[:, STEP_RULE]
        offered = merged.offered[rules]
        rules[:] = np.where(offered == NO_RULE, merged.trained[rules], len(self.table) + offered)
        return replace(found, links=links)

    def _spans(self, source: Source) -> Spans:
        rules, chart = self.rule_settings, self._chart_settings
        soft, chunks = rules.labels == "soft", source.chunks
        if rules.cohesion == "none":
            spans = hiero_spans(source.words, self.max_span)
        elif rules.cohesion == "slots":
            assert chunks is not None
            spans = loose_spans(chunks, self.max_span, soft, chart.partial_chunks, chart.joins)
        else:
            assert chunks is not None
            spans = tight_spans(chunks, self.max_span, soft, chart.default_rules == "unmatched")
        if chart.inside_chunks and rules.cohesion != "none" and chunks is not None:
            spans = free_inside_chunks(spans, chunks)
        return spans if chunks is None else whole_chunks_beyond(rules.max_span, spans, chunks)

    def _rank(self, weights: np.ndarray, sides: np.ndarray, ranking: Ranking) -> Weighted:
        weights = np.array(weights, np.float64)
        rank_rules(self.table, self._lms, self._layout.rule_weights(weights), sides, ranking, self._threads)
        return Weighted(weights, Ranking(*ranking))  # a new object, so that a device's copy is renewed

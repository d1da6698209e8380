"""Tree-to-string translation: the chart system, with rules confined to the nodes of the source's parse."""

from collections.abc import Sequence

from hcmt.grammar.settings import RuleSettings
from hcmt.grammar.table import RuleTable
from hcmt.grammar.tree_settings import TreeSettings
from hcmt.lm.table import LanguageModel
from hcmt.search.chart.forest import Kind
from hcmt.search.chart.matching import Spans
from hcmt.search.chart.tree_matching import tree_spans
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from hcmt.systems.chart import ChartSystem, kind_features
from hcmt.systems.settings import ChartSettings


class TreeSystem(ChartSystem):
    def __init__(
        self,
        table: RuleTable,
        tree_settings: TreeSettings,
        chart_settings: ChartSettings,
        language_models: Sequence[LanguageModel],
        search: SearchSettings,
        *,
        device: str = "cpu",
        threads: int = 1,
        memory: int = 1 << 30,
    ) -> None:
        """Sources need trees, numbered by the labels of those that the table was extracted from."""
        kinds = {**kind_features("none"), "default_rules": {Kind.DEFAULT: 1.0}}
        if tree_settings.phrases != "all":
            del kinds["glue"]  # it would count 1 in every derivation
        # Rules and nonterminals both cover whole constituents, as they cover whole chunks when tight.
        super().__init__(
            table, RuleSettings(cohesion="rules"), chart_settings, language_models, search,
            device=device, threads=threads, memory=memory, kinds=kinds,
        )  # fmt: skip
        self._tree_settings = tree_settings

    def _spans(self, source: Source) -> Spans:
        assert source.trees is not None
        soft_labels = "label_mismatch" in self.table.feature_names
        unmatched_only = self._chart_settings.default_rules == "unmatched"
        return tree_spans(source.trees, self._tree_settings, soft_labels, unmatched_only)

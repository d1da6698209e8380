"""Tree-to-string translation: the chart system, with rules confined to the nodes of the source's parse."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import RuleTable
from hcmt.components.grammar.tree_settings import TreeSettings
from hcmt.components.parsing.given import GivenTrees
from hcmt.components.parsing.reading import read_line_trees
from hcmt.core.errors import HcmtError
from hcmt.core.machine import Machine
from hcmt.core.storage import load_json
from hcmt.search.chart.forest import Kind
from hcmt.search.chart.layout import kind_features
from hcmt.search.chart.matching import Spans
from hcmt.search.chart.settings import ChartSettings
from hcmt.search.chart.system import ChartSystem
from hcmt.search.chart.tree_matching import tree_spans
from hcmt.search.source import Source
from hcmt.search.system import SearchSetup
from hcmt.systems.analysis import SourceAnalyzer, load_parser
from hcmt.systems.config.schema import Config
from hcmt.systems.parts import load_search_setup
from hcmt.text.codec import TextCodec
from hcmt.text.formats.lines import read_lines
from hcmt.text.settings import TextSettings
from hcmt.translation.engine import Annotator, Engine
from hcmt.translation.results import PLAIN, Wanted

IMPORTED = False

LABELS = "labels"  # the file, beside the rule table, of the names by which its trees were numbered


class TreeSystem(ChartSystem):
    def __init__(
        self,
        table: RuleTable,
        tree_settings: TreeSettings,
        chart_settings: ChartSettings,
        setup: SearchSetup,
    ) -> None:
        """Sources need trees, numbered by the labels of those that the table was extracted from."""
        kinds = {**kind_features("none"), "default_rules": {Kind.DEFAULT: 1.0}}
        if tree_settings.phrases != "all":
            del kinds["glue"]  # it would count 1 in every derivation
        # Rules and nonterminals both cover whole constituents, as they cover whole chunks when tight.
        super().__init__(table, RuleSettings(cohesion="rules"), chart_settings, setup, kinds=kinds)
        self._tree_settings = tree_settings

    def _spans(self, source: Source) -> Spans:
        assert source.trees is not None
        soft_labels = "label_mismatch" in self.table.feature_names
        unmatched_only = self._chart_settings.default_rules == "unmatched"
        return tree_spans(source.trees, self._tree_settings, soft_labels, unmatched_only)


@dataclass(frozen=True, eq=False)
class _GivenTreesEngine(Engine):
    """It can translate only the sentences that have trees, and so warms up on one of those."""

    example: str = ""

    def warm_up(self, wanted: Wanted = PLAIN) -> None:
        self.translate([self.example], wanted)


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    codec, labels = TextCodec.load(parts["corpus"]), tuple(load_json(parts["rules"], LABELS))
    given = _given_trees(parts, config, codec)
    if given and config.glossary:
        raise HcmtError(
            "a glossary makes each term one word, which your own trees do not: leave out glossary="
        )
    parse = given.find if given else load_parser(parts, machine)
    setup = load_search_setup(parts, config, machine)
    system = TreeSystem(RuleTable.load(parts["rules"]), config.tree, config.chart, setup)

    def annotate(tokens: list[list[str]], source: Source) -> Source:
        return replace(source, trees=parse(tokens).relabelled(labels))

    annotators: list[Annotator] = [annotate, SourceAnalyzer(parts, machine)]
    if given:
        return _GivenTreesEngine(codec, system, annotators, example=next(iter(given.sentences), ""))
    return Engine(codec, system, annotators)


def _given_trees(parts: Mapping[str, Path], config: Config, codec: TextCodec) -> GivenTrees | None:
    if config.tree.input is None:
        return GivenTrees.load(parts["dev_trees"]) if "dev_trees" in parts else None
    check_tokenized(config)
    check_whole_words(codec.settings)
    sentences = None
    if config.input not in (None, "-") and Path(config.input).is_file():  # a pipe cannot be read twice
        lines = list(read_lines(Path(config.input), config.encoding, "encoding", [config.corpus.source]))
        sentences = codec.segment(lines, split=False).tokens
    return GivenTrees.of(read_line_trees(Path(config.tree.input), sentences, config.encoding, "encoding"))


def check_tokenized(config: Config) -> None:
    if not config.corpus.tokenized:
        raise HcmtError("your own trees need text cut into their words: train with corpus.tokenized=true")


def check_whole_words(settings: TextSettings) -> None:
    if settings.cuts_words:
        raise HcmtError(
            "your own trees have whole words, but this model would cut some into parts: "
            "train with corpus.compounds=keep corpus.back_off=copy"
        )

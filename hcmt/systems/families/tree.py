"""Tree-to-string translation: the chart system, with rules confined to the nodes of the source's parse."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hcmt.components.grammar.settings import RuleSettings
from hcmt.components.grammar.table import RuleTable
from hcmt.components.grammar.tree_settings import TreeSettings
from hcmt.components.lm.table import LanguageModel
from hcmt.components.parsing.given import GivenTrees
from hcmt.components.parsing.reading import read_line_trees
from hcmt.core.errors import HcmtError
from hcmt.core.machine import Machine
from hcmt.core.model_folder.stages import Stage
from hcmt.core.storage import load_json
from hcmt.search.chart.forest import Kind
from hcmt.search.chart.layout import kind_features
from hcmt.search.chart.matching import Spans
from hcmt.search.chart.order import word_order
from hcmt.search.chart.settings import ChartSettings
from hcmt.search.chart.system import ChartSystem
from hcmt.search.chart.tree_matching import tree_spans
from hcmt.search.settings import SearchSettings
from hcmt.search.source import Source
from hcmt.search.word_order import PairScorer
from hcmt.systems.config.schema import Config
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages import trees
from hcmt.systems.training.stages.alignment import alignment_stage
from hcmt.systems.training.stages.lm import language_model_stages, load_language_models
from hcmt.systems.training.stages.order import load_pair_scorer, order_annotators, order_parts
from hcmt.systems.training.stages.text import corpus_stage
from hcmt.systems.training.stages.weights import weights_stage
from hcmt.text.codec import TextCodec
from hcmt.text.formats.lines import read_lines
from hcmt.translation.engine import Engine
from hcmt.translation.results import PLAIN, Wanted

IMPORTED = False


class TreeSystem(ChartSystem):
    def __init__(
        self,
        table: RuleTable,
        tree_settings: TreeSettings,
        chart_settings: ChartSettings,
        language_models: Sequence[LanguageModel],
        search: SearchSettings,
        *,
        pair_scorer: PairScorer | None = None,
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
            span_features=word_order(pair_scorer), device=device, threads=threads, memory=memory, kinds=kinds,
        )  # fmt: skip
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


def plan(run: Run) -> dict[str, Stage]:
    config = run.config
    _check(config)
    if config.tree.train is None:
        analysis, parsed = trees.parser_parts(run), trees.parsed_corpus_stage(run)
    else:
        analysis, parsed = {"dev_trees": trees.own_dev_stage(run)}, trees.own_corpus_stage(run)
    parts = {"corpus": corpus_stage(run), **analysis, "alignment": alignment_stage(run)}
    parts |= {**language_model_stages(run), "rules": trees.tree_rules_stage(run, parsed)}
    parts |= order_parts(run)
    settings = {"chart.default_rules": config.chart.default_rules}
    return parts | {"weights": weights_stage(run, parts, assemble, settings)}


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    codec, labels = TextCodec.load(parts["corpus"]), tuple(load_json(parts["rules"], trees.LABELS))
    given = _given_trees(parts, config, codec)
    if given and config.glossary:
        raise HcmtError(
            "a glossary makes each term one word, which your own trees do not: leave out glossary="
        )
    parse = given.find if given else trees.load_parser(parts, machine)
    system = TreeSystem(
        RuleTable.load(parts["rules"]), config.tree, config.chart, load_language_models(parts), config.search,
        pair_scorer=load_pair_scorer(parts),
        device=machine.device, threads=machine.threads, memory=machine.memory,
    )  # fmt: skip

    def annotate(tokens: list[list[str]], source: Source) -> Source:
        return replace(source, trees=parse(tokens).relabelled(labels))

    annotators = [annotate, *order_annotators(parts, machine)]
    if given:
        return _GivenTreesEngine(codec, system, annotators, example=next(iter(given.sentences), ""))
    return Engine(codec, system, annotators)


def _given_trees(parts: Mapping[str, Path], config: Config, codec: TextCodec) -> GivenTrees | None:
    if config.tree.input is None:
        return GivenTrees.load(parts["dev_trees"]) if "dev_trees" in parts else None
    _check_tokenized(config)
    trees.check_whole_words(codec.settings)
    sentences = None
    if config.input not in (None, "-") and Path(config.input).is_file():  # a pipe cannot be read twice
        lines = list(read_lines(Path(config.input), config.encoding, "encoding", [config.corpus.source]))
        sentences = codec.segment(lines, split=False).tokens
    return GivenTrees.of(read_line_trees(Path(config.tree.input), sentences, config.encoding, "encoding"))


def _check(config: Config) -> None:
    from hcmt.components.grammar.tree_extraction import SHARED_SETTINGS

    idle = [
        f"rules.{name}"
        for name, default in vars(RuleSettings()).items()
        if name not in SHARED_SETTINGS and getattr(config.rules, name) != default
    ]
    idle += ["pbc"] * (config.pbc.name != "none") + ["chart.partial_chunks"] * config.chart.partial_chunks
    idle += ["chart.cohesion_features"] * config.chart.cohesion_features
    idle += ["chart.max_span"] * bool(config.chart.max_span)
    if idle:
        raise HcmtError(f"model={config.model.name} has no use for {idle[0]}: leave out {idle[0]}=")
    if config.rules.labels == "smoothed":
        raise HcmtError(f"model={config.model.name} cannot smooth labels: set rules.labels to exact or soft")
    if config.tree.input is not None:
        raise HcmtError("training has no use for tree.input=: it is for decoding")
    if config.tree.train is not None:
        _check_tokenized(config)
    elif config.tree.dev is not None:
        raise HcmtError("tree.dev goes with your own trees of the training text: set tree.train too")


def _check_tokenized(config: Config) -> None:
    if not config.corpus.tokenized:
        raise HcmtError("your own trees need text cut into their words: train with corpus.tokenized=true")

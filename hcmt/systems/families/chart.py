"""The hierarchical systems: hiero, loose, noncohesive and tight, which differ only in their settings."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.components.grammar.table import RuleTable
from hcmt.core.machine import Machine
from hcmt.core.model_folder.stages import Stage
from hcmt.search.chart.features.boundaries import HardBoundaries, SoftBoundaries
from hcmt.search.chart.features.cohesion import Cohesion
from hcmt.search.chart.features.span import SpanFeature
from hcmt.search.chart.order import word_order
from hcmt.search.chart.system import ChartSystem
from hcmt.systems.config.schema import Config
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.alignment import alignment_stage
from hcmt.systems.training.stages.annotation import SourceAnalyzer, chunking_parts
from hcmt.systems.training.stages.boundaries import phrase_boundary_parts
from hcmt.systems.training.stages.lm import language_model_stages, load_language_models
from hcmt.systems.training.stages.order import load_pair_scorer, order_parts
from hcmt.systems.training.stages.rules import rules_stage
from hcmt.systems.training.stages.text import corpus_stage
from hcmt.systems.training.stages.weights import weights_stage
from hcmt.text.codec import TextCodec
from hcmt.translation.engine import Engine

IMPORTED = False


def plan(run: Run) -> dict[str, Stage]:
    config = run.config
    parts = {"corpus": corpus_stage(run), "alignment": alignment_stage(run), **language_model_stages(run)}
    if config.rules.cohesion != "none" or config.chart.cohesion_features:
        parts |= chunking_parts(run)
    if config.pbc.name != "none":
        parts |= phrase_boundary_parts(run)
    parts |= order_parts(run)
    parts["rules"] = rules_stage(run, config.rules)
    settings = {"chart": config.chart, "pbc.name": config.pbc.name}
    return parts | {"weights": weights_stage(run, parts, assemble, settings)}


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    table, models = RuleTable.load(parts["rules"]), load_language_models(parts)
    system = ChartSystem(
        table, config.rules, config.chart, models, config.search,
        span_features=[*span_features(config, table), *word_order(load_pair_scorer(parts))],
        device=machine.device, threads=machine.threads, memory=machine.memory,
    )  # fmt: skip
    return Engine(TextCodec.load(parts["corpus"]), system, [SourceAnalyzer(parts, machine)])


def span_features(config: Config, table: RuleTable) -> list[SpanFeature]:
    features: list[SpanFeature] = []
    if config.chart.cohesion_features:
        features.append(Cohesion())
    if config.pbc.name == "soft":
        features.append(SoftBoundaries(table, max(config.rules.max_span, config.chart.max_span)))
    if config.pbc.name == "hard":
        features.append(HardBoundaries())
    return features

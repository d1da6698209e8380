"""The hierarchical systems: hiero, loose, noncohesive and tight, which differ only in their settings."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.config.schema import Config
from hcmt.core.machine import Machine
from hcmt.engine.engine import Engine
from hcmt.grammar.table import RuleTable
from hcmt.search.chart.features.boundaries import HardBoundaries, SoftBoundaries
from hcmt.search.chart.features.cohesion import Cohesion
from hcmt.search.chart.features.span import SpanFeature
from hcmt.search.chart.order import word_order
from hcmt.search.chart.system import ChartSystem
from hcmt.store.stages import Stage
from hcmt.text.codec import TextCodec
from hcmt.training.alignment import alignment_stage
from hcmt.training.annotation import SourceAnalyzer, chunking_parts
from hcmt.training.boundaries import phrase_boundary_parts
from hcmt.training.lm import language_model_stages, load_language_models
from hcmt.training.order import load_pair_scorer, order_parts
from hcmt.training.rules import rules_stage
from hcmt.training.run import Run
from hcmt.training.text import corpus_stage
from hcmt.training.weights import weights_stage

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

"""The hierarchical systems: hiero, loose, noncohesive and tight, which differ only in their settings."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.components.grammar.table import RuleTable
from hcmt.core.machine import Machine
from hcmt.search.chart.features.boundaries import HardBoundaries, SoftBoundaries
from hcmt.search.chart.features.cohesion import Cohesion
from hcmt.search.chart.features.span import SpanFeature
from hcmt.search.chart.system import ChartSystem
from hcmt.systems.analysis import SourceAnalyzer
from hcmt.systems.config.schema import Config
from hcmt.systems.parts import load_search_setup
from hcmt.text.codec import TextCodec
from hcmt.translation.engine import Engine

IMPORTED = False


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    table, setup = RuleTable.load(parts["rules"]), load_search_setup(parts, config, machine)
    system = ChartSystem(table, config.rules, config.chart, setup, span_features(config, table))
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

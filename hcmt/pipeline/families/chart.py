"""The hierarchical systems: hiero, loose, noncohesive and tight, which differ only in their settings."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.grammar.table import RuleTable
from hcmt.pipeline.config import Config
from hcmt.pipeline.engine import Engine
from hcmt.pipeline.machine import Machine
from hcmt.pipeline.recipes.alignment import alignment_stage
from hcmt.pipeline.recipes.annotation import SourceAnalyzer, chunking_parts
from hcmt.pipeline.recipes.boundaries import phrase_boundary_parts
from hcmt.pipeline.recipes.lm import language_model_stages, load_language_models
from hcmt.pipeline.recipes.rules import rules_stage
from hcmt.pipeline.recipes.text import corpus_stage
from hcmt.pipeline.recipes.weights import weights_stage
from hcmt.pipeline.run import Run
from hcmt.pipeline.stages import Stage
from hcmt.systems.chart import ChartSystem
from hcmt.text.codec import TextCodec

IMPORTED = False


def plan(run: Run) -> dict[str, Stage]:
    config = run.config
    parts = {"corpus": corpus_stage(run), "alignment": alignment_stage(run), **language_model_stages(run)}
    if config.rules.cohesion != "none" or config.chart.cohesion_features:
        parts |= chunking_parts(run)
    if config.pbc.name != "none":
        parts |= phrase_boundary_parts(run)
    parts["rules"] = rules_stage(run, config.rules)
    settings = {"chart": config.chart, "pbc.name": config.pbc.name}
    return parts | {"weights": weights_stage(run, parts, assemble, settings)}


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    table, models = RuleTable.load(parts["rules"]), load_language_models(parts)
    system = ChartSystem(
        table, config.rules, config.chart, models, config.search,
        boundaries=config.pbc.name, device=machine.device, threads=machine.threads, memory=machine.memory,
    )  # fmt: skip
    return Engine(TextCodec.load(parts["corpus"]), system, [SourceAnalyzer(parts, machine)])

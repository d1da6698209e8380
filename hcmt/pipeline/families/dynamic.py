"""Dynamic chunking: the phrase table, the chunk boundary scorer, and a search that uses both."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.chunking.boundaries.scorer import ChunkBoundaryScorer
from hcmt.grammar.table import RuleTable
from hcmt.pipeline.config import Config
from hcmt.pipeline.engine import Engine
from hcmt.pipeline.machine import Machine
from hcmt.pipeline.recipes.boundaries import chunk_boundary_stage
from hcmt.pipeline.recipes.lm import load_language_models
from hcmt.pipeline.recipes.phrases import chunk_reordering_stage, load_orientations, phrase_parts
from hcmt.pipeline.recipes.weights import weights_stage
from hcmt.pipeline.run import Run
from hcmt.pipeline.stages import Stage
from hcmt.systems.dynamic import DynamicSystem
from hcmt.text.codec import TextCodec

IMPORTED = False


def plan(run: Run) -> dict[str, Stage]:
    config = run.config
    parts = phrase_parts(run) | {"boundary": chunk_boundary_stage(run)}
    if config.dynamic.reordering != "none":
        parts["chunk_reordering"] = chunk_reordering_stage(run)
    settings = {"dynamic": config.dynamic, "phrase.reordering": config.phrase.reordering}
    return parts | {"weights": weights_stage(run, parts, assemble, settings)}


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    system = DynamicSystem(
        RuleTable.load(parts["rules"]),
        config.dynamic,
        ChunkBoundaryScorer.load(parts["boundary"]).probabilities,
        load_language_models(parts),
        config.search,
        orientations=load_orientations(parts, "reordering"),
        chunk_orientations=load_orientations(parts, "chunk_reordering"),
        device=machine.device,
        threads=machine.threads,
        memory=machine.memory,
    )
    return Engine(TextCodec.load(parts["corpus"]), system)

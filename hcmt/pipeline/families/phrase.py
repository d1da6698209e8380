"""Phrase-based translation on the stack decoder."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.grammar.table import RuleTable
from hcmt.pipeline.config import Config
from hcmt.pipeline.engine import Engine
from hcmt.pipeline.machine import Machine
from hcmt.pipeline.recipes.lm import load_language_models
from hcmt.pipeline.recipes.phrases import load_orientations, phrase_parts
from hcmt.pipeline.recipes.weights import weights_stage
from hcmt.pipeline.run import Run
from hcmt.pipeline.stages import Stage
from hcmt.systems.phrase import PhraseSystem
from hcmt.text.codec import TextCodec

IMPORTED = False


def plan(run: Run) -> dict[str, Stage]:
    parts = phrase_parts(run)
    return parts | {"weights": weights_stage(run, parts, assemble, {"phrase": run.config.phrase})}


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    system = PhraseSystem(
        RuleTable.load(parts["rules"]), config.phrase.distortion_limit, load_language_models(parts),
        config.search, orientations=load_orientations(parts, "reordering"),
        device=machine.device, threads=machine.threads, memory=machine.memory,
    )  # fmt: skip
    return Engine(TextCodec.load(parts["corpus"]), system)

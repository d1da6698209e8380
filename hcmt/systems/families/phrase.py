"""Phrase-based translation on the stack decoder."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.components.grammar.table import RuleTable
from hcmt.core.machine import Machine
from hcmt.core.model_folder.stages import Stage
from hcmt.search.stack.phrases import PhraseSystem
from hcmt.systems.config.schema import Config
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.lm import load_language_models
from hcmt.systems.training.stages.order import load_pair_scorer, order_annotators, order_parts
from hcmt.systems.training.stages.phrases import load_orientations, phrase_parts
from hcmt.systems.training.stages.weights import weights_stage
from hcmt.text.codec import TextCodec
from hcmt.translation.engine import Engine

IMPORTED = False


def plan(run: Run) -> dict[str, Stage]:
    parts = phrase_parts(run) | order_parts(run)
    return parts | {"weights": weights_stage(run, parts, assemble, {"phrase": run.config.phrase})}


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    system = PhraseSystem(
        RuleTable.load(parts["rules"]), config.phrase.distortion_limit, load_language_models(parts),
        config.search, orientations=load_orientations(parts, "reordering"),
        pair_scorer=load_pair_scorer(parts),
        device=machine.device, threads=machine.threads, memory=machine.memory,
    )  # fmt: skip
    return Engine(TextCodec.load(parts["corpus"]), system, order_annotators(parts, machine))

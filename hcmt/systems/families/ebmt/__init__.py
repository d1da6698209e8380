"""Example-based translation, with or without chunks."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.core.machine import Machine
from hcmt.core.model_folder.stages import Stage
from hcmt.systems.config.schema import Config
from hcmt.systems.families.ebmt.system import ExampleSystem
from hcmt.systems.training.run import Run
from hcmt.systems.training.stages.alignment import alignment_stage
from hcmt.systems.training.stages.annotation import SourceAnalyzer
from hcmt.systems.training.stages.examples import chunk_pair_parts, examples_stage, load_example_base
from hcmt.systems.training.stages.lm import language_model_stages, load_language_models
from hcmt.systems.training.stages.order import load_pair_scorer, order_parts
from hcmt.systems.training.stages.text import corpus_stage
from hcmt.systems.training.stages.weights import weights_stage
from hcmt.text.corpus import Corpus
from hcmt.translation.engine import Engine

IMPORTED = False


def plan(run: Run) -> dict[str, Stage]:
    config = run.config
    if config.pbc.name != "none" or config.phrase.reordering != "none":
        raise HcmtError(
            f"model={config.model.name} takes neither pbc= nor phrase.reordering=: leave out both"
        )
    parts = {"corpus": corpus_stage(run), "alignment": alignment_stage(run), **language_model_stages(run)}
    parts["examples"] = examples_stage(run)
    if config.ebmt.chunks:
        parts |= chunk_pair_parts(run)
    parts |= order_parts(run, use_treebank=config.ebmt.treebank_side == "source")
    settings = {"ebmt": config.ebmt, "phrase.distortion_limit": config.phrase.distortion_limit}
    return parts | {"weights": weights_stage(run, parts, assemble, settings)}


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    corpus = Corpus.load(parts["corpus"])
    models = load_language_models(parts)
    system = ExampleSystem(
        load_example_base(parts, corpus, config.ebmt), config.phrase.distortion_limit, models, config.search,
        pair_scorer=load_pair_scorer(parts),
        device=machine.device, threads=machine.threads, memory=machine.memory,
    )  # fmt: skip
    annotators = [SourceAnalyzer(parts, machine)] if config.ebmt.chunks or "order" in parts else []
    return Engine(corpus.codec, system, annotators)

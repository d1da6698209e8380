"""Example-based translation, with or without chunks, and its translation memory."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.pipeline.config import Config
from hcmt.pipeline.engine import Engine
from hcmt.pipeline.machine import Machine
from hcmt.pipeline.memory import ExampleEngine
from hcmt.pipeline.recipes.alignment import ALIGNER, alignment_stage
from hcmt.pipeline.recipes.annotation import SourceAnalyzer
from hcmt.pipeline.recipes.examples import chunk_pair_parts, examples_stage, load_example_base
from hcmt.pipeline.recipes.lm import language_model_stages, load_language_models
from hcmt.pipeline.recipes.text import corpus_stage
from hcmt.pipeline.recipes.weights import weights_stage
from hcmt.pipeline.run import Run
from hcmt.pipeline.stages import Stage
from hcmt.systems.ebmt import ExampleSystem
from hcmt.text.corpus import Corpus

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
    settings = {"ebmt": config.ebmt, "phrase.distortion_limit": config.phrase.distortion_limit}
    return parts | {"weights": weights_stage(run, parts, assemble, settings)}


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    corpus = Corpus.load(parts["corpus"])
    words = len(corpus.codec.target_vocabulary)  # the ids after these go to the new words of added pairs
    models = [replace(model, word_map=model.word_map[:words]) for model in load_language_models(parts)]
    system = ExampleSystem(
        load_example_base(parts, corpus, config.ebmt), config.phrase.distortion_limit, models, config.search,
        device=machine.device, threads=machine.threads, memory=machine.memory,
    )  # fmt: skip
    annotators = [SourceAnalyzer(parts, machine)] if config.ebmt.chunks else []
    return ExampleEngine(
        corpus.codec, system, annotators, trained=corpus.codec, aligner=parts["alignment"] / ALIGNER
    )

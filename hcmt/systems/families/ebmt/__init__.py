"""Example-based translation, with or without chunks."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.components.alignment.links import load_links
from hcmt.components.ebmt.chunk_pairs import ChunkPairs
from hcmt.components.ebmt.dictionary import Dictionary
from hcmt.components.ebmt.examples import Examples
from hcmt.components.ebmt.fragments import ExampleBase
from hcmt.components.ebmt.settings import EbmtSettings
from hcmt.core.machine import Machine
from hcmt.systems.analysis import SourceAnalyzer
from hcmt.systems.config.schema import Config
from hcmt.systems.families.ebmt.system import ExampleSystem
from hcmt.systems.parts import load_search_setup
from hcmt.text.corpus import Corpus
from hcmt.translation.engine import Engine

IMPORTED = False


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    corpus, setup = Corpus.load(parts["corpus"]), load_search_setup(parts, config, machine)
    system = ExampleSystem(
        load_example_base(parts, corpus, config.ebmt), config.phrase.distortion_limit, setup
    )
    return Engine(corpus.codec, system, [SourceAnalyzer(parts, machine)])


def load_example_base(parts: Mapping[str, Path], corpus: Corpus, settings: EbmtSettings) -> ExampleBase:
    examples = Examples.load(parts["examples"], corpus.source, corpus.target, load_links(parts["alignment"]))
    chunk_pairs = ChunkPairs.load(parts["chunk_pairs"]) if "chunk_pairs" in parts else None
    return ExampleBase(settings, Dictionary.load(parts["examples"]), examples, chunk_pairs)

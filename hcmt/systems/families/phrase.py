"""Phrase-based translation on the stack decoder."""

from collections.abc import Mapping
from pathlib import Path

from hcmt.components.grammar.reordering import load_orientations
from hcmt.components.grammar.table import RuleTable
from hcmt.core.machine import Machine
from hcmt.search.stack.phrases import PhraseSystem
from hcmt.systems.analysis import SourceAnalyzer
from hcmt.systems.config.schema import Config
from hcmt.systems.parts import load_search_setup
from hcmt.text.codec import TextCodec
from hcmt.translation.engine import Engine

IMPORTED = False


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    table, setup = RuleTable.load(parts["rules"]), load_search_setup(parts, config, machine)
    system = PhraseSystem(
        table, config.phrase.distortion_limit, setup, load_orientations(parts.get("reordering"))
    )
    return Engine(TextCodec.load(parts["corpus"]), system, [SourceAnalyzer(parts, machine)])

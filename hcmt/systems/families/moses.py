"""An existing Moses model, converted once and then opened like hcmt's own."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

from hcmt.core.machine import ONE_CORE, Machine
from hcmt.core.model_folder.stages import Stage, StageStore
from hcmt.search.source import Source
from hcmt.systems.config.schema import Config
from hcmt.systems.moses.config import read_moses_config
from hcmt.systems.moses.converted import drops_unknown_words, open_moses_model
from hcmt.systems.moses.dropping import mark_dropped
from hcmt.text.segments import Segments
from hcmt.translation.engine import Engine

IMPORTED = True


class _DroppingEngine(Engine):
    def source(self, segments: Segments) -> Source:
        """A glossary's terms are unknown words to the search, and must stay."""
        source, spellings = super().source(segments), list(chain.from_iterable(segments.tokens))
        return replace(source, words=mark_dropped(source.words, spellings, kept=list(segments.terms)))


def conversion_stage(store: StageStore, ini: Path, machine: Machine = ONE_CORE) -> Stage:
    config = read_moses_config(ini)

    def convert(folder: Path) -> None:
        from hcmt.systems.moses.importing import convert_moses_model

        convert_moses_model(config, folder, machine)

    return store.stage("moses", convert, files=dict.fromkeys([ini, *config.files]), revision=2)


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    system, codec = open_moses_model(parts["rules"], config.search, machine)
    return (_DroppingEngine if drops_unknown_words(parts["rules"]) else Engine)(codec, system)

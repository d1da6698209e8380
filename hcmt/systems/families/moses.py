"""An existing Moses model, converted once and then opened like hcmt's own."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from hcmt.core.errors import HcmtError
from hcmt.core.machine import Machine
from hcmt.core.model_folder.stages import Stage
from hcmt.search.source import Source
from hcmt.systems.config.schema import Config
from hcmt.systems.moses.dropping import mark_dropped
from hcmt.systems.moses.importing import (
    convert_moses_model,
    drops_unknown_words,
    open_moses_model,
    read_moses_config,
)
from hcmt.systems.training.run import Run
from hcmt.text.segments import Segments
from hcmt.translation.engine import Engine

IMPORTED = True


class _DroppingEngine(Engine):
    def source(self, segments: Segments) -> Source:
        """A glossary's terms are unknown words to the search, and must stay."""
        source, spellings = super().source(segments), list(chain.from_iterable(segments.tokens))
        return replace(source, words=mark_dropped(source.words, spellings, kept=list(segments.terms)))


def plan(run: Run) -> dict[str, Stage]:
    if run.config.model.ini is None:
        raise HcmtError("model=moses needs the Moses configuration file: add model.ini=path/to/moses.ini")
    if run.config.pbc.name != "none":
        raise HcmtError("pbc needs a corpus to learn from, and model=moses has none: leave out pbc=")
    if run.config.neural.models or run.config.rescoring.mbr:
        raise HcmtError(
            "rescoring needs a corpus to learn from, and model=moses has none: "
            "leave out preset=, neural.models= and rescoring.mbr="
        )
    ini = Path(run.config.model.ini)
    moses = read_moses_config(ini)
    files = dict.fromkeys([ini, *moses.files])
    convert = partial(convert_moses_model, moses, threads=run.machine.threads, memory=run.machine.memory)
    return {"rules": run.store.stage("moses", convert, files=files, revision=2)}


def assemble(parts: Mapping[str, Path], config: Config, machine: Machine) -> Engine:
    system, codec = open_moses_model(
        parts["rules"], config.search, device=machine.device, threads=machine.threads, memory=machine.memory
    )
    return (_DroppingEngine if drops_unknown_words(parts["rules"]) else Engine)(codec, system)

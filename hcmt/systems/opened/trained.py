"""A record of a model folder, opened as it was trained."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path

from hcmt.components.alignment.links import load_links
from hcmt.components.transliteration.model import with_transliteration
from hcmt.core.files import json_digest
from hcmt.core.machine import Machine
from hcmt.core.model_folder.folder import ModelFolder, Record
from hcmt.core.storage import load_ragged
from hcmt.ranking.rescoring.rescorer import Ensemble, Rescorer
from hcmt.systems.config.schema import Config
from hcmt.systems.families import load_family
from hcmt.systems.parts import load_aligner, numbered
from hcmt.translation.engine import Engine
from hcmt.translation.inspection.omissions import Usage
from hcmt.translation.memory.memory import Memory
from hcmt.translation.memory.stored import StoredSentences


class Parts(Mapping[str, Path]):
    """A record's stage folders by role. Each is checked when first asked for."""

    def __init__(self, folder: ModelFolder, record: Record) -> None:
        self._folder, self._names = folder, record.parts
        self._checked: dict[str, Path] = {}

    def __getitem__(self, role: str) -> Path:
        if role not in self._checked:
            self._checked[role] = self._folder.open_stage(self._names[role])
        return self._checked[role]

    def __contains__(self, role: object) -> bool:
        return role in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(frozen=True, eq=False)
class Trained:
    config: Config  # as it was trained, but for the settings of this run and the decoding settings chosen
    folder: ModelFolder
    record: Record

    @cached_property
    def parts(self) -> Parts:
        return Parts(self.folder, self.record)

    @cached_property
    def machine(self) -> Machine:
        return Machine.of(self.config.device, self.config.threads, self.config.memory)

    def open_memory(self) -> Memory:
        """The engine with its stored translations.

        All is mapped into memory now, as training the folder again deletes the files.
        """
        config, parts = self.config, self.parts
        sentences = StoredSentences.load(parts["stored"]) if config.stored and "stored" in parts else None
        # It is named like a stage, so that training clears it away.
        cache = (
            self.folder.stages
            / f"learnt-{json_digest([import_module('hcmt').__version__, self.record.parts])[:16]}"
        )
        return Memory(self.open(), load_aligner(parts), sentences, config.stored, cache)

    def open(self) -> Engine:
        engine = load_family(self.config.model.family).assemble(self.parts, self.config, self.machine)
        if "weights" in self.parts:
            engine.system.load_weights(self.parts["weights"])
        if "rescoring" in self.parts:
            ensemble = Ensemble.load(numbered(self.parts, "neural"), self.machine)
            rescorer = Rescorer.load(self.parts["rescoring"], ensemble, self.config.rescoring.k_best)
            engine = replace(engine, rescorer=rescorer)
        if "transliteration" in self.parts and self.config.transliterate:
            engine = replace(engine, codec=with_transliteration(engine.codec, self.parts["transliteration"]))
        engine = replace(engine, amounts=self.config.amounts, names=self.config.names, usage=self._usage())
        if self.config.glossary:
            path, corpus = Path(self.config.glossary), self.config.corpus
            glossary = engine.codec.read_glossary(path, corpus.source, corpus.target, self.config.encoding)
            engine = replace(engine, glossary=glossary)
        return engine

    def _usage(self) -> Usage | None:
        if "alignment" not in self.parts:
            return None
        sides = (load_ragged(self.parts["corpus"], side) for side in ("source", "target"))
        return Usage(next(sides), next(sides), load_links(self.parts["alignment"]))

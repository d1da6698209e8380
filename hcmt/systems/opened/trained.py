"""A record of a model folder, opened as it was trained."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path

from hcmt.components.alignment.links import AlignedText, load_links
from hcmt.core.files import json_digest
from hcmt.core.machine import Machine
from hcmt.core.model_folder.folder import ModelFolder, Record
from hcmt.core.model_folder.manifest import read_manifest
from hcmt.core.storage import load_ragged
from hcmt.ranking.rescoring.rescorer import Ensemble, Rescorer
from hcmt.systems.config.schema import Config
from hcmt.systems.families import load_family
from hcmt.systems.parts import load_aligner, numbered
from hcmt.text.codec import TextCodec
from hcmt.translation.engine import Engine
from hcmt.translation.inspection.estimation import Estimator
from hcmt.translation.meaning.usage import Usage
from hcmt.translation.memory.index import ExampleIndex
from hcmt.translation.memory.linking import LinkedExamples
from hcmt.translation.memory.memory import Memory
from hcmt.translation.memory.near import NearMatches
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
        engine, aligner = self.open(), load_aligner(parts)
        near = NearMatches(engine, aligner, *self._examples()) if config.stored else None
        return Memory(engine, aligner, sentences, near, cache)

    def _examples(self) -> tuple[ExampleIndex | None, bool, LinkedExamples | None]:
        """The corpus's index, which older folders lack; whether its close matches are worth following; and
        its linked pairs, if it is small."""
        roles = [role for role in ("stored", "weights", "rescoring") if role in self.parts]
        figures = ChainMap(*(read_manifest(self.parts[role])["figures"] for role in reversed(roles)))
        if "near_match_chrf" not in figures:
            return None, False, None
        is_linked = "linked" in self.parts and (self.parts["linked"] / "negations.npy").exists()
        linked = LinkedExamples.load(self.parts["linked"]) if is_linked else None
        is_consistent = figures["near_match_chrf"] >= figures["dev_chrf"]
        return ExampleIndex.load(self.parts["stored"]), is_consistent, linked

    def open(self) -> Engine:
        engine = open_engine(self.parts, self.config, self.machine, self.config.transliterate)
        engine = replace(engine, amounts=self.config.amounts, names=self.config.names)
        if self.config.glossary:
            path, corpus = Path(self.config.glossary), self.config.corpus
            glossary = engine.codec.read_glossary(path, corpus.source, corpus.target, self.config.encoding)
            engine = replace(engine, glossary=glossary)
        return engine


def open_engine(
    parts: Mapping[str, Path], config: Config, machine: Machine, transliterate: bool = True
) -> Engine:
    """The system that these stages make, without the choices of a decoding run."""
    engine = load_family(config.model.family).assemble(parts, config, machine)
    if "weights" in parts:
        engine.system.load_weights(parts["weights"])
    if "rescoring" in parts:
        ensemble = Ensemble.load(numbered(parts, "neural"), machine)
        engine = replace(engine, rescorer=Rescorer.load(parts["rescoring"], ensemble, config.rescoring))
    if "transliteration" in parts and transliterate:
        from hcmt.components.transliteration.model import with_transliteration

        engine = replace(engine, codec=with_transliteration(engine.codec, parts["transliteration"]))
    if "confidence" in parts and (parts["confidence"] / "terms.json").exists():
        engine = replace(engine, estimator=Estimator.load(parts["confidence"]))
    return replace(engine, usage=_usage(parts, engine.codec))


def _usage(parts: Mapping[str, Path], codec: TextCodec) -> Usage | None:
    if "usage" in parts:
        return Usage.load(parts["usage"])
    if "alignment" not in parts:
        return None
    source, target = (load_ragged(parts["corpus"], side) for side in ("source", "target"))
    return Usage.count(AlignedText(source, target, load_links(parts["alignment"])), codec)  # an older folder

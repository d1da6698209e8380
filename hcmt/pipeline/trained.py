"""Finding a system in a model folder, and opening it as it was trained."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hcmt.core.errors import HcmtError
from hcmt.pipeline import presets
from hcmt.pipeline.choices import CORPUS_IDENTITY, SYSTEM, configure, record_name, system_name
from hcmt.pipeline.commands import command, spell
from hcmt.pipeline.config import DECODING_SECTIONS, DEFAULTS, READ_KEYS, RUN_KEYS, Choices, Config
from hcmt.pipeline.families import load_family
from hcmt.pipeline.folder import ModelFolder, Record
from hcmt.pipeline.machine import Machine
from hcmt.pipeline.schema import flatten, parse

if TYPE_CHECKING:
    from hcmt.pipeline.engine import Engine

log = logging.getLogger(__name__)

VARIANT_KEYS = ("preset.name", "model.name", "pbc.name", "seed")


class NotTrainedError(HcmtError):
    pass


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

    def open(self) -> "Engine":
        engine = load_family(self.config.model.family).assemble(self.parts, self.config, self.machine)
        if "weights" in self.parts:
            engine.system.load_weights(self.parts["weights"])
        if "rescoring" in self.parts:
            from hcmt.pipeline.recipes.rescoring import with_rescoring

            engine = with_rescoring(engine, self.parts, self.config, self.machine)
        if recall := getattr(engine, "recall", None):  # a translation memory
            engine = recall(self.folder)
        if self.config.glossary:
            path, corpus = Path(self.config.glossary), self.config.corpus
            glossary = engine.codec.read_glossary(path, corpus.source, corpus.target, self.config.encoding)
            engine = replace(engine, glossary=glossary)
        return engine


def find_or_train(choices: Choices, any_corpus: bool = False) -> Trained:
    """Find the system; train it first if it is missing, and either quick to make or `any_corpus` allows."""
    config, folder = configure(choices)
    imported = load_family(config.model.family).IMPORTED
    if not (imported and config.model.ini and Path(config.model.ini).exists() and folder.is_writable()):
        try:
            return find_trained(choices)
        except NotTrainedError:
            is_sample = config.corpus.name == "sample" and config.corpus.train is None
            if not (any_corpus or imported or is_sample):
                raise
            if is_sample and not imported:
                log.info("Training on the built-in sample first, in %s", folder.path)
    from hcmt.pipeline.tasks import train

    task = {"task": "align"} if config.task.name == "align" else {}
    record = train(training_choices(choices) | task)[0].record
    return _as_trained(choices, folder, record, record_name(config))


def find_trained(choices: Choices) -> Trained:
    """The system that the choices name. For a smaller task, its own result is taken before any system's."""
    asked, folder = configure(choices)
    chosen = _chosen_keys(choices)
    name = _find_record(asked, chosen, folder)
    if name is None:
        raise _not_trained(f"{folder.path} has no trained {_variant(flatten(asked))}", choices, folder)
    folder.require_header()
    record = folder.read_record(name)
    values, its_preset = flatten(asked), _preset_of(record.settings)
    if its_preset != asked.preset.name:
        other = f"the system in {folder.path} was trained with preset={its_preset}"
        if "preset.name" in chosen:
            raise _not_trained(f"{other}, not {asked.preset.name}", choices, folder)
        log.info("Note that %s", other)
    for key in sorted(chosen & record.settings.keys()):
        if values[key] == record.settings[key] or _is_for_decoding(key):
            continue
        difference = f"{key}={spell(record.settings[key])}, not {spell(values[key])}"
        if key in record.used:
            raise _not_trained(f"the system in {folder.path} was trained with {difference}", choices, folder)
        if key in READ_KEYS:
            log.warning("the system was trained with %s", difference)
    return _as_trained(choices, folder, record, name)


def _as_trained(choices: Choices, folder: ModelFolder, record: Record, name: str) -> Trained:
    unknown = sorted(record.settings.keys() - DEFAULTS.keys())
    if unknown:
        raise HcmtError(f"{folder.record_path(name)} has {unknown[0]}, from a newer hcmt: upgrade hcmt")
    asked, chosen = flatten(configure(choices)[0]), _chosen_keys(choices)
    changed = {
        key: value
        for key, value in asked.items()
        if key in RUN_KEYS or (_is_for_decoding(key) and (key in chosen or key.partition(".")[0] in choices))
    }
    if "corpus" not in record.parts and "corpus.name" in chosen:  # an imported system fits any test set
        changed |= {key: value for key, value in asked.items() if key.startswith("corpus.")}
    return Trained(parse(Config(), record.settings | changed), folder, record)


def training_choices(choices: Choices) -> dict[str, Any]:
    """The choices without those that only concern one run of the decoder."""
    kept = {"model_dir", "device", "threads", "memory"}
    return {
        key: value
        for key, value in choices.items()
        if key in kept or not (key in ("task", "executor") or _is_for_decoding(key))
    }


def _is_for_decoding(key: str) -> bool:
    return key in RUN_KEYS or key == "corpus.test" or key.partition(".")[0] in DECODING_SECTIONS


def _chosen_keys(choices: Choices) -> set[str]:
    """An option stands for its name, and a corpus for its languages too: the rest are only its defaults."""
    given, of_preset = flatten(choices), {"preset", "preset.name"}
    named = {
        key
        for key, value in presets.expand({key: given[key] for key in given.keys() - of_preset}).items()
        if (key.endswith(".name") or key in CORPUS_IDENTITY) and value not in (None, "auto")
    }
    named = named | {"preset.name"} if of_preset & given.keys() else named - of_preset
    return named | (given.keys() & DEFAULTS.keys())


def _find_record(asked: Config, chosen: set[str], folder: ModelFolder) -> str | None:
    names = folder.record_names()
    for name in (record_name(asked), system_name(asked)):
        if name in names:
            return name
    if asked.model_dir is None:
        return None
    values, systems = flatten(asked), _systems(folder)
    fitting = {
        name: settings
        for name, settings in systems.items()
        if all(settings[key] == values[key] for key in VARIANT_KEYS if key in chosen)
    }
    if len(fitting) != 1:
        return None
    ((name, settings),) = fitting.items()
    held = {other["preset.name"] for other in systems.values()}
    if settings["preset.name"] != asked.preset.name and len(held) > 1 and "model.name" not in chosen:
        return None  # where presets stand side by side, the user must name one
    log.info("Using %s, the only such system in %s", _variant(settings), folder.path)
    return name


def _systems(folder: ModelFolder) -> dict[str, dict[str, Any]]:
    found = {
        name: folder.read_record(name).settings for name in folder.record_names() if name.startswith(SYSTEM)
    }
    return {name: settings | {"preset.name": _preset_of(settings)} for name, settings in found.items()}


def _preset_of(settings: Mapping[str, Any]) -> str:
    """Records from before there were presets show theirs only in the model's name."""
    return settings.get("preset.name", "paper" if settings["model.name"].endswith("-paper") else "default")


def _variant(settings: Mapping[str, Any]) -> str:
    """The arguments that name a system."""
    preset, name, models = settings["preset.name"], settings["model.name"], presets.options("model")
    naming = {} if preset == "default" else {"preset": preset}
    model = name.removesuffix(f"-{preset}") if naming else name
    if model in models and presets.expand(naming | {"model": model})["model.name"] == name:
        naming["model"] = model
    elif presets.expand(naming).get("model.name") != name:
        naming["model.name"] = name
    implied = DEFAULTS | presets.expand(naming)
    naming |= {
        key.removesuffix(".name"): settings[key]
        for key in ("pbc.name", "seed")
        if settings[key] != implied[key] and (key == "seed" or settings["model.family"] == "chart")
    }
    return " ".join(f"{key}={value}" for key, value in naming.items())


def _not_trained(cause: str, choices: Choices, folder: ModelFolder) -> NotTrainedError:
    held = "; ".join(map(_variant, _systems(folder).values()))
    training = training_choices(choices)
    if training.get("corpus") == "files" and "corpus.train" not in training:
        training["corpus.train"] = (folder.corpus() or {}).get("corpus.train") or "PREFIX"
    return NotTrainedError(
        f"{cause}{f' (it holds {held})' if held else ''}. To train it:\n  {command('train', training)}"
    )

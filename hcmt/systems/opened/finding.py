"""Finding the system, or the trained part, that a user's choices name in a model folder."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.folder import HEADER, ModelFolder, Record
from hcmt.core.model_folder.stages import StageStore
from hcmt.systems.config.commands import command, spell
from hcmt.systems.config.naming import SYSTEM, preset_of, record_name, system_choices, system_name
from hcmt.systems.config.parsing import parse
from hcmt.systems.config.resolve import Resolved
from hcmt.systems.config.schema import DEFAULTS, KEYS, READ_KEYS, RUN_KEYS, Choices, Config
from hcmt.systems.families import load_family
from hcmt.systems.opened.trained import Trained

log = logging.getLogger(__name__)

VARIANT_KEYS = ("preset.name", "model.name", "pbc.name", "seed")
SHARED_WITH_TRAINING = ("model_dir", "device", "threads", "memory")


class NotTrainedError(HcmtError):
    pass


def find_system(asked: Resolved) -> Trained:
    name, folder = _system_record(asked), asked.folder
    if name is None:
        raise _not_trained(f"{folder.path} has no trained {_arguments(asked.values)}", asked)
    folder.require_header()
    record = folder.read_record(name)
    if (its_preset := preset_of(record.settings)) != asked.config.preset.name:
        other = f"the system in {folder.path} was trained with preset={its_preset}"
        if "preset.name" in asked.chosen:
            raise _not_trained(f"{other}, not {asked.config.preset.name}", asked)
        log.info("Note that %s", other)
    if difference := _difference(asked, record):
        raise _not_trained(f"the system in {folder.path} was trained with {difference}", asked)
    return as_trained(asked, record)


def find_part(asked: Resolved, needs: tuple[set[str], ...]) -> Trained:
    """The first record that has one of the sets of roles: the task's own, the named system's, or any other.

    If the user names a system, that one comes first.
    """
    folder, task, config = asked.folder, asked.config.task.name, asked.config
    names, preferred = folder.record_names(), [record_name(config), system_name(config)]
    if asked.chosen & {"model.name", "preset.name"}:
        preferred.reverse()
    cause = f"{folder.path} has nothing trained for task={task}"
    for name in dict.fromkeys(name for name in [*preferred, *names] if name in names):
        record = folder.read_record(name)
        if not any(roles <= record.parts.keys() for roles in needs):
            continue
        if difference := _difference(asked, record, ignored=VARIANT_KEYS):
            cause = f"what {folder.path} has for task={task} was trained with {difference}"
            continue
        folder.require_header()
        if name not in preferred:
            log.info("Using %s of %s", name, folder.path)
        return as_trained(asked, record)
    raise _not_trained(cause, asked)


def find_unless_trainable(
    asked: Resolved, find: Callable[[Resolved], Trained] = find_system, any_corpus: bool = False
) -> Trained | None:
    """None if it is to be trained first, which is so where that is quick and can harm nothing."""
    config = asked.config
    imported = load_family(config.model.family).IMPORTED
    ini = config.model.ini
    if imported and ini and Path(ini).exists() and asked.folder.is_writable():
        return _converted(asked, Path(ini))
    try:
        return find(asked)
    except NotTrainedError:
        if imported and not ini and config.model_dir:
            raise
        if not (imported or (_wants_sample(asked) if config.corpus.is_sample else any_corpus)):
            raise
        if config.corpus.is_sample and not imported:
            log.info("Training on the built-in sample first, in %s", asked.folder.path)
    return None


def _converted(asked: Resolved, ini: Path) -> Trained | None:
    """The folder's copy of a Moses model, if it is whole and the model's files have not changed since."""
    from hcmt.systems.families.moses import conversion_stage

    with suppress(HcmtError):  # converting it again says what is wrong
        trained = as_trained(asked, asked.folder.read_record(system_name(asked.config)))
        if trained.config.model.ini == asked.config.model.ini and not _difference(asked, trained.record):
            asked.folder.require_header()
            if trained.parts["rules"].name == conversion_stage(StageStore(asked.folder, {}), ini).name:
                return trained
    return None


def _wants_sample(asked: Resolved) -> bool:
    """A folder that the user names gets the sample if it is the sample's, or if it is new and they say so."""
    folder = asked.folder
    if asked.config.model_dir is None:
        return True
    if held := folder.corpus():
        return held["corpus.name"] == "sample" and not held["corpus.train"]
    return "corpus.name" in asked.chosen and not folder.record_names() and not folder.unfinished()


def as_trained(asked: Resolved, record: Record) -> Trained:
    """The record's settings, but for those of this run and the decoding settings that were chosen."""
    unknown = sorted(record.settings.keys() - DEFAULTS.keys())
    if unknown:
        raise HcmtError(f"{asked.folder.path} has {unknown[0]}, from a newer hcmt: upgrade hcmt")
    changed = {
        key: value
        for key, value in asked.values.items()
        if key in RUN_KEYS
        or (
            _is_for_decoding(key)
            and (key in asked.chosen or (key.startswith("search.") and "search" in asked.choices))
        )
    }
    if "corpus" in asked.choices:
        changed["corpus.test"] = asked.config.corpus.test
    if "corpus" not in record.parts and "corpus.name" in asked.chosen:  # an imported system fits any test set
        changed |= {key: value for key, value in asked.values.items() if key.startswith("corpus.")}
    return Trained(parse(Config(), record.settings | changed), asked.folder, record)


def training_choices(choices: Choices) -> dict[str, Any]:
    """The choices that train what a decoding run would use."""
    kept = {
        key: value
        for key, value in choices.items()
        if key in SHARED_WITH_TRAINING or not (key in ("task", "executor") or _is_for_decoding(key))
    }
    task = choices.get("task.name", choices.get("task", "all"))
    return kept if task in ("all", "export") else {"task": "lm" if task == "tokenize" else task} | kept


def _is_for_decoding(key: str) -> bool:
    return key == "search" or (key in KEYS and KEYS[key].about.scope != "training")


def _difference(asked: Resolved, record: Record, ignored: tuple[str, ...] = ()) -> str | None:
    """A chosen setting that the record was not trained with, though it would have mattered."""
    for key in sorted(asked.chosen & record.settings.keys() - set(ignored)):
        if asked.values[key] == record.settings[key] or _is_for_decoding(key):
            continue
        if (key, asked.values[key]) == ("order.model", "auto"):  # training records what it came to
            continue
        difference = f"{key}={spell(record.settings[key])}, not {spell(asked.values[key])}"
        if key in record.used:
            return difference
        if key in READ_KEYS:
            log.warning("the system was trained with %s", difference)
    return None


def _system_record(asked: Resolved) -> str | None:
    if system_name(asked.config) in asked.folder.record_names():
        return system_name(asked.config)
    if asked.config.model_dir is None:
        return None
    systems = _systems(asked.folder)
    fitting = {
        name: settings
        for name, settings in systems.items()
        if all(settings[key] == asked.values[key] for key in VARIANT_KEYS if key in asked.chosen)
    }
    if len(fitting) != 1:
        return None
    ((name, settings),) = fitting.items()
    held = {other["preset.name"] for other in systems.values()}
    if (
        settings["preset.name"] != asked.config.preset.name
        and len(held) > 1
        and "model.name" not in asked.chosen
    ):
        return None  # where presets stand side by side, the user must name one
    log.info("Using %s, the only such system in %s", _arguments(settings), asked.folder.path)
    return name


def _systems(folder: ModelFolder) -> dict[str, dict[str, Any]]:
    names = [name for name in folder.record_names() if name.startswith(SYSTEM)]
    found = {name: folder.read_record(name).settings for name in names}
    return {name: settings | {"preset.name": preset_of(settings)} for name, settings in found.items()}


def _arguments(settings: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in system_choices(settings).items())


def _not_trained(cause: str, asked: Resolved) -> NotTrainedError:
    folder, training = asked.folder, training_choices(asked.choices)
    held = "; ".join(map(_arguments, _systems(folder).values()))
    cause += f" (it holds {held})" if held else ""
    if stopped := _stopped_run(asked, any_run=not held):
        resuming = {**(stopped.choices or system_choices(stopped.settings)), "model_dir": str(folder.path)}
        return NotTrainedError(
            f"{cause}: its training did not finish. To resume it:\n  {command('train', resuming)}"
        )
    if asked.config.model_dir and not (folder.path / HEADER).exists() and not folder.record_names():
        cause = f"{folder.path} {'is not a model folder' if folder.path.exists() else 'does not exist'}"
        cause += ": check model_dir=" + _nearby(folder)
    if (
        asked.config.model_dir
        and not folder.corpus()
        and asked.chosen.isdisjoint(("corpus.name", "corpus.train"))
    ):
        training |= {"corpus": "files", "corpus.source": "LANGUAGE", "corpus.target": "LANGUAGE"}
    if training.get("corpus") == "files" and "corpus.train" not in training:
        training["corpus.train"] = (folder.corpus() or {}).get("corpus.train") or "PREFIX"
    return NotTrainedError(f"{cause}. To train it:\n  {command('train', training)}")


def _stopped_run(asked: Resolved, any_run: bool) -> Record | None:
    """The unfinished run that would have made what is asked for."""
    for record in asked.folder.unfinished():
        settings = record.settings | {"preset.name": preset_of(record.settings)}
        named = [key for key in VARIANT_KEYS if key in asked.chosen]
        if (named or any_run) and all(settings[key] == asked.values[key] for key in named):
            return record
    return None


def _nearby(folder: ModelFolder) -> str:
    """Model folders that may have been meant: beside the named one, or inside it."""
    from difflib import get_close_matches

    inside = [path.parent for depth in ("*", "*/*") for path in folder.path.glob(f"{depth}/{HEADER}")]
    beside = [path.parent.name for path in folder.path.parent.glob(f"*/{HEADER}")]
    close = [
        *inside,
        *(folder.path.with_name(name) for name in get_close_matches(folder.path.name, beside, 1)),
    ]
    return f" (did you mean {close[0]}?)" if close else ""

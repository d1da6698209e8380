"""A training run: the stages of one task, under the model folder's locks, and the record that it leaves."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from threading import Lock
from typing import Any

from hcmt.core.executors import open_executor
from hcmt.core.machine import Machine
from hcmt.core.model_folder.folder import UNFINISHED, ModelFolder, Record
from hcmt.core.model_folder.stages import Stage, StageStore, folders
from hcmt.core.settings import flatten
from hcmt.systems.config import options
from hcmt.systems.config.resolve import Resolved
from hcmt.systems.config.schema import DEFAULTS, RUN_KEYS, Config
from hcmt.systems.training.disk import check_disk
from hcmt.systems.training.run import Run
from hcmt.systems.training.sweeping import Sweeper


@contextmanager
def training_run(asked: Resolved, config: Config, name: str) -> Iterator[Run]:
    """Until `finish` replaces it, the earlier record of this name stays, with all of its stages.

    `config` is the asked one, or that of a system which it tries.
    """
    machine, folder = Machine.of(config.device, config.threads, config.memory), asked.folder
    machine.device  # noqa: B018 - a missing GPU is refused before the work, not after it

    corpus = flatten(asked.config.corpus, "corpus.")  # a resumed run must not inherit a trial's
    recording, sweeper = Lock(), Sweeper()

    def before_building(stage: Stage) -> None:
        record = _record(run, {})
        unfinished = replace(record, settings=record.settings | corpus, choices=asked.anchored_choices)
        with recording:  # stages may be built side by side, and Windows replaces no open file
            folder.write_record(name + UNFINISHED, unfinished)
        check_disk(stage)
        sweeper.sweep()

    with closing(open_executor(config.executor, machine.threads)) as executor, folder.writing():
        run = Run(config, machine, StageStore(folder, DEFAULTS | folder.former, before_building), executor)
        yield run


def finish(run: Run, asked: Resolved, name: str, parts: Mapping[str, Stage]) -> Record:
    """Build the parts in order, and record them as `name`."""
    folders(parts)
    record, folder = _record(run, parts), run.store.model
    if "corpus" in parts:
        folder.remember_corpus(_corpus_settings(asked.config, folder))
    folder.write_record(name, record)
    folder.record_path(name + UNFINISHED).unlink(missing_ok=True)
    return record


def _corpus_settings(config: Config, folder: ModelFolder) -> dict[str, Any]:
    """What a preset sets stays as the folder had it, so that later runs do not inherit the preset."""
    earlier, of_preset = (
        DEFAULTS | (folder.finished_corpus() or {}),
        options.keys_set_by("preset", config.preset.name),
    )
    settings = flatten(config.corpus, "corpus.")
    return settings | {key: earlier[key] for key in settings.keys() & of_preset.keys()}


def _record(run: Run, parts: Mapping[str, Stage]) -> Record:
    stages = run.store.declared
    used = {key for stage in stages.values() for key in stage.recipe["settings"] if key in DEFAULTS}
    return Record(
        settings={key: value for key, value in flatten(run.config).items() if key not in RUN_KEYS},
        parts={role: stage.name for role, stage in parts.items()},
        stages=sorted(stages),
        used=sorted(used | ({"corpus.name"} if "corpus" in parts else set())),
    )

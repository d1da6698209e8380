"""Translating a batch of lines: in this process, or in shards on an executor's workers."""

import json
import uuid
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path

from hcmt.core.executors import Executor
from hcmt.core.model_folder.folder import Record
from hcmt.core.threads import blocks
from hcmt.systems.config.resolve import open_folder
from hcmt.systems.config.schema import Config
from hcmt.systems.opened.model import OpenedModel
from hcmt.systems.opened.trained import Trained
from hcmt.translation.memory.memory import Memory
from hcmt.translation.results import Translations, Wanted

SHARDS_A_WORKER = 4  # evens out the workers' loads


@dataclass(frozen=True)
class _WorkerLines:
    config: Config
    folder: Path  # which the workers see under the same name
    record: str  # as JSON
    lines: list[str]
    wanted: Wanted
    run: str  # a worker outlives a run, but must read each run's glossary anew


def batch_translator(
    model: OpenedModel, executor: Executor, wanted: Wanted
) -> Callable[[list[str], Wanted], Translations]:
    """Load the system, and warm it up for what will be `wanted`."""
    if not executor.remote:
        model.memory.warm_up(wanted)
        return model.translate
    trained = model.trained
    record = json.dumps(asdict(trained.record))
    config, run = replace(trained.config, threads=1), uuid.uuid4().hex
    empty = _WorkerLines(config, trained.folder.path, record, [], wanted, run)
    list(executor.run(_translate_shard, [empty] * executor.width()))

    def translate(lines: list[str], wanted: Wanted) -> Translations:
        size = -(-len(lines) // (SHARDS_A_WORKER * executor.width()))
        shards = (
            replace(empty, lines=lines[start:stop], wanted=wanted) for start, stop in blocks(len(lines), size)
        )
        return Translations.concatenate(list(executor.run(_translate_shard, shards)))

    return translate


def _translate_shard(shard: _WorkerLines) -> Translations:
    return _memory(shard.config, shard.folder, shard.record, shard.run).translate(shard.lines, shard.wanted)


@lru_cache(maxsize=1)
def _memory(config: Config, folder: Path, record: str, run: str) -> Memory:
    memory = OpenedModel(Trained(config, open_folder(folder), Record(**json.loads(record)))).memory
    memory.warm_up()
    return memory

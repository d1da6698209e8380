"""Translating a batch of lines: in this process, or in shards on an executor's workers."""

import json
import uuid
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from itertools import chain
from pathlib import Path

from hcmt.core.threads import blocks
from hcmt.pipeline.config import Config
from hcmt.pipeline.engine import Engine, Translations, add_rates
from hcmt.pipeline.executors import Executor
from hcmt.pipeline.folder import ModelFolder, Record
from hcmt.pipeline.trained import Trained

SHARDS_A_WORKER = 4  # evens out the workers' loads


@dataclass(frozen=True)
class _Shard:
    config: Config
    folder: Path  # which the workers see under the same name
    record: str  # as JSON
    lines: list[str]
    k: int | None
    segmentation: bool
    details: int | None
    run: str  # a worker outlives a run, but must read each run's glossary anew


def batch_translator(
    trained: Trained, executor: Executor, k: int | None, segmentation: bool, details: int | None
) -> Callable[[list[str]], Translations]:
    """Load the system, and warm it up."""
    if not executor.remote:
        engine = trained.open()
        engine.warm_up(k, segmentation, details)
        return lambda lines: engine.translate(lines, k, segmentation, details)
    record = json.dumps(asdict(trained.record))
    config, run = replace(trained.config, threads=1), uuid.uuid4().hex
    empty = _Shard(config, trained.folder.path, record, [], k, segmentation, details, run)
    list(executor.run(_translate_shard, [empty] * executor.width()))

    def translate(lines: list[str]) -> Translations:
        size = -(-len(lines) // (SHARDS_A_WORKER * executor.width()))
        shards = (replace(empty, lines=lines[start:stop]) for start, stop in blocks(len(lines), size))
        parts = list(executor.run(_translate_shard, shards))
        return Translations(
            lines=list(chain.from_iterable(part.lines for part in parts)),
            scores=list(chain.from_iterable(part.scores for part in parts)),
            candidates=list(chain.from_iterable(part.candidates or [] for part in parts)),
            segmentations=list(chain.from_iterable(part.segmentations or [] for part in parts)),
            rates=add_rates(*(part.rates for part in parts)),
            details=list(chain.from_iterable(part.details for part in parts)),
        )

    return translate


def _translate_shard(shard: _Shard) -> Translations:
    return _engine(shard.config, shard.folder, shard.record, shard.run).translate(
        shard.lines, shard.k, shard.segmentation, shard.details
    )


@lru_cache(maxsize=1)
def _engine(config: Config, folder: Path, record: str, run: str) -> Engine:
    engine = Trained(config, ModelFolder(folder), Record(**json.loads(record))).open()
    engine.warm_up()
    return engine

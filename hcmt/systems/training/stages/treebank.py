"""The part-of-speech tagger and the chunker, from a treebank."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hcmt.components.chunking.treebank import Treebank, read_treebank, treebank_files
from hcmt.core.errors import HcmtError
from hcmt.core.model_folder.stages import Stage
from hcmt.core.settings import SHARED_SEED
from hcmt.systems.config.schema import TreebankConfig
from hcmt.systems.training.run import Run, once
from hcmt.text.formats.downloads import locate_treebank

log = logging.getLogger(__name__)


def has_treebank(run: Run) -> bool:
    return run.config.treebank.name != "induced"


def treebank_paths(config: TreebankConfig) -> tuple[list[Path], list[Path]]:
    """What to train on, and what to test on."""
    if config.name == "induced":
        raise HcmtError("a tagger needs a treebank, and this corpus has none: set treebank=")
    if config.name == "files" and not config.train:
        raise HcmtError("treebank=files needs treebank.train: a file or folder of trees, or of CoNLL columns")
    named = ([], []) if config.name == "files" else locate_treebank(config.name)
    return list(map(Path, config.train)) or named[0], list(map(Path, config.test)) or named[1]


@once
def tagger_stage(run: Run) -> Stage:
    def build(folder: Path) -> None:
        from hcmt.components.chunking.tagger import train_tagger

        train_tagger(training_set(run), run.config.tagger, run.machine, SHARED_SEED).save(folder)

    return treebank_stage(run, "tagger", build, {"tagger": run.config.tagger})


@once
def chunker_stage(run: Run) -> Stage:
    config = run.config

    def build(folder: Path) -> None:
        from hcmt.components.chunking.chunker import train_chunker

        train_chunker(training_set(run), config.chunker, config.tagger, run.machine, SHARED_SEED).save(folder)

    taggers = {"tagger": config.tagger} if config.chunker.tags == "predicted" else {}
    return treebank_stage(run, "chunker", build, {"chunker": config.chunker, **taggers})


def test_set(run: Run) -> Treebank | None:
    paths = treebank_paths(run.config.treebank)[1]
    if not paths:
        log.warning("there is nothing to score on: set treebank.test")
        return None
    return read_treebank(paths, run.config.treebank.encoding)


@once
def training_set(run: Run) -> Treebank:
    return read_treebank(treebank_paths(run.config.treebank)[0], run.config.treebank.encoding)


def treebank_stage(run: Run, kind: str, build: Callable[[Path], None], settings: dict[str, Any]) -> Stage:
    config = run.config.treebank
    reading = {"treebank.name": config.name, "treebank.encoding": config.encoding}
    return run.store.stage(
        kind, build, files=treebank_files(treebank_paths(config)[0]), settings=settings | reading
    )

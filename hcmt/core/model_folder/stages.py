"""Stages, which work like the rules of `make`.

Declaring a stage costs nothing. Asking for its `folder` builds it, unless the model folder holds a result
of the same recipe: the same inputs, the same settings, and the same revision of the code.

A stage is built in place, and counts once it has its manifest. It is never renamed: Windows would refuse
that while anything that the build opened or mapped is still alive.
"""

import logging
import shutil
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.files import file_digest, json_digest
from hcmt.core.model_folder.folder import STAGE_NAME, ModelFolder
from hcmt.core.model_folder.manifest import read_manifest, verify, write_manifest
from hcmt.core.settings import flatten
from hcmt.core.threads import thread_map

log = logging.getLogger(__name__)

Figures = dict[str, Any]


@dataclass(eq=False)
class Stage:
    store: "StageStore"
    kind: str
    build: Callable[[Path], Figures | None]  # fills an empty folder
    inputs: tuple["Stage", ...]
    name: str
    recipe: dict[str, Any]
    files: list[Path]  # the user's, which it reads
    abreast: int = 1  # so many stages of its kind may be built at once
    _figures: Figures | None = None  # by hand, as Python 3.11 has one lock for all of a cached_property

    @property
    def folder(self) -> Path:
        self.figures  # noqa: B018 - builds it
        return self.store.model.stages / self.name

    @property
    def figures(self) -> Figures:
        if self._figures is None:
            self._figures = self.store.update(self)
        return self._figures


@dataclass(eq=False)
class StageStore:
    """The stages of one run."""

    model: ModelFolder
    former: dict[str, Any]  # for every setting, the value that stands for it in a recipe that lacks it
    before_building: Callable[[Stage], None] = lambda stage: None
    files: list[Path] = field(default_factory=list)  # the user's, which the declared stages read
    declared: dict[str, Stage] = field(default_factory=dict)  # by name
    seconds: dict[str, float] = field(default_factory=dict)  # spent in this run, by kind

    def stage(
        self,
        kind: str,
        build: Callable[[Path], Figures | None],
        *,
        inputs: Iterable[Stage] = (),
        files: Iterable[Path] = (),
        settings: Mapping[str, Any] | None = None,
        revision: int = 1,
    ) -> Stage:
        """Declare a stage. `settings` maps configuration keys to values, or to whole settings dataclasses.

        Raise `revision` when a change to the code makes earlier results worth rebuilding.
        """
        inputs, files, settings = tuple(inputs), list(files), settings or {}
        self.files += files
        recipe = {
            "revision": revision,
            "inputs": [stage.name for stage in inputs],
            "files": [_input_digest(path) for path in files],
            "settings": flatten(settings),
        }
        name = self._earlier_name(kind, recipe) or f"{kind}-{json_digest(recipe)[:16]}"
        return self.declared.setdefault(name, Stage(self, kind, build, inputs, name, recipe, files))

    def update(self, stage: Stage) -> Figures:
        """Build the stage unless it is current, and return its figures."""
        with self.model.lock(stage.name, f"{stage.kind}: waiting for another run that is building it"):
            figures = self._current(stage)
        if figures is not None:
            return figures
        for needed in stage.inputs:
            needed.folder  # noqa: B018 - built first, so that no run waits for a lock while it holds one
        with self.model.lock(stage.name, f"{stage.kind}: waiting for another run that is building it"):
            figures = self._current(stage)
            return self._build(stage) if figures is None else figures

    def _earlier_name(self, kind: str, recipe: dict[str, Any]) -> str | None:
        """A result of this recipe. It may date from before some of today's settings existed."""
        added = {key: self.former[key] for key in recipe["settings"] if key in self.former}
        for folder in sorted(self.model.stages.glob(f"{kind}-*")):
            if not STAGE_NAME.fullmatch(folder.name):
                continue
            try:
                earlier = read_manifest(folder)["recipe"]
            except HcmtError:
                continue
            if {**earlier, "settings": added | earlier["settings"]} == recipe:
                return folder.name
        return None

    def _current(self, stage: Stage) -> Figures | None:
        folder = self.model.stages / stage.name
        if not folder.exists():
            return None
        try:
            figures = verify(folder)["figures"]
        except HcmtError as error:
            log.warning("%s: building it again, because %s", stage.kind, str(error).rpartition(": ")[0])
            self.model.discard_stage(stage.name)
            return None
        log.info("%s: up to date", stage.kind)
        return figures

    def _build(self, stage: Stage) -> Figures:
        folder = self.model.stages / stage.name
        self.before_building(stage)
        log.info("%s: building", stage.kind)
        started = time.perf_counter()
        folder.mkdir()
        try:
            figures = stage.build(folder) or {}
            write_manifest(folder, stage.recipe, figures)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        seconds = time.perf_counter() - started
        self.seconds[stage.kind] = self.seconds.get(stage.kind, 0.0) + seconds
        log.info("%s: built in %.1f s", stage.kind, seconds)
        return figures


def folders(parts: Mapping[str, Stage]) -> dict[str, Path]:
    """Build the stages in order."""
    for (_, abreast), stages in groupby(parts.values(), attrgetter("kind", "abreast")):
        list(thread_map(attrgetter("folder"), stages, abreast))
    return {role: stage.folder for role, stage in parts.items()}


def _input_digest(path: Path) -> str:
    if not path.is_file():
        cause = "is not a regular file, which training must read twice" if path.exists() else "does not exist"
        raise HcmtError(f"{path} {cause}: check the path")
    return file_digest(path)

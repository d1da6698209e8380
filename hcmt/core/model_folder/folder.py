"""The model folder: results of stages, and records that say which of them make up what."""

import gc
import json
import logging
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.files import flush_to_disk
from hcmt.core.model_folder import versions
from hcmt.core.model_folder.manifest import verify
from hcmt.core.model_folder.sealed import CURE, read_sealed, write_sealed

log = logging.getLogger(__name__)

HEADER = "hcmt.json"
ADDED = "added.jsonl"
OWN_ENTRIES = (HEADER, ADDED, "stages", "records", "locks")
UNFINISHED = ".unfinished"  # ends the name of a record whose run has not ended well
STAGE_NAME = re.compile(r"[a-z_]+-[0-9a-f]{16}")
STAGE_ENTRY = re.compile(rf"{STAGE_NAME.pattern}(\.draft|\.lock)?")


@dataclass(frozen=True)
class Record:
    """A trained system, or the result of a smaller task."""

    settings: dict[str, Any]  # the whole configuration, by dotted key
    parts: dict[str, str]  # the stage that plays each role, such as "rules"
    stages: list[str]  # those, and all that they were built from
    used: list[str]  # the keys whose values had an effect on them
    choices: dict[str, Any] = field(default_factory=dict)  # of an unfinished run: what would resume it


class ModelFolder:
    def __init__(self, path: Path, former: Mapping[str, Any] | None = None) -> None:
        """`former` has values for the settings that older records lack."""
        self.path, self.former = path, dict(former or {})
        self.stages = path / "stages"
        self._records = path / "records"
        self._locks = path / "locks"
        if path.exists() and not path.is_dir():
            raise HcmtError(f"{path} is a file: set model_dir= to a folder")

    def corpus(self) -> dict[str, Any] | None:
        """The settings of the folder's corpus: that of the last finished run, or else of one that stopped."""
        if finished := self.finished_corpus():
            return finished
        stopped = (record.settings for record in self.unfinished() if "corpus.source" in record.used)
        return _corpus_keys(next(stopped, {}))

    def finished_corpus(self) -> dict[str, Any] | None:
        path = self.path / HEADER
        if not path.exists():
            return None
        try:
            version = json.loads(path.read_bytes())["format"]
        except (ValueError, KeyError, TypeError):
            version = None
        versions.check_format(version, path)  # first, as a newer format may be sealed in another way
        try:
            return _corpus_keys(self.former | versions.migrate(read_sealed(path), path)["settings"])
        except HcmtError as error:
            raise HcmtError(
                f"{path} was edited: restore it from a copy, or delete it and train again"
            ) from error

    def unfinished(self) -> list[Record]:
        """Of the runs that were stopped, failed or are still going, the latest first."""
        dated = []
        for path in self._records.glob(f"[!.]*{UNFINISHED}.json"):
            with suppress(HcmtError, OSError):  # it may have finished meanwhile
                dated.append((path.stat().st_mtime, self.read_record(path.stem)))
        return [record for _, record in sorted(dated, key=lambda entry: -entry[0])]

    def owns(self, path: Path) -> bool:
        """Whether a real path is one of the folder's own files, as opposed to a user's that lies in it."""
        root = self.path.resolve()
        return path.is_relative_to(root) and path != root and path.relative_to(root).parts[0] in OWN_ENTRIES

    def is_writable(self) -> bool:
        return not self.path.exists() or (
            os.access(self.path, os.W_OK) and bool(self.path.stat().st_mode & 0o200)
        )

    def require_header(self) -> None:
        if not (self.path / HEADER).exists():
            raise HcmtError(f"{self.path / HEADER} is missing: {CURE}")
        self.corpus()

    def remember_corpus(self, settings: dict[str, Any]) -> None:
        write_sealed(self.path / HEADER, {"format": versions.FORMAT, "settings": settings})

    def record_names(self) -> list[str]:
        names = (path.stem for path in self._records.glob("*.json") if not path.name.startswith("."))
        return sorted(name for name in names if not name.endswith(UNFINISHED))

    def record_path(self, name: str) -> Path:
        return self._records / f"{name}.json"

    def read_record(self, name: str) -> Record:
        path = self.record_path(name)
        content = versions.migrate(read_sealed(path), path)
        if not all(map(STAGE_NAME.fullmatch, [*content["parts"].values(), *content["stages"]])):
            raise HcmtError(f"{path} names something that is not a stage of this folder: train again")
        settings, choices = self.former | content["settings"], content.get("choices", {})
        return Record(settings, content["parts"], content["stages"], content["used"], choices)

    def write_record(self, name: str, record: Record) -> None:
        write_sealed(self.record_path(name), {"format": versions.FORMAT, **asdict(record)})
        flush_to_disk(self.record_path(name))

    def open_stage(self, name: str) -> Path:
        """A stage's folder, once its checksums are known to hold."""
        verify(self.stages / name)
        return self.stages / name

    def discard_stage(self, name: str) -> None:
        """All of it or none. Windows deletes no mapped file, and renames no folder that holds one."""
        stage, discarded = self.stages / name, self.stages / f"{name}.draft"
        shutil.rmtree(discarded, ignore_errors=True)
        try:
            stage.rename(discarded)
        except FileNotFoundError:
            return
        except PermissionError as error:
            raise HcmtError(f"{stage} is in use: end the programs that have this model open") from error
        shutil.rmtree(discarded, ignore_errors=True)

    @contextmanager
    def lock(self, name: str, waiting: str | None = None) -> Iterator[None]:
        """The system frees the lock of a process that dies, so a killed run blocks no other."""
        from filelock import FileLock, Timeout

        lock = FileLock(self._locks / f"{name}.lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            if waiting:
                log.info(waiting)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def brief_lock(self, name: str) -> Iterator[None]:
        """Like `lock`, without the tenth of a second that importing filelock takes."""
        if sys.platform == "win32":
            with self.lock(name):
                yield
        else:
            import fcntl

            self._locks.mkdir(exist_ok=True)
            with (self._locks / f"{name}.lock").open("a") as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                yield

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Mark a training run. The last run to end well clears away what no record needs."""
        from filelock import FileLock

        self.corpus()  # refuses a newer format
        try:
            for folder in (self.stages, self._records, self._locks):
                folder.mkdir(parents=True, exist_ok=True)
            presence = FileLock(self._locks / f"run-{uuid.uuid4().hex}.lock")
            with self.lock("folder"):
                presence.acquire()
                if not (self.path / HEADER).exists():
                    self.remember_corpus({})
        except OSError as error:
            raise HcmtError(f"{self.path} cannot be written ({error.strerror}): set model_dir=") from error
        try:
            yield
        finally:
            presence.release()
        with self.lock("folder"):
            if not self._in_training():
                self._clear_unused()

    def _in_training(self) -> bool:
        from filelock import FileLock, Timeout

        for path in list(self._locks.glob("run-*.lock")):
            try:
                with FileLock(path, blocking=False):
                    pass
            except Timeout:
                return True
            path.unlink(missing_ok=True)
        return False

    def _clear_unused(self) -> None:
        try:
            records = [self.read_record(path.stem) for path in self._records.glob("[!.]*.json")]
        except HcmtError as error:
            log.warning("Old results are kept, because %s", error)
            return
        needed = {stage for record in records for stage in record.stages}
        if not needed.issuperset(os.listdir(self.stages)):
            gc.collect()  # a translator that nothing refers to may still map an old stage
        for path in [*self.stages.iterdir(), *self._locks.iterdir()]:
            if STAGE_ENTRY.fullmatch(path.name) and path.name not in needed:
                with suppress(OSError, HcmtError):  # what is in use is left to a later run
                    if path.suffix == ".lock":
                        path.unlink()
                    else:
                        self.discard_stage(path.stem)


def _corpus_keys(settings: Mapping[str, Any]) -> dict[str, Any] | None:
    if "corpus.name" not in settings:
        return None
    return {key: value for key, value in settings.items() if key.startswith("corpus.")}

"""Files that are either whole or absent, and the checksums that show it."""

import gzip
import hashlib
import json
import os
import shutil
import stat
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TextIO

import platformdirs

from hcmt.core.errors import HcmtError

_drafts: set[Path] = set()


def absolute(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))


def user_cache() -> Path:
    return platformdirs.user_cache_path("hcmt")


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def json_digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write_json(path: Path | str, content: Any) -> None:
    with text_output(path) as file:
        file.write(json.dumps(content, indent=1) + "\n")


class InputFiles:
    """What a command reads, and so must not write. A file is known under any name, link or letter case."""

    def __init__(self) -> None:
        self._roles: dict[tuple[int, int], str] = {}

    def add(self, file: Path | int, role: str) -> None:
        """`file` is a path or a descriptor, and `role` says for messages what it is."""
        if identity := _identity(file):
            self._roles.setdefault(identity, role)

    def check_spared(self, path: Path, key: str) -> None:
        """`key` is the setting that would write there."""
        if (identity := _identity(path)) in self._roles:
            raise HcmtError(f"{key} and {self._roles[identity]} are both {path}: give {key} another file")


def _identity(file: Path | int) -> tuple[int, int] | None:
    """Of a regular file; a terminal or a pipe may well be both read and written."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def discarded_if_stopped(draft: Path) -> Iterator[None]:
    _drafts.add(draft)
    try:
        yield
    finally:
        _drafts.discard(draft)


def discard_drafts() -> None:
    """For a process that must end at once, with no time to unwind."""
    for draft in list(_drafts):
        with suppress(OSError):
            shutil.rmtree(draft) if draft.is_dir() else draft.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name to write to, which takes the place of `path` only if the block ends well."""
    check_writable(path)
    if _is_stream(path):
        yield path
        return
    path = path.resolve()  # write through a symbolic link, not over it
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".hcmt-{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        draft.touch()
    except OSError as error:
        raise HcmtError(f"{path} cannot be written ({error.strerror}): choose another place") from error
    try:
        with discarded_if_stopped(draft):
            yield draft
        if path.exists():
            shutil.copymode(path, draft)
        _move(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def filling(folder: Path, inputs: InputFiles, key: str) -> Iterator[Path]:
    """A folder to write to, whose files move into `folder` only if the block ends well."""
    if folder.exists() and not folder.is_dir():
        raise HcmtError(f"{folder} is a file: name a folder to write")
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".hcmt-", dir=folder) as draft, discarded_if_stopped(Path(draft)):
        yield Path(draft)
        written = sorted(Path(draft).iterdir())
        for path in written:
            inputs.check_spared(folder / path.name, key)
        for path in written:
            _move(path, folder / path.name)


def _move(draft: Path, path: Path) -> None:
    """Windows replaces no file that is open, as one is for a moment when a run or a scanner reads it."""
    for _ in range(20):
        with suppress(PermissionError):
            return os.replace(draft, path)
        time.sleep(0.1)
    raise HcmtError(f"{path} cannot be replaced: close any program that has it open")


def use_utf8_output() -> None:
    """On Windows, redirected output is otherwise in a code page, and has other line ends than a file."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")


@contextmanager
def text_output(path: Path | str) -> Iterator[TextIO]:
    """UTF-8 text for standard output ("-") or for a file, gzipped if its name says so."""
    if path == "-":
        use_utf8_output()
        yield sys.stdout
        sys.stdout.flush()
        return
    path = Path(path).expanduser()
    with replacing(path) as draft:
        if path.suffix == ".gz":
            with gzip.open(draft, "wt", encoding="utf-8", newline="\n") as file:
                yield file
        else:
            with draft.open("a", encoding="utf-8", newline="\n") as file:
                yield file


def write_bytes(path: Path | str, content: bytes) -> None:
    """To standard output ("-") or to a file, gzipped if its name says so."""
    if path == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
        return
    path = Path(path).expanduser()
    with replacing(path) as draft, draft.open("ab") as file:
        file.write(gzip.compress(content) if path.suffix == ".gz" else content)


def check_writable(path: Path) -> None:
    """Fail now, not after the long run whose result is to go there."""
    if path.is_dir():
        raise HcmtError(f"{path} is a folder: name a file to write")
    place = next(folder for folder in (path, *path.parents) if folder.exists())
    if not os.access(place, os.W_OK) or (place != path and not place.is_dir()):
        raise HcmtError(f"{path} cannot be written, because of {place}: choose another place")


def flush_to_disk(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _is_stream(path: Path) -> bool:
    """Whether renaming would destroy it: a device, a named pipe, or a name for an open descriptor."""
    if path.absolute().parent in (Path("/dev"), Path("/dev/fd")):
        return path.exists()
    return path.exists() and not stat.S_ISREG(path.stat().st_mode)

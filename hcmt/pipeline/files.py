"""Files that are either whole or absent, and the checksums that show it."""

import hashlib
import json
import os
import shutil
import stat
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TextIO

from hcmt.core.errors import HcmtError

CURE = "restore it from a copy, or train again"


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def json_digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write_json(path: Path | str, content: Any) -> None:
    with text_output(path) as file:
        file.write(json.dumps(content, indent=1) + "\n")


def write_sealed(path: Path, content: dict[str, Any]) -> None:
    """Write JSON with a checksum of itself."""
    write_json(path, {**content, "checksum": json_digest(content)})


def read_sealed(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise HcmtError(f"{path} is missing: {CURE}") from None
    except ValueError as error:
        raise HcmtError(f"{path} is damaged ({error}): {CURE}") from error
    if not isinstance(content, dict) or content.pop("checksum", None) != json_digest(content):
        raise HcmtError(f"{path} has changed since it was written: {CURE}")
    return content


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
        yield draft
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """A folder to write to, whose files move into `folder` only if the block ends well."""
    if folder.exists() and not folder.is_dir():
        raise HcmtError(f"{folder} is a file: name a folder to write")
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".hcmt-", dir=folder) as draft:
        yield Path(draft)
        for path in sorted(Path(draft).iterdir()):
            path.replace(folder / path.name)


@contextmanager
def text_output(path: Path | str) -> Iterator[TextIO]:
    """UTF-8 text for standard output ("-") or for a file, gzipped if its name says so."""
    if path == "-":
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")
        yield sys.stdout
        sys.stdout.flush()
        return
    path = Path(path).expanduser()
    with replacing(path) as draft:
        if path.suffix == ".gz":
            import gzip

            with gzip.open(draft, "wt", encoding="utf-8", newline="\n") as file:
                yield file
        else:
            with draft.open("a", encoding="utf-8", newline="\n") as file:
                yield file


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

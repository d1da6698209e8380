"""A stage's manifest: the recipe that it was built from, its figures, and a checksum for each file."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.files import file_digest, flush_to_disk, write_json
from hcmt.core.model_folder.sealed import CURE, read_sealed, write_sealed

MANIFEST = "manifest.json"
STAMPS = "checked.json"  # how large files looked when their checksums last held; safe to delete
ALWAYS_READ = 1 << 20  # bytes; summing a smaller file costs next to nothing


def write_manifest(folder: Path, recipe: dict[str, Any], figures: dict[str, Any]) -> None:
    paths = {
        path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*")) if path.is_file()
    }
    for path in paths.values():
        flush_to_disk(path)
    files = {name: {"size": path.stat().st_size, "sha256": file_digest(path)} for name, path in paths.items()}
    write_sealed(folder / MANIFEST, {"recipe": recipe, "figures": figures, "files": files})
    flush_to_disk(folder / MANIFEST)
    large = [name for name in paths if paths[name].stat().st_size > ALWAYS_READ]
    if large:
        write_json(folder / STAMPS, {name: _stamp(paths[name]) for name in large})


def read_manifest(folder: Path) -> dict[str, Any]:
    return read_sealed(folder / MANIFEST)


def verify(folder: Path) -> dict[str, Any]:
    """Return the manifest, having checked every file. Large ones are read only if something touched them."""
    manifest = read_manifest(folder)
    known, stamps = _read_stamps(folder), {}
    for name, expected in manifest["files"].items():
        path = folder / name
        if not path.is_file():
            raise HcmtError(f"{path} is missing: {CURE}")
        size = path.stat().st_size
        if size != expected["size"]:
            raise HcmtError(f"{path} has {size:,} bytes but was written with {expected['size']:,}: {CURE}")
        if size > ALWAYS_READ:
            stamps[name] = _stamp(path)
            if stamps[name] == known.get(name):
                continue
        if file_digest(path) != expected["sha256"]:
            raise HcmtError(f"{path} has changed since it was written: {CURE}")
    if stamps != known and folder.stat().st_mode & 0o200:
        with suppress(OSError, HcmtError):
            write_json(folder / STAMPS, stamps)
    return manifest


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_mtime_ns, status.st_ctime_ns]  # a program can set the first back, but not the second


def _read_stamps(folder: Path) -> dict[str, list[int]]:
    try:
        return dict(json.loads((folder / STAMPS).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}

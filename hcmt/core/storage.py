"""Arrays and JSON on disk. Nothing is pickled, so opening a model runs no code."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self, get_origin

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged


def save_array(folder: Path, name: str, array: np.ndarray) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.save(folder / f"{name}.npy", np.ascontiguousarray(array), allow_pickle=False)


def load_array(folder: Path, name: str) -> np.ndarray:
    """Memory-map an array. Copy-on-write gives it the type of a fresh one, so kernels compile once."""
    path = folder / f"{name}.npy"
    try:
        return np.asarray(np.load(path, mmap_mode="c", allow_pickle=False))
    except (OSError, ValueError, EOFError) as error:
        raise _damaged(path, error) from error


def save_ragged(folder: Path, name: str, rows: Ragged) -> None:
    save_array(folder, f"{name}.values", rows.values)
    save_array(folder, f"{name}.offsets", rows.offsets)


def load_ragged(folder: Path, name: str) -> Ragged:
    return Ragged(load_array(folder, f"{name}.values"), load_array(folder, f"{name}.offsets"))


def save_json(folder: Path, name: str, content: Any) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.json").write_text(json.dumps(content, ensure_ascii=False, indent=1) + "\n", "utf-8")


def load_json(folder: Path, name: str) -> Any:
    path = folder / f"{name}.json"
    try:
        return json.loads(path.read_text("utf-8"))
    except (OSError, ValueError) as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, error: Exception) -> HcmtError:
    return HcmtError(f"{path} is missing or damaged ({error}): restore it from a copy, or train again")


class Saved:
    """A dataclass that is saved a field at a time, each as its type asks.

    `files` names each field's place, where that is not `prefix` and the field's own name. A field that is
    itself `Saved` lies in that subfolder, or else in the same folder. Any but an array, `Ragged` rows or
    named arrays is JSON, and "file:key" puts it under a key of a file that several share.
    """

    prefix: ClassVar[str] = ""
    files: ClassVar[Mapping[str, str]] = {}

    def save(self, folder: Path) -> None:
        shared: dict[str, dict[str, Any]] = {}
        for name, kind, place in self._places():
            value, (file, _, key) = getattr(self, name), place.partition(":")
            if issubclass(kind, Saved):
                value.save(folder / place)
            elif hasattr(kind, "_fields"):
                for field, array in value._asdict().items():
                    save_array(folder, f"{place}.{field}", array)
            elif key:
                shared.setdefault(file, {})[key] = value
            elif kind in (np.ndarray, Ragged):
                (save_ragged if kind is Ragged else save_array)(folder, place, value)
            else:
                save_json(folder, place, value)
        for file, content in shared.items():
            save_json(folder, file, content)

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(**{name: _load(folder, kind, place) for name, kind, place in cls._places()})

    @classmethod
    def _places(cls) -> Iterator[tuple[str, Any, str]]:
        for name, hint in cls.__annotations__.items():
            kind = hint if isinstance(hint, type) else tuple if get_origin(hint) is tuple else object
            yield name, kind, cls.files.get(name, "" if issubclass(kind, Saved) else cls.prefix + name)


def _load(folder: Path, kind: Any, place: str) -> Any:
    if issubclass(kind, Saved):
        return kind.load(folder / place)
    if hasattr(kind, "_fields"):
        return kind(*(load_array(folder, f"{place}.{field}") for field in kind._fields))
    if kind in (np.ndarray, Ragged):
        return (load_ragged if kind is Ragged else load_array)(folder, place)
    file, _, key = place.partition(":")
    value = load_json(folder, file)[key] if key else load_json(folder, file)
    return tuple(value) if kind is tuple else value

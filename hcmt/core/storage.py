"""Arrays and JSON on disk. Nothing is pickled, so opening a model runs no code."""

import json
from pathlib import Path
from typing import Any, ClassVar, Self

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


class SavedArrays:
    """A dataclass of arrays, each saved under `prefix` and the name of its field."""

    prefix: ClassVar[str] = ""

    def save(self, folder: Path) -> None:
        for name in self.__annotations__:
            save_array(folder, self.prefix + name, getattr(self, name))

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(*(load_array(folder, cls.prefix + name) for name in cls.__annotations__))

"""What a result may never replace: the model folder's own files, and all that its settings read."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.files import InputFiles
from hcmt.core.model_folder.folder import ModelFolder
from hcmt.systems.config.schema import KEYS, READ_KEYS
from hcmt.text.formats.downloads import dataset_files
from hcmt.text.formats.parallel import possible_files


class OutputGuard(InputFiles):
    def __init__(self, folder: ModelFolder, *settings: Mapping[str, Any]) -> None:
        """`settings` are whole configurations by dotted key, such as a run's and a record's."""
        super().__init__()
        self._folder = folder
        for values in filter(None, settings):
            for key, path in _input_files(values):
                self.add(path, key)

    def check_spared(self, path: Path, key: str) -> None:
        super().check_spared(path, key)
        if self._folder.owns(Path(os.path.realpath(path))):
            raise HcmtError(f"{path} is a part of the model: give {key} another file")


def files_in(folder: Path, output: str | None) -> list[Path]:
    """But for those of a folder inside it that takes the output."""
    inner = Path(output or folder).resolve()
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    if folder.resolve() in inner.parents:
        return [path for path in files if inner not in path.resolve().parents]
    return list(files)


def _input_files(settings: Mapping[str, Any]) -> Iterator[tuple[str, Path]]:
    languages = settings["corpus.source"], settings["corpus.target"]
    for key in READ_KEYS:
        value = settings.get(key) or []
        for path in (Path(name) for name in ([value] if isinstance(value, str) else value) if name != "-"):
            if KEYS[key].about.path == "pairs" or (key, settings.get("task.name")) == ("input", "align"):
                yield from ((key, side) for side in possible_files(path, *languages))
            elif key == "input" and path.is_dir():
                yield from ((key, file) for file in files_in(path, settings.get("output")))
            elif key.startswith(("treebank.", "existing")) and path.is_dir():
                yield from ((key, file) for file in path.rglob("*"))
            else:
                yield key, path
    for group in ("corpus", "treebank"):
        name = settings[f"{group}.name"]
        yield from ((f"{group}={name}", file) for file in dataset_files(name))

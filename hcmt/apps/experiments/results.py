"""A results folder: one JSON file for each job, with all that the tables need."""

import json
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.files import json_digest
from hcmt.core.model_folder.sealed import read_sealed, write_sealed

FORMAT_KEY, FORMAT = "result_format", 1
CURE = "move it out of the folder"


@dataclass(frozen=True)
class Result:
    experiment: str | None  # None for a user's own run
    corpus: str
    row: str
    changes: dict[str, Any]  # what the user chose beyond the row and the seed
    seed: int | None  # None for a task that is no system
    position: int
    baselines: dict[str, str]  # as in `Row`
    choices: dict[str, Any]
    settings: dict[str, Any]  # every key that had an effect
    figures: dict[str, Any]  # of training, as `metrics=` gets them
    test: dict[str, Any] | None  # scores, speed, and each sentence's translation and BLEU statistics
    dev: dict[str, Any] | None  # likewise, for example-based systems


def write_result(folder: Path, result: Result) -> Path:
    """A job that is run again replaces its own file, and no other job's."""
    test_set = result.test and result.test["digest"]
    identity = json_digest([result.experiment, result.corpus, result.row, result.changes, test_set])[:8]
    words = [result.corpus, result.row, *([] if result.seed is None else [f"seed{result.seed}"]), identity]
    path = folder / (".".join(re.sub(r"[^\w+-]+", "-", word)[:40].strip("-") for word in words) + ".json")
    write_sealed(path, json.loads(json.dumps({FORMAT_KEY: FORMAT, **asdict(result)})))
    return path


def read_results(folders: Iterable[Path]) -> dict[Path, Result]:
    """The oldest first. Hidden files are the drafts of running jobs."""
    paths: list[Path] = []
    for folder in folders:
        found = sorted(folder.glob("[!.]*.json"))
        if not found:
            cause = "holds no results" if folder.is_dir() else "is not a folder"
            raise HcmtError(f"{folder} {cause}: name a folder that training wrote with results=")
        paths += found
    return {path: _read(path) for path in sorted(paths, key=lambda path: path.stat().st_mtime)}


def _read(path: Path) -> Result:
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError, IsADirectoryError) as error:
        raise HcmtError(f"{path} is damaged, or not JSON: {CURE}, or run its job again") from error
    if not isinstance(content, dict) or FORMAT_KEY not in content:
        raise HcmtError(f"{path} is not a result that training wrote with results=: {CURE}")
    if content[FORMAT_KEY] != FORMAT:
        raise HcmtError(f"{path} is from a newer hcmt: upgrade hcmt, or {CURE}")
    try:
        content = read_sealed(path)
        return Result(**{field.name: content[field.name] for field in fields(Result)})
    except (HcmtError, KeyError) as error:
        raise HcmtError(f"{path} has changed since it was written: {CURE}, or run its job again") from error

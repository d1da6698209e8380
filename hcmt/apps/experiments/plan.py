"""An experiment file, such as conf/experiment/chunk_to_string.yaml, and the choices of each of its jobs."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hcmt.core.errors import HcmtError
from hcmt.core.files import absolute
from hcmt.core.model_folder.folder import HEADER
from hcmt.core.settings import flatten
from hcmt.systems.config import options
from hcmt.systems.config.parsing import check_choice, check_key, parse
from hcmt.systems.config.schema import DEFAULTS, RUN_KEYS, Choices, Config

SECTIONS = ("seeds", "settings", "corpora", "rows")
COMPARISONS = ("against", "better_than", "no_better_than")  # the last two state a claim
NAMING_OPTIONS = ("preset", "model", "pbc", "task")  # a record's name tells these apart
DATA = "data"  # the key for a corpus that is a folder of $HCMT_DATA
PARTS = ("train", "dev", "test")


@dataclass(frozen=True)
class Row:
    choices: dict[str, Any]
    baselines: dict[str, str]  # each row that it is compared with, and one of COMPARISONS


@dataclass(frozen=True)
class Job:
    """One run of `train.py`. A user's own has only the first two fields."""

    choices: Choices
    position: int = 0  # orders the rows of a table
    experiment: str | None = None
    corpus: str | None = None
    row: str | None = None
    given: Choices = field(default_factory=dict)  # the choices that are the user's, not the experiment's
    baselines: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Experiment:
    name: str
    seeds: list[int]
    settings: dict[str, Any]  # of every row
    corpora: dict[str, dict[str, Any]]
    rows: dict[str, Row]

    def job(self, row: str, corpus: str | None, given: Choices, only_corpus: bool = True) -> Job:
        """What the user has `given` wins over the row, the row over its corpus, and that over `settings`."""
        planned = self.settings | self._corpus_choices(corpus) | self.rows[row].choices
        if name := self._system_name(row, given):
            planned["model.name"] = name
        choices = planned | dict(given)
        if corpus and given.get("model_dir") and len(self.corpora) > 1:
            folder = absolute(given["model_dir"])
            if not (only_corpus and (folder / HEADER).exists()):
                choices["model_dir"] = str(folder / corpus)
        position, label = list(self.rows).index(row), corpus if corpus in self.corpora else None
        return Job(choices, position, self.name, label, row, given, self.rows[row].baselines)

    def _system_name(self, row: str, given: Choices) -> str | None:
        """A row that changes a setting must not replace the plain system of its model, nor another row's."""
        own = self.settings | self.rows[row].choices
        if all(key in NAMING_OPTIONS or key in RUN_KEYS for key in own):
            return None
        name, preset = own.get("model.name", f"{row}@{self.name}"), own.get("preset", "default")
        return name if given.get("preset", preset) == preset else f"{name}-{given['preset']}"

    def _corpus_choices(self, corpus: str | None) -> dict[str, Any]:
        if corpus not in self.corpora:
            return {"corpus": corpus} if corpus else {}
        choices = dict(self.corpora[corpus])
        if DATA not in choices:
            return choices
        folder = self._data_folder(corpus, str(choices.pop(DATA)))
        model_dir = Path("models", corpus, f"{choices['corpus.source']}-{choices['corpus.target']}")
        prefixes = {f"corpus.{part}": str(folder / part) for part in PARTS}
        return {"corpus": "files", "model_dir": str(model_dir)} | prefixes | choices

    def _data_folder(self, corpus: str, name: str) -> Path:
        root = os.environ.get("HCMT_DATA")
        folder = absolute(Path(root or "", name))
        missing = [part for part in PARTS if not any(folder.glob(f"{part}.*"))]
        if root and not missing:
            return folder
        cause = f"{folder} has no {missing[0]} files" if root else "HCMT_DATA is not set"
        source, target = (self.corpora[corpus][f"corpus.{side}"] for side in ("source", "target"))
        others = ",".join(other for other in self.corpora if other != corpus) or "sample"
        raise HcmtError(
            f"experiment={self.name} needs the corpus {corpus}, which hcmt cannot download, and {cause}: put "
            f"train, dev and test files with the suffixes .{source} and .{target} in $HCMT_DATA/{name}, "
            f"or do without it by corpus={others}"
        )


def parse_experiment(name: str, content: Any, origin: str) -> Experiment:
    """Check all of a file's content now, not when a sweep reaches its last row. Errors name `origin`."""
    try:
        content = _mapping(content, "the file")
        for section in content:
            check_choice("a section", section, SECTIONS)
        seeds = content.get("seeds", [1, 2, 3])
        if not (isinstance(seeds, list) and seeds and all(type(seed) is int for seed in seeds)):
            raise HcmtError("seeds must be a list of whole numbers, such as [1, 2, 3]")
        settings = _checked(flatten(_mapping(content.get("settings"), "settings")), "settings")
        corpora = {key: _corpus(key, entry) for key, entry in _entries(content, "corpora").items()}
        entries = _entries(content, "rows")
        if not entries:
            raise HcmtError("there are no rows: add some, as in rows: {loose: {model: loose}}")
        rows = {key: _row(key, entry, list(entries)) for key, entry in entries.items()}
    except HcmtError as error:
        raise HcmtError(f"{origin}: {error}") from error
    return Experiment(name, seeds, settings, corpora, rows)


def _mapping(content: Any, what: str) -> dict[str, Any]:
    if not isinstance(content, Mapping | None):
        raise HcmtError(f"{what} must hold pairs of key: value, not {content!r}")
    return {str(key): value for key, value in (content or {}).items()}


def _entries(content: dict[str, Any], section: str) -> dict[str, dict[str, Any]]:
    entries = _mapping(content.get(section), section)
    for name in entries:
        if not re.fullmatch(r"\w[\w.+-]*", name):
            raise HcmtError(f"{section} cannot have {name!r}: use a short name of letters, digits and -")
    return {name: flatten(_mapping(entry, name)) for name, entry in entries.items()}


def _corpus(name: str, entry: dict[str, Any]) -> dict[str, Any]:
    if DATA in entry and not {"corpus.source", "corpus.target"} <= entry.keys():
        raise HcmtError(f"the corpus {name} needs corpus.source and corpus.target")
    _checked({key: value for key, value in entry.items() if key != DATA}, f"the corpus {name}")
    return entry


def _row(name: str, entry: dict[str, Any], rows: list[str]) -> Row:
    baselines = {}
    for kind in COMPARISONS:
        named = entry.pop(kind, [])
        for baseline in map(str, named if isinstance(named, list) else [named]):
            check_choice(f"{kind} of the row {name}", baseline, [row for row in rows if row != name])
            baselines[baseline] = kind
    if "seed" in entry:
        raise HcmtError(f"the row {name} has a seed: list those of all rows under seeds")
    return Row(_checked(entry, f"the row {name}"), baselines)


def _checked(choices: dict[str, Any], what: str) -> dict[str, Any]:
    try:
        for key in choices:
            check_key(key, [*DEFAULTS, *options.groups(), *COMPARISONS])
        parse(Config(), {key: value for key, value in options.expand(choices).items() if value is not None})
    except HcmtError as error:
        raise HcmtError(f"in {what}, {error}") from error
    return choices

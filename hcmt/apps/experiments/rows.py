"""Results gathered into rows over their seeds, and rows into groups that share a test set."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hcmt.apps.experiments.results import Result
from hcmt.core.errors import HcmtError
from hcmt.systems.config.commands import spell
from hcmt.systems.config.parsing import check_choice


@dataclass(frozen=True)
class Runs:
    """One row of a table."""

    label: str
    by_seed: dict[int | None, Result]  # the oldest first
    baselines: dict[str, str]  # by label: "against", "better_than" or "no_better_than"

    @property
    def latest(self) -> Result:
        return list(self.by_seed.values())[-1]

    def values(self, part: str, key: str) -> list[Any]:
        """A figure of "figures", "test" or "dev", from each seed that has it."""
        found = ((getattr(result, part) or {}).get(key) for result in self.by_seed.values())
        return [value for value in found if value is not None]

    def shared_seeds(self, other: "Runs") -> list[int]:
        return sorted(seed for seed in self.by_seed.keys() & other.by_seed.keys() if seed is not None)

    def statistics(self, part: str, seeds: list[int]) -> np.ndarray:
        """(seed, sentence, STATISTICS)"""
        return np.array([getattr(self.by_seed[seed], part)["statistics"] for seed in seeds])


@dataclass(frozen=True)
class Group:
    title: str
    changes: str  # the settings that all rows share, beyond their own
    rows: dict[str, Runs]

    @property
    def has_systems(self) -> bool:
        return next(iter(self.rows.values())).latest.seed is not None


def gather(results: Mapping[Path, Result], baseline: str | None = None) -> list[Group]:
    """A sweep that is no experiment compares its rows with `baseline`, or else with its first."""
    grouped: dict[tuple[Any, ...], dict[Path, Result]] = defaultdict(dict)
    for path, result in results.items():
        scoring = (
            (test["digest"], test["signature"], test.get("stored_lines", 0) > 0)
            if (test := result.test)
            else ()
        )
        changes = _spelt(result.changes) if result.experiment else ""
        grouped[result.experiment or "", result.corpus, changes, result.seed is not None, scoring][path] = (
            result
        )
    groups = [_group(grouped[key], baseline) for key in sorted(grouped)]
    if baseline is not None:
        check_choice("--baseline", baseline, dict.fromkeys(label for group in groups for label in group.rows))
    return groups


def _group(results: dict[Path, Result], baseline: str | None) -> Group:
    first = next(iter(results.values()))
    shared = {
        key: value
        for key, value in first.changes.items()
        if all((key, value) in result.changes.items() for result in results.values())
    }
    by_label: dict[str, dict[Path, Result]] = defaultdict(dict)
    for path, result in results.items():
        own = _spelt({key: value for key, value in result.changes.items() if key not in shared})
        by_label[f"{result.row} {own}".strip()][path] = result
    labels = sorted(by_label, key=lambda label: (min(r.position for r in by_label[label].values()), label))
    if baseline not in by_label:
        baseline = None if first.experiment else labels[0]
    rows = {}
    for label in labels:
        _check_one_system(label, by_label[label])
        by_seed = {result.seed: result for result in by_label[label].values()}
        added = {baseline: "against"} if baseline and baseline != label else {}
        rows[label] = Runs(label, by_seed, added | list(by_seed.values())[-1].baselines)
    title = f"{first.experiment}: {first.corpus}" if first.experiment else first.corpus
    return Group(title, _spelt(shared), rows)


def _check_one_system(label: str, results: dict[Path, Result]) -> None:
    """The files of a row may differ only in their seeds. A preset may have changed between two runs."""
    latest_path, latest = list(results.items())[-1]
    paths: dict[int | None, Path] = {}
    for path, result in results.items():
        if paths.setdefault(result.seed, path) != path:
            raise HcmtError(f"{paths[result.seed]} and {path} are the same run of {label}: move one away")
        if result.figures.get("picked_model") != latest.figures.get("picked_model"):
            continue  # the dev set chose otherwise, and each model has settings of its own
        for key in sorted(result.settings.keys() & latest.settings.keys() - {"seed"}):
            if result.settings[key] != latest.settings[key]:
                raise HcmtError(
                    f"{path} has {key}={spell(result.settings[key])}, but {latest_path} of the same row has "
                    f"{spell(latest.settings[key])}: run the first again, or move it out of the folder"
                )


def _spelt(changes: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={spell(value)}" for key, value in changes.items())

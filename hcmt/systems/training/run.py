"""One training run: what every recipe is given."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from hcmt.core.executors import Executor
from hcmt.core.machine import Machine
from hcmt.core.model_folder.stages import Stage, StageStore
from hcmt.systems.config.schema import Config

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Run:
    config: Config
    machine: Machine
    store: StageStore
    executor: Executor
    tuned: Stage | None = None  # the weights, once they are known and the held-out pairs can be learnt
    remembered: dict[Callable[..., Any], Any] = field(default_factory=dict)

    @contextmanager
    def scratch(self, stage_folder: Path) -> Iterator[Path]:
        """Room for what exceeds the memory budget. It lies in the stage, and goes with an unfinished one."""
        with TemporaryDirectory(prefix="scratch-", dir=stage_folder) as folder:
            yield Path(folder)


def once(recipe: Callable[[Run], Result]) -> Callable[[Run], Result]:
    """Many recipes ask for the same stage; its files are summed only the first time."""

    @wraps(recipe)
    def remembering(run: Run) -> Result:
        if recipe not in run.remembered:
            run.remembered[recipe] = recipe(run)
        return run.remembered[recipe]

    return remembering

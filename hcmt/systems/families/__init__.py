"""System families: a module here for each, named by `model.family` in the files of conf/model/."""

import importlib
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from hcmt.systems.config.parsing import check_choice

if TYPE_CHECKING:
    from hcmt.core.machine import Machine
    from hcmt.core.model_folder.stages import Stage
    from hcmt.systems.config.schema import Config
    from hcmt.systems.training.run import Run
    from hcmt.translation.engine import Engine


class Family(Protocol):
    IMPORTED: (
        bool  # converted from another tool's files, not learnt from a corpus: decoding may do that itself
    )

    def plan(self, run: "Run") -> "dict[str, Stage]":
        """The stages that make a system, by role. `task=rules` builds "rules"; "weights" are loaded last."""

    def assemble(self, parts: Mapping[str, Path], config: "Config", machine: "Machine") -> "Engine":
        """Open the system from the folders of those stages, but for its weights."""


def load_family(name: str) -> Family:
    """The name may come from a model folder, so only this package's modules answer to it."""
    check_choice("model.family", name, [module.name for module in pkgutil.iter_modules(__path__)])
    return cast(Family, importlib.import_module(f"{__name__}.{name}"))

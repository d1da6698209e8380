"""How each family of systems is put together from its trained parts. `model.family` names a module here."""

import importlib
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from hcmt.systems.config.parsing import check_choice

if TYPE_CHECKING:
    from hcmt.core.machine import Machine
    from hcmt.systems.config.schema import Config
    from hcmt.translation.engine import Engine


class Family(Protocol):
    IMPORTED: bool  # converted from another tool's files, not learnt: decoding may do that itself

    def assemble(self, parts: Mapping[str, Path], config: "Config", machine: "Machine") -> "Engine":
        """Open the system from its stages' folders, by role. Its weights are loaded afterwards."""


def load_family(name: str) -> Family:
    """The name may come from a model folder, so only this package's modules answer to it."""
    check_choice("model.family", name, [module.name for module in pkgutil.iter_modules(__path__)])
    return cast(Family, importlib.import_module(f"{__name__}.{name}"))

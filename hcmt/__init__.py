"""hcmt: chunk-aware statistical machine translation.

The names here are the public API; the packages below may change between releases.

    translator = hcmt.train("models/demo", model="loose")
    translator.translate(["the weather is good today ."])
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hcmt.api import load, train
    from hcmt.core.errors import HcmtError
    from hcmt.systems.opened.translator import Translator
    from hcmt.translation.inspection.details import Details
    from hcmt.translation.kbest import Candidate
    from hcmt.translation.results import Chunk, Example, Fragment

__version__ = "0.3.0"
__all__ = ["Candidate", "Chunk", "Details", "Example", "Fragment", "HcmtError", "Translator", "load", "train"]
_MODULES = {
    "api": ("load", "train"),
    "core.errors": ("HcmtError",),
    "translation.kbest": ("Candidate",),
    "translation.results": ("Chunk", "Example", "Fragment"),
    "translation.inspection.details": ("Details",),
    "systems.opened.translator": ("Translator",),
}


def __getattr__(name: str) -> Any:
    """Importing hcmt, or one of its packages, does not import the others."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"hcmt.{module}"), name)
    raise AttributeError(f"module 'hcmt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

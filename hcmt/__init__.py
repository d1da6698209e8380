"""hcmt: chunk-aware statistical machine translation.

The names here are the public API; the packages below may change between releases.

    translator = hcmt.train("models/demo", model="loose")
    translator.translate(["the weather is good today ."])
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hcmt.core.errors import HcmtError
    from hcmt.pipeline.api import Chunk, Translator, load, train
    from hcmt.pipeline.kbest import Candidate
    from hcmt.pipeline.provenance import Example, Fragment

__version__ = "0.1.0"
__all__ = ["Candidate", "Chunk", "Example", "Fragment", "HcmtError", "Translator", "load", "train"]


def __getattr__(name: str) -> Any:
    """Importing hcmt, or one of its packages, does not import the others."""
    if name not in __all__:
        raise AttributeError(f"module 'hcmt' has no attribute {name!r}")
    return getattr(import_module("hcmt.core.errors" if name == "HcmtError" else "hcmt.pipeline.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""Documents: the prose in a file is translated, and all else comes out as it went in.

A format is a module with a function that rewrites a document, asking a `DocumentJob` for each stretch of
prose. Opening a `Document` runs it to collect the segments, and writing runs it to put their translations in.
"""

from collections.abc import Callable
from importlib import import_module

from hcmt.core.errors import HcmtError

LINES = "lines"
_EXTENSIONS = {
    "srt": "srt",
    "vtt": "vtt webvtt",
    "po": "po pot",
    "xliff": "xliff xlf",
    "html": "html htm xhtml",
    "markdown": "markdown md mdown mkd",
    "docx": "docx docm dotx",
    "json": "json jsonc arb",
}
FORMAT_OF = {extension: name for name, extensions in _EXTENSIONS.items() for extension in extensions.split()}
_MODULES = {"srt": "subtitles", "vtt": "subtitles"}
FORMATS = (LINES, *_EXTENSIONS)


def format_of(name: str, chosen: str = "auto") -> str:
    """One of `FORMATS`: the one chosen or, for "auto", the one that the file's extension shows."""
    if chosen == "auto":
        _, dot, extension = name.lower().removesuffix(".gz").rpartition(".")
        return FORMAT_OF.get(dot and extension, LINES)
    known = FORMAT_OF.get(chosen.lower(), chosen.lower())
    if known not in FORMATS:
        raise HcmtError(f"format={chosen} is not a format: use auto, or one of {', '.join(FORMATS)}")
    return known


def rewriter(format: str) -> Callable[..., bytes]:
    """The function that takes a document's bytes and a `DocumentJob`, and gives its new bytes."""
    return getattr(import_module(f"{__name__}.{_MODULES.get(format, format)}"), f"rewrite_{format}")

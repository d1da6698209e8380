"""Documents: the prose in a file is translated, and all else comes out as it went in.

A format is a module with a function that rewrites a document, asking a `DocumentJob` for each stretch of
prose. Opening a `Document` runs it to collect the segments, and writing runs it to put their translations in.
Where other files share a format's extension, its module has a `SIGN`: a pattern that only its own text holds.
"""

import re
from collections.abc import Callable
from importlib import import_module
from types import ModuleType

from hcmt.core.errors import HcmtError
from hcmt.text.documents.structured import format_by_content
from hcmt.text.formats.lines import marked_encoding

LINES = "lines"
HEAD_BYTES = 1 << 16  # by which a file's content is judged

# Each format's module, which has `rewrite_FORMAT`, and its extensions.
_TABLE = {
    LINES: ("prose.lines", ""),
    "srt": ("prose.subtitles", "srt"),
    "vtt": ("prose.subtitles", "vtt webvtt"),
    "po": ("catalogues.po", "po pot"),
    "xliff": ("catalogues.xliff", "xliff xlf sdlxliff mqxliff"),
    "html": ("prose.html", "html htm xhtml"),
    "markdown": ("prose.markdown", "markdown md mdown mkd"),
    "docx": ("prose.docx", "docx docm dotx"),
    "json": ("catalogues.json", "json jsonc arb"),
    "android": ("catalogues.android", "xml"),
    "yaml": ("catalogues.yaml", "yaml yml"),
    "fluent": ("catalogues.fluent", "ftl"),
    "properties": ("catalogues.properties", "properties"),
    "strings": ("catalogues.strings", "strings"),
    "usfm": ("prose.usfm", "usfm sfm usf ptx"),
}
FORMATS = tuple(_TABLE)
FORMAT_OF = {extension: name for name, (_, listed) in _TABLE.items() for extension in listed.split()}


def format_of(name: str, chosen: str = "auto", head: bytes = b"") -> str:
    """One of `FORMATS`: the one chosen or, for "auto", the one that the file's extension and start show.

    A structured file of another kind is refused, since translating it as lines would ruin it.
    """
    if chosen != "auto":
        known = chosen.lower() if chosen.lower() in _TABLE else FORMAT_OF.get(chosen.lower())
        if known is None:
            raise HcmtError(f"format={chosen} is not a format: use auto, or one of {', '.join(FORMATS)}")
        return known
    _, dot, extension = name.lower().removesuffix(".gz").rpartition(".")
    extension = dot and extension
    text = head[:HEAD_BYTES].decode(marked_encoding(head) or "utf-8", "replace").removeprefix("\ufeff")
    text = re.sub(r"\r\n?", "\n", text)
    format = FORMAT_OF.get(extension)
    if format and (not text or re.search(getattr(_module(format), "SIGN", ""), text, re.MULTILINE)):
        return format
    return format_by_content(name, extension, text) or LINES


def rewriter(format: str) -> Callable[..., bytes]:
    """The function that takes a document's bytes and a `DocumentJob`, and gives its new bytes."""
    return getattr(_module(format), f"rewrite_{format}")


def _module(format: str) -> ModuleType:
    return import_module(f"{__name__}.{_TABLE[format][0]}")

"""Documents: the prose in a file is translated, and all else comes out as it went in.

A format is a module with a function that rewrites a document, asking a `Job` for each stretch of prose. It is
run twice: first to collect the segments, which are then translated in one batch, and again to put them in.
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


def translate_document(
    content: bytes,
    format: str,
    translate: Callable[[list[str]], list[str]],
    source: str,
    target: str,
    *,
    name: str,
    encoding: str | None = None,
) -> bytes:
    """The document in the target language. `name` is for messages: no file is read or written.

    `translate` is called once, unless there is nothing to translate. It gets each distinct segment: a line of
    plain text, with the codes of `hcmt.text.structure.codes` for its markup.
    """
    from hcmt.text.documents.job import Job

    format = format_of(name, format)
    if format == LINES:
        raise HcmtError(f"{name} is not known as a document: set format to one of {', '.join(_EXTENSIONS)}")
    module = import_module(f"{__name__}.{_MODULES.get(format, format)}")
    rewrite: Callable[[bytes, Job], bytes] = getattr(module, f"rewrite_{format}")
    job = Job(name, source, target, encoding)
    rewrite(content, job)
    job.fetch(translate)
    return rewrite(content, job)

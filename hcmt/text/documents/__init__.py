"""Documents: the prose in a file is translated, and all else comes out as it went in.

A format is a module with a function that rewrites a document, asking a `DocumentJob` for each stretch of
prose. Opening a `Document` runs it to collect the segments, and writing runs it to put their translations in.
"""

import re
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from hcmt.core.errors import HcmtError
from hcmt.text.documents.structured import refuse_structured
from hcmt.text.formats.lines import marked_encoding

LINES = "lines"
HEAD_BYTES = 1 << 16  # by which a file's content is judged


class _Format(NamedTuple):
    module: str  # which has `rewrite_NAME`
    extensions: str
    sign: str = ""  # a pattern that its text holds, which is looked for where other files share the extension


# Of YAML: a language as the only key at the top, or else sentences, with no setting or list of records.
_RAILS = (
    r"""\A(?:(?:[#%]|---).*\n| *\n)*+["':]?(?!ap[ip]|db|env|log|web)[a-z]{2,3}(?:[-_][A-Z\d]\w{1,3})*["']?:"""
    r"(?: *| +[#&{].*)\n(?:(?:[ \t#].*)?\n)*+(?:[ \t#].*|\.\.\.\s*)?\Z"
)
_SYMFONY = (
    r"\A(?!(?s:.*)^(?:on: *$| *+- [\w-]+:| *+[\w.-]++: ++(?:true|false|[\d.]++|\[.*\]) *$))"
    r"""(?s:.*)^ *+(?:[\w.-]++|'[^'\n]*'|"[^"\n]*"): ++["']?(?:[A-Z][a-z]|[^\0-~])"""
)
_TABLE = {
    LINES: _Format("prose.lines", ""),
    "srt": _Format("prose.subtitles", "srt"),
    "vtt": _Format("prose.subtitles", "vtt webvtt"),
    "po": _Format("catalogues.po", "po pot"),
    "xliff": _Format("catalogues.xliff", "xliff xlf sdlxliff mqxliff"),
    "html": _Format("prose.html", "html htm xhtml"),
    "markdown": _Format("prose.markdown", "markdown md mdown mkd"),
    "docx": _Format("prose.docx", "docx docm dotx"),
    "json": _Format("catalogues.json", "json jsonc arb"),
    "android": _Format("catalogues.android", "xml", r"<resources[\s/>]"),
    "yaml": _Format("catalogues.yaml", "yaml yml", f"{_RAILS}|{_SYMFONY}"),
    "fluent": _Format("catalogues.fluent", "ftl", r"\A(?!(?s:.*)</?#)(?s:.*)^-?[a-zA-Z][\w-]* *="),
    "properties": _Format("catalogues.properties", "properties", r"^[^=\n]*+=|^ *+[\w.-]++ *:|^\w++\.\w"),
    "strings": _Format("catalogues.strings", "strings", r"; *(?:$|/[/*])"),
    "usfm": _Format("prose.usfm", "usfm sfm usf ptx", r"^ *+\\[a-z]"),
}
FORMATS = tuple(_TABLE)
FORMAT_OF = {extension: name for name, row in _TABLE.items() for extension in row.extensions.split()}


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
    for format, row in _TABLE.items():
        if extension in row.extensions.split() and (not text or re.search(row.sign, text, re.MULTILINE)):
            return format
    refuse_structured(name, extension, text)
    return LINES


def rewriter(format: str) -> Callable[..., bytes]:
    """The function that takes a document's bytes and a `DocumentJob`, and gives its new bytes."""
    return getattr(import_module(f"{__name__}.{_TABLE[format].module}"), f"rewrite_{format}")

"""Structured files that are not read as documents, and that translating line by line would ruin.

Content decides, since `.pl` and `.cs` are also Polish and Czech. A kind's extension lowers the bar.
"""

import csv
import re
from collections import Counter
from typing import NamedTuple

from hcmt.core.errors import HcmtError

MOST_LINES = 200  # that are looked at
# The share of a kind's lines that shows it: with its extension, and with any other in enough lines.
FEW_SHARE, LIKELY_SHARE, SURE_SHARE, SURE_LINES = 0.05, 0.25, 0.7, 4


class _FileKind(NamedTuple):
    name: str
    extensions: str
    start: str  # which shows it under any name
    line: str  # as many of its lines are, and sentences are not
    format: str = ""  # that reads it, if it is only misnamed


_NEVER = "(?!)"
_COMMENT_OR_INDENT = r"\s\s|\t|#|//|/\*| \*|--|%|;"
_CODE_EXTENSIONS = (
    "py js jsx mjs ts tsx vue c h cc cpp hpp cs java kt swift go rs rb php pl lua sh r sql css scss gd dart"
)
_CODE_LINE = (
    r"(?:\s*[\])}]+[;,]?|.*\S ?\{|.*[\w)\]]\);|\s*(?:return|break|use|package|import)\b.*;|\s+[\w-]+: .*;"
    r"|\s*(?:(?:const|let|var|local|int|export) )?[$\w.\[\]]+ ?(?:[-+:]?=|<-) ?\S.*|\s*[\w.:]+\(.*\)"
    r"|\s*(?:def|class|func|function|fn) \w+.*[:)]|\s+(?:return|if|for|echo|print|puts) .*|\s*(?:end|fi|done)"
    r"|(?:from [\w.]+ )?import [\w.]+(?:, \w+)*|#(?:include|define|ifndef) .*|echo .*"
    r"|(?:SELECT|INSERT|CREATE|UPDATE|ALTER) [A-Z*].*|.*\w\)\{\S.*)$"
)
_KINDS = (
    _FileKind("a PO file", "", r'(?:#.*\n|\n)*+msg(?:id|ctxt) ".*\n(?:".*\n)*+msg', _NEVER, "po"),
    _FileKind("subtitles", "", r"WEBVTT\b", _NEVER, "vtt"),
    _FileKind("subtitles", "", r"\d+\n[\d:,.]+ --> \d", _NEVER, "srt"),
    _FileKind("XLIFF", "", r"(?:<[?!][^>]*+>\s*+)*+<xliff\b", _NEVER, "xliff"),
    _FileKind("HTML", "", r"(?i:<!doctype html|<html[\s>])", _NEVER, "html"),
    _FileKind("USFM", "", r"\\id +\w{3}\b", _NEVER, "usfm"),
    _FileKind("JSON", "", r'(?:\[\s*)?\{ *\n\s*"[^"\n]*" *:|\[ *\n\s*"', _NEVER, "json"),
    _FileKind(
        "JSON Lines", "jsonl ndjson", r'\{ ?"[^"\n]*" ?: ?["\d\[{tfn].*\}\s*(?:\{|\Z)', r'[\[{"].*[\]}"]$'
    ),
    _FileKind(
        "XML of another kind",
        "xml svg resx ts plist dita tmx rss xsl xaml",
        r"<\?xml\s|<!DOCTYPE\s|<([\w:.-]+)[^<>]*>\s*\n\s*<(?!\1[\s>])(?s:.*)\n</\1>\s*\Z",
        r"\s+<.*>$|</?[\w:.-]+[^<>]*>$|<(\w+)[^<>]*><\w.*</\1>$",
    ),
    _FileKind("RTF", "", r"\{\\rtf", _NEVER),
    _FileKind("LaTeX", "tex ltx", r"(?:%.*\n|\n)*+\\documentclass\b", r"\s*\\[a-z]+|.*\\[a-z]+\*?[\[{]"),
    _FileKind(
        "subtitles of another kind", "ass ssa sbv sub", r"\[Script Info\]", r"[\d:.]+,[\d:.]+$|\{\d+\}\{"
    ),
    _FileKind("reStructuredText", "rst", _NEVER, r"\.\. \S|([-=~^*#])\1{3,}$| +:[\w-]+:"),
    _FileKind(
        "YAML that does not look like a catalogue (set format=yaml if it is one)",
        "yaml yml",
        r"%YAML\b",
        r"""---$|(?:\s+(?:- )?|- )[\w"'.-]+:(?: |$)|[a-z_][\w.-]*:(?: |$)|\s+- """,
    ),
    _FileKind("a file of settings", "ini toml cfg conf env desktop", _NEVER, r"\[[\w. -]+\]$|[\w.-]+ ?= ?\S"),
    _FileKind("source code", _CODE_EXTENSIONS, r"#! ?/|<\?php\b", _CODE_LINE),
)


def refuse_structured(name: str, extension: str, text: str) -> None:
    """`text` is the file's start."""
    lines = [line[:1000].rstrip() for line in text.split("\n") if line.strip()][:MOST_LINES]
    found = _kind_of(text.lstrip(), lines, extension) if lines else None
    if found and found.format:
        raise HcmtError(
            f"{name} holds {found.name}: set format={found.format}, or format=lines to read it as sentences"
        )
    if found:
        raise HcmtError(
            f"{name} is {found.name}, which hcmt does not read, and would ruin: "
            "export its text, or set format=lines to translate each line as a sentence"
        )


def _kind_of(text: str, lines: list[str], extension: str) -> _FileKind | None:
    for kind in sorted(_KINDS, key=lambda kind: not kind.format and extension not in kind.extensions.split()):
        share = _share(kind.line, lines)
        is_named = extension in kind.extensions.split()
        is_likely = is_named and share and _share(f"{kind.line}|{_COMMENT_OR_INDENT}", lines) >= LIKELY_SHARE
        is_likely = is_likely or is_named and len(extension) > 2 and share >= FEW_SHARE  # no language's code
        if re.match(kind.start, text) or is_likely or share >= SURE_SHARE and len(lines) >= SURE_LINES:
            return kind
    is_named = extension in ("csv", "tsv", "tab")
    if any(_is_table(lines, delimiter, is_named) for delimiter in (",;\t|" if is_named else ",;")):
        return _FileKind("a table (CSV or TSV)", "", "", "")
    return None


def _share(pattern: str, lines: list[str]) -> float:
    return sum(bool(re.match(pattern, line)) for line in lines) / len(lines)


def _is_table(lines: list[str], delimiter: str, is_named: bool) -> bool:
    """Rows of one width. Prose puts a space after its commas, and starts with no row of column names."""
    rows = list(csv.reader(lines, delimiter=delimiter))
    [(width, count)] = Counter(map(len, rows)).most_common(1)
    is_regular = width > 1 and count >= SURE_SHARE * len(rows)
    has_header = len(rows[0]) > 1 and all(re.fullmatch(r" ?[\w-]+", cell, re.ASCII) for cell in rows[0])
    if not is_named:
        return is_regular and has_header and len(rows[0]) == width and len(rows) >= SURE_LINES
    is_spaced = all(cell[:1] in (" ", "") for row in rows for cell in row[1:])
    return (is_regular or has_header) and not is_spaced or is_regular and has_header

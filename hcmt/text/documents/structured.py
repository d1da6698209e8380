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
    extensions: str = ""
    start: str = "(?!)"  # which shows it under any name
    line: str = "(?!)"  # as many of its lines are, and sentences are not


# How a file starts that hcmt would read under another name.
_MISNAMED = {
    "po": r'(?:#.*\n|\n)*+msg(?:id|ctxt) ".*\n(?:".*\n)*+msg',
    "xliff": r"(?:<[?!][^>]*+>\s*+)*+<xliff\b",
    "html": r"(?i:<!doctype html|<html[\s>])",
    "usfm": r"\\id +\w{3}\b",
    "json": r'(?:\[\s*)?\{ *\n\s*"(?!sourceLanguage"|cells")[^"\n]*" *:|\[ *\n\s*"',
}
_SUBTITLES = {"vtt": r"WEBVTT\b", "srt": r"\d+\n[\d:,.]+ --> \d"}  # which are often saved as .txt
_ALSO_LANGUAGES = ("cs", "gd", "pl", "sh", "ts")
_COMMENT_OR_INDENT = r"\s\s|\t|#|//|/\*| \*|--|%|;"
_CODE_LINE = (
    r"(?:\s*[\])}]+[;,]?|.*\S ?\{|.*\w\)\{\S.*|\s*(?:end|fi|done)"  # a block's start or end
    r"|.*[\w)\]]\);|\s*[\w.:]+\(.*\)|\s*(?:def|class|func|function|fn) \w+.*[:)]"  # a call or a definition
    r"|\s*(?:(?:const|let|var|local|int|export) )?[$\w.\[\]]+ ?(?:[-+:]?=|<-) ?\S.*"  # an assignment
    r"|\s*(?:return|break|use|package|import)\b.*;|\s+(?:return|if|for|echo|print|puts) .*|echo .*"
    r"|(?:from [\w.]+ )?import [\w.]+(?:, \w+)*|#(?:include|define|ifndef) .*"
    r"|\s+[\w-]+: .*;|.*\{ ?[\w-]+: .*; ?\}.*"  # CSS
    r"|(?:SELECT|INSERT|CREATE|UPDATE|ALTER|DELETE|DROP|GRANT|REVOKE) [A-Z*].*)$"
)
_KINDS = (
    _FileKind("Apple's string catalogue (Xcode exports it as XLIFF)", start=r'\{\s*"sourceLanguage" *:'),
    _FileKind("a notebook", start=r'\{\s*"cells" *:'),
    _FileKind(
        "JSON Lines", "jsonl ndjson", r'\{ ?"[^"\n]*" ?: ?["\d\[{tfn].*\}\s*(?:\{|\Z)', r'[\[{"].*[\]}"]$'
    ),
    _FileKind(
        "XML of another kind",
        "xml svg resx ts plist dita tmx rss xsl xaml",
        start=r"<\?xml\s|<!DOCTYPE\s|<([\w:.-]+)[^<>]*>\s*\n\s*<(?!\1[\s>])(?s:.*)\n</\1>\s*\Z",
        line=r"\s+<.*>$|</?[\w:.-]+[^<>]*>$|<(\w+)[^<>]*><\w.*</\1>$",
    ),
    _FileKind("RTF", start=r"\{\\rtf"),
    _FileKind("LaTeX", "tex ltx", r"(?:%.*\n|\n)*+\\documentclass\b", r"\s*\\[a-z]+|.*\\[a-z]+\*?[\[{]"),
    _FileKind(
        "subtitles of another kind", "ass ssa sbv sub", r"\[Script Info", r"[\d:.]+,[\d:.]+$|\{\d+\}\{"
    ),
    _FileKind("reStructuredText", "rst", line=r"\.\. \S|([-=~^*#])\1{3,}$| +:[\w-]+:"),
    _FileKind(
        "YAML that does not look like a catalogue (set format=yaml if it is one)",
        "yaml yml",
        start=r"%YAML\b",
        line=r"""---$|(?:\s+(?:- )?|- )[\w"'.-]+:(?: |$)|[a-z_][\w.-]*:(?: |$)|\s+- """,
    ),
    _FileKind("a file of settings", "ini toml cfg conf env desktop", line=r"\[[\w. -]+\]$|[\w.-]+ ?= ?\S"),
    _FileKind(
        "source code",
        "py js jsx mjs ts tsx vue c h cc cpp hpp cs java kt swift go rs rb php pl lua sh r sql css scss gd "
        "dart",
        start=r"#! ?/|<\?php\b",
        line=_CODE_LINE,
    ),
)


def format_by_content(name: str, extension: str, text: str) -> str | None:
    """From the start of a file whose name shows no format. None is for sentences, and the rest is refused."""
    lines = [line[:1000].rstrip() for line in text.split("\n") if line.strip()][:MOST_LINES]
    found = next(
        (own for own, start in (_SUBTITLES | _MISNAMED).items() if re.match(start, text.lstrip())), None
    )
    if found and found in _MISNAMED:
        raise HcmtError(
            f"{name} holds {found.upper()}: set format={found}, or format=lines to read it as sentences"
        )
    if not found and lines and (kind := _kind_of(text.lstrip(), lines, extension)):
        raise HcmtError(
            f"{name} is {kind}, which hcmt does not read, and would ruin: "
            "export its text, or set format=lines to translate each line as a sentence"
        )
    return found


def _kind_of(text: str, lines: list[str], extension: str) -> str | None:
    for kind in sorted(_KINDS, key=lambda kind: extension not in kind.extensions.split()):
        share = _share(kind.line, lines)
        if re.match(kind.start, text) or share >= SURE_SHARE and len(lines) >= SURE_LINES:
            return kind.name
        if share and extension in kind.extensions.split():
            is_likely = _share(f"{kind.line}|{_COMMENT_OR_INDENT}", lines) >= LIKELY_SHARE
            if is_likely or share >= FEW_SHARE and extension not in _ALSO_LANGUAGES:
                return kind.name
    is_named = extension in ("csv", "tsv", "tab")
    if any(_is_table(lines, delimiter, is_named) for delimiter in (",;\t|" if is_named else ",;")):
        return "a table (CSV or TSV)"
    return None


def _share(pattern: str, lines: list[str]) -> float:
    return sum(bool(re.match(pattern, line, re.ASCII)) for line in lines) / len(lines)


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

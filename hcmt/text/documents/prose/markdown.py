"""Markdown's blocks: markdown-it finds the prose, and each translation is spliced into the source's lines."""

import json
from itertools import chain, repeat
from typing import Any

import regex

from hcmt.text.documents.edits import EditedText
from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.pieces import split_lines, text_piece, written
from hcmt.text.documents.prose import html
from hcmt.text.documents.prose.markdown_inline import PARSER, Inline

_FRONT_MATTER = regex.compile(
    r"(?s)---[ \t]*\n(?=(?:#[^\n]*+\n|\n)*+[\w\"'-][^\n:]*+:|---).*?(?<=\n)(?:---|\.\.\.)[ \t]*(?=\n|\Z)"
    r"|\+\+\+[ \t]*\n.*?(?<=\n)\+\+\+[ \t]*(?=\n|\Z)"
)
# A field of the front matter that is shown to readers, if its value is a string on one line.
_SHOWN_FIELD = regex.compile(
    r"(?m)^(?:title|subtitle|description|summary|excerpt) *[:=] +\K"
    r"""(?:"(?:[^"\\\n]|\\["\\])*"|'(?:[^'\n]|'')*'|\w(?:(?! #).)*?)(?= *$| +#)(?!.*\n[ \t])"""
)
_BARE = regex.compile(r"(?i)(?!(?:y|n|yes|no|on|off|true|false|null)$)\p{L}[^:#]*")
_FOOTNOTE = regex.compile(r"(?m)^( {0,3})\[\^[^\]\s]+\]:")
_ADMONITION = regex.compile(r'(?m)^( *+)(?:(?:!!!|\?\?\?\+?) [a-z-]+(?: ".*")?|=== ".*") *$')


def rewrite_markdown(content: bytes, job: DocumentJob) -> bytes:
    decoded = decode(content, job)
    lines, ends = split_lines(decoded.text)
    source = "\n".join(lines)
    if front_matter := _FRONT_MATTER.match(source):
        source = "\n" * front_matter[0].count("\n") + source[front_matter.end() :]
        fields = _SHOWN_FIELD.sub(lambda field: _field(field, job), front_matter[0]).split("\n")
        lines[: len(fields)] = fields
    # Footnotes and admonitions are read as list items, whose paragraphs are indented alike.
    source = _ADMONITION.sub(r"\1-   #", _FOOTNOTE.sub(r"\1-   ", source))
    edited = EditedText("".join(map(str.__add__, lines, ends)))
    _rewrite_blocks(source, edited, lines, job)
    return decoded.encode(str(edited), job)


def _field(field: regex.Match[str], job: DocumentJob) -> str:
    """Double quotes, as JSON writes them, are valid in both YAML and TOML."""
    is_bare = field[0][0] not in "\"'"
    old = field[0] if is_bare else field[0][1:-1].replace("''", "'")
    if field[0][0] == '"':
        old = json.loads(field[0], strict=False)
    job.line = field.string.count("\n", 0, field.start()) + 1
    if (new := written(job.translate([text_piece(old)]))) == old:
        return field[0]
    return new if is_bare and regex.fullmatch(_BARE, new) else json.dumps(new, ensure_ascii=False)


def _rewrite_blocks(source: str, edited: EditedText, lines: list[str], job: DocumentJob) -> None:
    """`source` is what the parser reads, which has the same lines as the text."""
    references: dict[str, Any] = {}
    blocks = PARSER.parse(source, references)
    tags = html.TagTracker(job)
    inline = Inline(tags, references)
    starts, done = edited.line_starts, 0
    for parent, block in zip([None, *blocks], blocks, strict=False):
        if block.level >= PARSER.options["maxNesting"] - 1 and block.map:
            raise job.error(block.map[0] + 1, "quotes or lists are nested too deeply here: flatten them")
        if block.type not in ("inline", "html_block") or not block.content.strip() or not block.map:
            continue
        first, old = block.map[0], block.content.strip(" \t\n")
        job.line = first + 1
        place = parent.type if parent and block.type == "inline" else block.type
        if place == "heading_open" and parent and parent.markup in "=-":  # underlined, so it starts its line
            place = "paragraph_open"
        if place in ("th_open", "td_open"):
            old = old.replace("|", r"\|")
        rows = old.split("\n")
        if place == "html_block":  # in which a line that was rewritten as a list item is none
            rows = [
                row if row.strip() in line else line
                for row, line in zip(rows, lines[first : first + len(rows)], strict=True)
            ]
            old = "\n".join(rows)
        if len(rows) == 1 and place not in ("paragraph_open", "html_block"):
            start = edited.text.index(old, max(done, starts[first]))
        else:
            start = starts[first] + lines[first].rfind(rows[0])
        # What stands before each further row: the marks of quotes, and the indentation of lists.
        margins = [
            line[: line.rfind(row) if row and row in line else len(line) - len(line.lstrip("> \t"))]
            for line, row in zip(lines[first + 1 : first + len(rows)], rows[1:], strict=True)
        ]
        last = first + len(rows) - 1
        done = starts[last] + len(lines[last].rstrip(" \t")) if margins else start + len(old)
        new = html.rewrite_fragment(old, tags) if place == "html_block" else inline.rewrite(old, place)
        if new != old:
            head, *others = new.split("\n")
            joints = chain((edited.newline + margin for margin in margins), repeat(" "))
            edited.replace(start, done, head + "".join(map(str.__add__, joints, others)))

"""Translators that need no model, and a short way to run a document through one."""

import random
import re

from hcmt.text.documents.document import Document, DocumentFile
from hcmt.text.structure.codes import CLOSING, CODE, END, OPENING, POINT, WORD

SYNTAX = [
    "<",
    "<b>",
    "&",
    "&amp;",
    "*",
    "**",
    "_",
    "`",
    "|",
    "-->",
    "#",
    "1.",
    "-",
    ">",
    "[x]",
    "\\",
    '"',
    "!",
    "~~",
]


def readable(line):
    """`<1>` and `</1>` for a pair, `<1/>` for a word, and `<1.>` for a point."""
    shapes = {OPENING: "<{}>", CLOSING: "</{}>", WORD: "<{}/>", POINT: "<{}.>"}
    return CODE.sub(lambda code: shapes[code["kind"]].format(code["number"]), line)


def coded(line):
    def code(tag):
        kind = CLOSING if tag[1] else {"": OPENING, "/": WORD, ".": POINT}[tag[3]]
        return kind + tag[2] + END

    return re.sub(r"<(/?)(\d+)([/.]?)>", code, line)


def copying(line):
    return line


def shouting(line):
    """Upper case, but for placeholders."""
    return re.sub(r"%[-+#$.\d]*\w|\{[^{}]*\}|([^\W\d_]+)", lambda m: m[0].upper() if m[1] else m[0], line)


def backwards(line):
    """The words and codes in reverse, with each pair still round its own words."""
    flipped = {OPENING: CLOSING, CLOSING: OPENING}
    tokens = re.findall(f"[{OPENING}-{POINT}]\\d+{END}|[^\\s{OPENING}-{END}]+|\\s+", line)
    return "".join(flipped.get(token[0], token[0]) + token[1:] for token in reversed(tokens))


def forgetful(line):
    return CODE.sub("", line).upper()


def bringing_syntax(seed):
    """Reverses a line, and puts what formats take for markup at its start and between its words."""

    def translate(line):
        rng = random.Random(f"{seed}{line}")
        return re.sub("^| ", lambda gap: f"{gap[0]}{rng.choice(SYNTAX)} ", backwards(line))

    return translate


def table(translations):
    return lambda line: coded(translations.get(readable(line), readable(line)))


def run(document, format, translator=shouting, source="de", target="en", **options):
    """Text for text, and bytes for bytes."""
    content = document.encode() if isinstance(document, str) else document
    opened = Document(DocumentFile(content, "file", format, **options), source, target)
    result = opened.write(list(map(translator, opened.segments)))
    return result.decode() if isinstance(document, str) else result


def segments(document, format):
    lines = []
    run(document, format, lambda line: lines.append(readable(line)) or line)
    return lines

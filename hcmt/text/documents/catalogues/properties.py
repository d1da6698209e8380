"""Java's .properties, read as `java.util.Properties` reads them."""

import re
from functools import partial

from hcmt.core.errors import HcmtError
from hcmt.text.documents.catalogues.arguments import PRINTF, translate_with_arguments
from hcmt.text.documents.catalogues.directives import SYNTAX_OF
from hcmt.text.documents.edits import EditedText
from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.messages import access_mark, translate_message
from hcmt.text.formats.xml_files import joined_surrogates

SIGN = r"^[^=\n]*+=|^ *+[\w.-]++ *:|^\w++\.\w"  # a key before = or :, or one with dots
_CONTINUATION = r"\\(?:\r{0,2}\n|\r|\Z)[ \t\f]*+"
_GAP = rf"(?:[ \t\f]|{_CONTINUATION})*+"
_LINE = re.compile(
    rf"[#!][^\r\n]*|(?=[^ \t\f\r\n])(?P<key>(?:{_CONTINUATION}|\\.|[^ \t\f\r\n=:])*+)"
    rf"(?P<separator>{_GAP}[=:]?{_GAP})(?P<value>(?:{_CONTINUATION}|\\.|[^\r\n])*+)"
)
_ESCAPE = re.compile(rf"{_CONTINUATION}|\\u([0-9a-fA-F]{{4}})|\\(.)")
_MEANINGS = {"n": "\n", "t": "\t", "r": "\r", "f": "\f"}
_SPELLINGS = {meaning: f"\\{letter}" for letter, meaning in _MEANINGS.items()} | {"\\": "\\\\"}
_NUMBERED = re.compile(r"\{\d+[,}]")
_KEYBOARD = re.compile(r"(?i)(?:access_?key|accelerator|commandkey|mnemonic)$")


def rewrite_properties(content: bytes, job: DocumentJob) -> bytes:
    try:
        decoded = decode(content, job)
    except HcmtError:
        decoded = decode(content, job, "latin-1")
    edited = EditedText(decoded.text)
    lines = [line for line in _LINE.finditer(edited.text) if line["key"] is not None]
    values = [_unescaped(line["value"], edited.line(line.start()), job) for line in lines]
    rewrite = partial(_translated, job=job, mark=access_mark(values), quoted=_where_apostrophes_quote(values))
    # Java 8 reads any file as Latin-1, so only one that is plainly Unicode gets other characters than ASCII.
    is_unicode = decoded.codec.startswith("utf") and bool(decoded.mark or not edited.text.isascii())
    spelt = str if is_unicode else partial(re.sub, r"[^\0-~]", _spelling)
    spellings = {}
    for line, old in zip(lines, values, strict=True):
        number = edited.line(line.start())
        spellings[key := _unescaped(line["key"], number, job)] = line[0]
        new = job.entry(key, number, old, str if _KEYBOARD.search(key) else rewrite)
        if new is None:
            edited.remove(*line.span())
        elif new != old:
            edited.replace(*line.span("value"), ("" if line["separator"] else "=") + spelt(_escaped(new)))
    edited.add_lines(len(edited.text), map(spelt, job.extras("", spellings).values()))
    return decoded.encode(str(edited), job)


def _where_apostrophes_quote(values: list[str]) -> str:
    """A pattern for the messages that go through MessageFormat, judged by how the file spells apostrophes."""
    if any("''" in value and not _NUMBERED.search(value) for value in values):
        return r"\A(?!.*\w'\w)"
    numbered = " ".join(filter(_NUMBERED.search, values))
    return "(?!)" if re.search(r"\w'\w", numbered) and "''" not in numbered else _NUMBERED.pattern


def _translated(text: str, job: DocumentJob, mark: str, quoted: str) -> str:
    if text in ("true", "false"):
        return text
    syntax = SYNTAX_OF["java-printf"] if PRINTF.search(text) else None
    syntax = SYNTAX_OF["java"] if re.search(quoted, text) else syntax
    return translate_with_arguments(text, syntax, partial(translate_message, job=job, mark=mark), job)


def _unescaped(raw: str, line: int, job: DocumentJob) -> str:
    def meaning(escape: re.Match[str]) -> str:
        if escape[2] == "u":
            raise job.error(line, r"\u lacks its four hexadecimal digits: write a backslash as \\")
        return chr(int(escape[1], 16)) if escape[1] else _MEANINGS.get(escape[2], escape[2] or "")

    return joined_surrogates(_ESCAPE.sub(meaning, raw))


def _escaped(text: str) -> str:
    return re.sub(r"\A[ =:]", r"\\\g<0>", re.sub(r"[\0-\x1f\\]", _spelling, text))


def _spelling(character: re.Match[str]) -> str:
    units = character[0].encode("utf-16-be").hex(" ", 2).upper().split()
    return _SPELLINGS.get(character[0]) or "".join(f"\\u{unit}" for unit in units)

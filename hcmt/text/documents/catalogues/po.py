"""Gettext's catalogues. Empty entries are filled and marked fuzzy; every other line stays as it is."""

import gettext
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from babel import UnknownLocaleError
from babel.messages.plurals import get_plural

from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.messages import access_mark, translate_message, usable_printf
from hcmt.text.documents.pieces import newline_of, split_lines

_LINE = re.compile(r'\s*+(msgctxt|msgid_plural|msgid|msgstr(?:\[\d{1,2}\])?)?((?:\s*+"(?:[^"\\]|\\.)*")*)\s*')
_STRING = re.compile(r'"((?:[^"\\]|\\.)*)"')
_ESCAPES = dict(zip('ntrabfv"\\', '\n\t\r\a\b\f\v"\\', strict=True))
_ESCAPING = {code: f"\\{code:03o}" for code in range(32)} | {
    ord(c): f"\\{key}" for key, c in _ESCAPES.items()
}
_CHARSET = re.compile(rb'"Content-Type:[^"\n]*charset=\s*([\w.-]+)')
_PLURAL_FORMS = re.compile(r"\s*nplurals\s*=\s*([1-9])\s*;\s*plural\s*=([^;]+)")
_PRINTF_FLAGS = {
    f"{kind}-format" for kind in ("c", "objc", "python", "php", "perl", "awk", "javascript", "ruby")
}
_PLACEHOLDER = re.compile(r"%(?:\(\w+\)|\d+\$)?[-+#0-9.']*[a-zA-Z]|%\d|\{\w*\}")


@dataclass
class _PoEntry:
    comments: list[int] = field(default_factory=list)  # line numbers, from 0
    lines: dict[str, list[int]] = field(default_factory=dict)  # of each keyword
    strings: dict[str, list[str]] = field(default_factory=dict)

    def text(self, keyword: str) -> str:
        return "".join(self.strings.get(keyword, ()))

    def forms(self) -> list[str]:
        return [keyword for keyword in self.lines if keyword.startswith("msgstr")]


def rewrite_po(content: bytes, job: DocumentJob) -> bytes:
    declared = _CHARSET.search(content)
    decoded = decode(content, job, declared[1].decode() if declared else None)
    lines, ends = split_lines(decoded.text)
    entries = list(_entries(lines, decoded.codec, job))
    header = next((e for e in entries if not e.text("msgid") and "msgctxt" not in e.lines), None)
    messages = [entry for entry in entries if entry.text("msgid")]
    empty = [entry for entry in messages if not all(map(entry.text, entry.forms()))]
    if not empty:
        return content
    old_header = header.text("msgstr") if header else ""
    new_header = _labelled(old_header, messages, job)
    singular = _singular_forms(_field(new_header, "Plural-Forms"))
    mark = _field(old_header, "X-Accelerator-Marker")
    mark = mark if mark in ("&", "_", "~") else access_mark([entry.text("msgid") for entry in messages])
    edits: dict[int, list[str]] = {}  # the lines that take each line's place
    for entry in empty:
        flags = ",".join(lines[number] for number in entry.comments if lines[number].startswith("#,"))
        translate = partial(_translated, flags=set(re.split(r"[,\s]+", flags)), mark=mark, job=job)
        _replace(entry, _translations(entry, singular, translate), edits)
        _mark_fuzzy(entry, lines, edits)
    added = "".join(line for new in edits.values() for line in new)
    charset = re.search(r"charset=\s*([\w.-]+)", _field(old_header, "Content-Type"))
    unlabelled = not charset or charset[1].upper() in ("CHARSET", "ASCII", "US-ASCII")
    recode = not decoded.holds(added) or unlabelled and not decoded.mark
    if recode or unlabelled:
        new_header = _with_field(new_header, "Content-Type", "text/plain; charset=UTF-8")
    if header is None:
        edits[0] = ['msgid ""', *_written("msgstr", new_header, True), "", *edits.get(0, lines[:1])]
    elif new_header != old_header:
        _replace(header, _written("msgstr", new_header, True), edits)
    newline = newline_of(decoded.text)
    text = "".join(
        (end or newline).join(new) + end if (new := edits.get(number, [line])) else ""
        for number, (line, end) in enumerate(zip(lines, ends, strict=True))
    )
    return text.encode() if recode else decoded.encode(text, job)


def _entries(lines: list[str], codec: str, job: DocumentJob) -> Iterator[_PoEntry]:
    entry, keyword = _PoEntry(), ""
    for number, line in enumerate(lines):
        if not line.strip():
            continue
        is_comment = line.lstrip().startswith("#")
        match = None if is_comment else _LINE.fullmatch(line)
        if not is_comment and not (match and (match[1] or keyword)):
            raise job.error(
                number + 1,
                'this is not a line of a PO file: put each string in quotes, and write a quote in it as \\"',
            )
        if entry.forms() and (is_comment or match and match[1] in ("msgctxt", "msgid")):
            yield entry
            entry, keyword = _PoEntry(), ""
        if match is None:
            if line.startswith("#~"):  # the comments so far were an obsolete entry's
                entry.comments.clear()
            elif not entry.lines:
                entry.comments.append(number)
            continue
        if match[1]:
            keyword = match[1]
            if keyword in entry.lines or keyword not in ("msgctxt", "msgid") and "msgid" not in entry.lines:
                raise job.error(number + 1, f"{keyword} is out of place: give each msgid one msgstr after it")
        entry.lines.setdefault(keyword, []).append(number)
        entry.strings.setdefault(keyword, []).extend(_unescape(s, codec) for s in _STRING.findall(match[2]))
    if entry.forms():
        yield entry
    elif entry.lines:
        raise job.error(entry.lines[keyword][0] + 1, f'this {keyword} has no msgstr: add msgstr "" after it')


def _unescape(string: str, codec: str) -> str:
    def character(escape: re.Match[str]) -> str:
        if escape[1]:
            return _ESCAPES.get(escape[1], escape[0])
        values = (int(code[1:], 16) if code[0] == "x" else int(code, 8) for code in escape[0].split("\\")[1:])
        return bytes(value & 255 for value in values).decode(codec, "replace")

    return re.sub(r"(?:\\[0-7]{1,3}|\\x[0-9a-fA-F]{1,2})+|\\(.)", character, string)


def _field(header: str, name: str) -> str:
    found = re.search(rf"(?mi)^{name}:(.*)", header)
    return found[1].strip() if found else ""


def _with_field(header: str, name: str, value: str) -> str:
    changed, count = re.subn(rf"(?mi)^{name}:.*", lambda _: f"{name}: {value}", header)
    return changed if count else f"{header.rstrip()}\n{name}: {value}\n".lstrip()


def _labelled(header: str, messages: list[_PoEntry], job: DocumentJob) -> str:
    """The header with the target's language and plural forms, unless it has its own that fit."""
    language, rule = _field(header, "Language"), _field(header, "Plural-Forms")
    in_use = any(entry.text(form) for entry in messages for form in entry.forms())
    if language and not job.is_target(language) and in_use:
        job.warn(f"its translations are labelled {language}, but the new ones are in {job.target}")
    elif job.target_tag and not (language and job.is_target(language)):
        header = _with_field(header, "Language", job.target_tag.replace("-", "_"))
        if rule and not in_use:
            header = _with_field(header, "Plural-Forms", _plural_rule(job))
    if not _singular_forms(_field(header, "Plural-Forms")):
        needed = rule or any("msgid_plural" in entry.lines for entry in messages)
        header = _with_field(header, "Plural-Forms", _plural_rule(job)) if needed else header
    return header


def _plural_rule(job: DocumentJob) -> str:
    for tag in (job.target_tag, job.target_tag.partition("-")[0]):
        with suppress(UnknownLocaleError, ValueError):
            return get_plural(tag.replace("-", "_") or "en").plural_forms
    return get_plural("en").plural_forms


def _singular_forms(rule: str) -> list[bool | None]:
    """For each form: True if it is for one thing only, None if for 21 too, and False if it is a plural."""
    with suppress(ValueError, SyntaxError, ArithmeticError, RecursionError):
        if match := _PLURAL_FORMS.match(rule):
            form_of = gettext.c2py(match[2].strip())
            one, many = form_of(1), {form_of(number) for number in range(2, 202)}
            kind = None if one in many else True
            return [kind if form == one != form_of(2) else False for form in range(int(match[1]))]
    return []


def _translated(source: str, flags: set[str], mark: str, job: DocumentJob) -> str:
    translation = translate_message(source, job, mark)
    if translation == source or flags.isdisjoint(_PRINTF_FLAGS):
        return translation
    return usable_printf(source, translation, may_number="python-format" not in flags)


def _translations(entry: _PoEntry, singular: list[bool | None], translate: Callable[[str], str]) -> list[str]:
    one, many = entry.text("msgid"), entry.text("msgid_plural")
    if not many:
        return _written("msgstr", translate(one))
    shows_number = sorted(_PLACEHOLDER.findall(one)) == sorted(_PLACEHOLDER.findall(many))
    lines = []
    for form, is_singular in enumerate(singular):
        source = one if is_singular or is_singular is None and shows_number else many
        keyword = f"msgstr[{form}]"
        lines += _written(keyword, entry.text(keyword) or translate(source))
    return lines


def _written(keyword: str, text: str, always_apart: bool = False) -> list[str]:
    rows = [f'"{row.translate(_ESCAPING)}"' for row in re.findall(r"[^\n]*\n|[^\n]+", text)]
    return [f"{keyword} {rows[0]}"] if len(rows) == 1 and not always_apart else [f'{keyword} ""', *rows]


def _replace(entry: _PoEntry, lines: list[str], edits: dict[int, list[str]]) -> None:
    numbers = [number for form in entry.forms() for number in entry.lines[form]]
    edits.update({number: [] for number in numbers} | {numbers[-1]: lines})


def _mark_fuzzy(entry: _PoEntry, lines: list[str], edits: dict[int, list[str]]) -> None:
    flags = [number for number in entry.comments if lines[number].lstrip().startswith("#,")]
    if not flags:  # they come after the other comments, but before those that give the previous source
        previous = (number for number in entry.comments if lines[number].startswith("#|"))
        number = next(previous, min(numbers[0] for numbers in entry.lines.values()))
        edits[number] = ["#, fuzzy", lines[number]]
    elif not any(re.search(r",\s*fuzzy\b", lines[number]) for number in flags):
        edits[flags[-1]] = [lines[flags[-1]].replace("#,", "#, fuzzy,", 1).rstrip(", ")]

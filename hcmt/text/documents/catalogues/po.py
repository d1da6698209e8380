"""Gettext's catalogues. Empty entries are filled and marked fuzzy; every other line stays as it is."""

import gettext
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from babel import UnknownLocaleError
from babel.messages.plurals import get_plural

from hcmt.text.documents.catalogues.directives import (
    SYNTAX_OF,
    FormatSyntax,
    directives,
    takes_same_arguments,
    translate_format_string,
)
from hcmt.text.documents.drafts import on_one_line
from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob, KeyedEntry
from hcmt.text.documents.messages import access_mark, translate_message
from hcmt.text.documents.pieces import newline_of, split_lines

_LINE = re.compile(r'\s*+(msgctxt|msgid_plural|msgid|msgstr(?:\[\d{1,2}\])?)?((?:\s*+"(?:[^"\\]|\\.)*")*)\s*')
_STRING = re.compile(r'"((?:[^"\\]|\\.)*)"')
_ESCAPES = dict(zip('ntrabfv"\\', '\n\t\r\a\b\f\v"\\', strict=True))
_ESCAPING = {code: f"\\{code:03o}" for code in range(32)} | {
    ord(c): f"\\{key}" for key, c in _ESCAPES.items()
}
_CHARSET = re.compile(rb'"Content-Type:[^"\n]*charset=\s*([\w.-]+)')
_PLURAL_FORMS = re.compile(r"\s*nplurals\s*=\s*([1-9])\s*;\s*plural\s*=([^;]+)")
_NOTE = "#. hcmt: "
_PLACEHOLDER = re.compile(r"%(?:\(\w+\)|\d+\$)?[-+#0-9.']*[a-zA-Z]|%\d|\{\w*\}")


@dataclass
class _PoEntry:
    comments: list[int] = field(default_factory=list)  # line numbers, from 0
    lines: dict[str, list[int]] = field(default_factory=dict)  # of each keyword
    strings: dict[str, list[str]] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)

    def text(self, keyword: str) -> str:
        return "".join(self.strings.get(keyword, ()))

    def forms(self) -> list[str]:
        return [keyword for keyword in self.lines if keyword.startswith("msgstr")]

    def syntaxes(self) -> list[FormatSyntax]:
        names = (flag.removeprefix("possible-").removesuffix("-format") for flag in self.flags)
        return [SYNTAX_OF[name] for name in names if name in SYNTAX_OF]


def rewrite_po(content: bytes, job: DocumentJob) -> bytes:
    declared = _CHARSET.search(content)
    decoded = decode(content, job, declared[1].decode() if declared else None)
    lines, ends = split_lines(decoded.text)
    entries = list(_entries(lines, decoded.codec, job))
    header = next((e for e in entries if not e.text("msgid") and "msgctxt" not in e.lines), None)
    messages = [entry for entry in entries if entry.text("msgid")]
    old_header = header.text("msgstr") if header else ""
    has_empty = not all(entry.text(form) for entry in messages for form in entry.forms())
    new_header = _labelled(old_header, messages, job) if has_empty else old_header
    singular = _singular_forms(_field(new_header, "Plural-Forms"))
    mark = _field(old_header, "X-Accelerator-Marker")
    mark = mark if mark in ("&", "_", "~") else access_mark([entry.text("msgid") for entry in messages])
    edits: dict[int, list[str]] = {}  # the lines that take each line's place
    for entry in messages:
        if filled := _filled(entry, singular, mark, job):
            _write(entry, filled, edits)
            _annotate(entry, list(filled.values()), lines, edits)
    if not edits:
        return content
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
                entry.comments, entry.flags = [], []
            elif not entry.lines:
                entry.comments.append(number)
                if line.lstrip().startswith("#,"):
                    entry.flags += re.findall(r"[^,\s][^,]*(?<!\s)", line.lstrip()[2:])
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
    if job.may_relabel(language, in_use) and job.target_tag:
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


def _sources(entry: _PoEntry, singular: list[bool | None]) -> dict[str, str]:
    """What each form translates. That is the plural if it serves 21 too, or needs other arguments."""
    one, many = entry.text("msgid"), entry.text("msgid_plural")
    if not many:
        return {"msgstr": one}
    shows_number = sorted(_PLACEHOLDER.findall(one)) == sorted(_PLACEHOLDER.findall(many))
    sources = {}
    for form, is_singular in enumerate(singular or [True, False]):
        fits = all(takes_same_arguments(one, many, each, bool(is_singular)) for each in entry.syntaxes())
        sources[f"msgstr[{form}]"] = (
            one if fits and (is_singular or is_singular is None and shows_number) else many
        )
    return sources


def _filled(
    entry: _PoEntry, singular: list[bool | None], mark: str, job: DocumentJob
) -> dict[str, KeyedEntry]:
    """Each of its forms, if any was empty or has been reviewed."""
    is_translated = all(map(entry.text, entry.forms()))
    invalid: list[str] = []
    rewrite = partial(_translated, syntaxes=entry.syntaxes(), mark=mark, job=job, invalid=invalid)
    filled, line = {}, entry.lines["msgid"][0] + 1
    for keyword, source in _sources(entry, singular).items():
        keys = entry.text("msgctxt") + keyword.removeprefix("msgstr"), entry.text("msgid")
        if own := entry.text(keyword):
            filled[keyword] = KeyedEntry(keys, line, own, is_kept="fuzzy" not in entry.flags)
            if filled[keyword].is_kept:
                job.note_finished(keys, source, own, rewrite)
            elif reviewed := job.reviewed(keys, line, source, own, rewrite):
                filled[keyword] = reviewed
        elif not is_translated:
            filled[keyword] = form = job.filled(keys, line, source, rewrite)
            if source in invalid and not form.is_edited:
                form.value = None
    return {} if is_translated and not any(form.is_edited for form in filled.values()) else filled


def _translated(
    source: str, syntaxes: list[FormatSyntax], mark: str, job: DocumentJob, invalid: list[str]
) -> str:
    """The source is added to `invalid` if the program could not use the translation."""
    if not syntaxes:
        return translate_message(source, job, mark)
    syntax = max(syntaxes, key=lambda syntax: len(directives(source, syntax)))
    mark = "" if mark in syntax.escapes else mark
    translation, is_valid = translate_format_string(
        source, syntax, lambda text, kept: translate_message(text, job, mark, kept), job
    )
    others = (takes_same_arguments(translation, source, other) for other in syntaxes if other != syntax)
    if not (is_valid and all(others)):
        job.doubt("its translation does not have the placeholders of its source")
        invalid.append(source)
    return translation


def _write(entry: _PoEntry, filled: dict[str, KeyedEntry], edits: dict[int, list[str]]) -> None:
    """Gettext takes an entry with some forms empty for translated, so drafts go in for all or for none."""
    is_whole = all(form.value for form in filled.values())
    values = {
        key: form.value if is_whole or form.is_edited else entry.text(key) for key, form in filled.items()
    }
    _replace(entry, [line for key, value in values.items() for line in _written(key, value or "")], edits)


def _written(keyword: str, text: str, always_apart: bool = False) -> list[str]:
    rows = [f'"{row.translate(_ESCAPING)}"' for row in re.findall(r"[^\n]*\n|[^\n]+", text)]
    return [f"{keyword} {rows[0]}"] if len(rows) == 1 and not always_apart else [f'{keyword} ""', *rows]


def _replace(entry: _PoEntry, lines: list[str], edits: dict[int, list[str]]) -> None:
    numbers = [number for form in entry.forms() for number in entry.lines[form]]
    edits.update({number: [] for number in numbers} | {numbers[-1]: lines})


def _annotate(
    entry: _PoEntry, forms: list[KeyedEntry], lines: list[str], edits: dict[int, list[str]]
) -> None:
    """The comments anew, in gettext's order: notes, places in the code, flags, and the previous source."""
    is_final = all(form.is_final for form in forms)
    is_written = all(form.value for form in forms) or any(form.is_edited for form in forms)
    notes = [] if is_final else [note for form in forms for note in form.notes()]
    examples = [draft.example for form in forms for draft in form.drafts if draft.example and not is_final]
    notes += [f'{e.likeness:.0%} like "{e.source}" = "{e.target}" in {e.file}' for e in examples]
    stale = (_NOTE, "#,", "#|") if is_final else (_NOTE, "#,")
    comments = [lines[number] for number in entry.comments if not lines[number].lstrip().startswith(stale)]
    flags = [flag for flag in entry.flags if flag != "fuzzy"]
    if not is_final and (is_written or "fuzzy" in entry.flags):
        flags.insert(0, "fuzzy")
    comments += [_NOTE + on_one_line(note) for note in dict.fromkeys(notes)]
    comments += [f"#, {', '.join(flags)}"] if flags else []
    comments.sort(key=lambda comment: ".:,|".find(comment[1:2] or " "))
    first = min(numbers[0] for numbers in entry.lines.values())
    edits.update({number: [] for number in entry.comments} | {first: [*comments, lines[first]]})

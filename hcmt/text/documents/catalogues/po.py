"""Gettext's catalogues. Empty entries are filled and marked fuzzy; every other line stays as it is."""

import re
from collections.abc import Iterator
from contextlib import suppress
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
from hcmt.text.documents.edits import EditedText
from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob, KeyedEntry
from hcmt.text.documents.messages import access_mark, translate_message
from hcmt.text.documents.pieces import NEWLINE
from hcmt.text.formats.po_files import (
    CHARSET,
    ESCAPES,
    PoEntry,
    forms_by_count,
    header_field,
    header_of,
    po_entries,
)

_ESCAPING = {code: f"\\{code:03o}" for code in range(32)} | {ord(c): f"\\{key}" for key, c in ESCAPES.items()}
_BROKEN = "its translation does not have the placeholders of its source"
_NOTE = "#. hcmt: "
_PLACEHOLDER = re.compile(r"%(?:\(\w+\)|\d+\$)?[-+#0-9.']*[a-zA-Z]|%\d|\{\w*\}")


def rewrite_po(content: bytes, job: DocumentJob) -> bytes:
    declared = CHARSET.search(content)
    decoded = decode(content, job, declared[1].decode() if declared else None)
    edited, lines = EditedText(decoded.text), NEWLINE.split(decoded.text)
    entries = list(po_entries(lines, job.name, decoded.codec))
    header, messages = header_of(entries), [entry for entry in entries if entry.text("msgid")]
    old_header = header.text("msgstr") if header else ""
    new_header = _labelled(old_header, messages, job)
    singular = _singular_forms(new_header)
    mark = header_field(old_header, "X-Accelerator-Marker")
    mark = mark if mark in ("&", "_", "~") else access_mark([entry.text("msgid") for entry in messages])
    for entry in messages:
        if forms := _filled(entry, singular, mark, job):
            sources = lines[min(entry.lines.values()) : entry.lines[entry.forms()[0]]]
            new = [*_comments(entry, list(forms.values())), *sources, *_translations(entry, forms)]
            edited.replace_lines(entry.start, entry.end, new)
    spellings = {
        f"{entry.text('msgctxt')}\4{entry.text('msgid')}": _spelling(entry, lines) for entry in messages
    }
    edited.add_lines(len(edited.text), job.extras("", spellings).values())
    if str(edited) == edited.text:
        return content
    charset = re.search(r"charset=\s*([\w.-]+)", header_field(old_header, "Content-Type"))
    unlabelled = not charset or charset[1].upper() in ("CHARSET", "ASCII", "US-ASCII")
    recode = not decoded.holds(str(edited)) or unlabelled and not decoded.mark
    if recode or unlabelled:
        new_header = _with_field(new_header, "Content-Type", "text/plain; charset=UTF-8")
    if header is None:
        edited.replace(0, 0, edited.newline.join(['msgid ""', *_written("msgstr", new_header, True), "", ""]))
    elif new_header != old_header:
        first = header.lines[header.forms()[0]]
        edited.replace_lines(first, header.end, _written("msgstr", new_header, True))
    return str(edited).encode() if recode else decoded.encode(str(edited), job)


def _spelling(entry: PoEntry, lines: list[str]) -> str:
    """After a blank line. An entry with no translation has none."""
    return "\n".join(["", *lines[entry.start : entry.end]]) if any(map(entry.text, entry.forms())) else ""


def _is_translated(entry: PoEntry) -> bool:
    return all(map(entry.text, entry.forms()))


def _syntaxes(entry: PoEntry) -> list[FormatSyntax]:
    names = (flag.removeprefix("possible-").removesuffix("-format") for flag in entry.flags())
    return [SYNTAX_OF[name] for name in names if name in SYNTAX_OF]


def _with_field(header: str, name: str, value: str) -> str:
    changed, count = re.subn(rf"(?mi)^{name}:.*", lambda _: f"{name}: {value}", header)
    return changed if count else f"{header.rstrip()}\n{name}: {value}\n".lstrip()


def _labelled(header: str, messages: list[PoEntry], job: DocumentJob) -> str:
    """The header with the target's language and plural forms, unless it has its own that fit."""
    language, rule = header_field(header, "Language"), header_field(header, "Plural-Forms")
    in_use = any(entry.text(form) for entry in messages for form in entry.forms())
    is_ruled = bool(_singular_forms(header))
    job.check_existing(language)
    # The existing catalogue's forms are numbered by its own rule.
    existing = job.extras("header", {"rule": rule} if in_use and is_ruled else {}).get("rule")
    if all(map(_is_translated, messages)):
        return header
    if job.may_relabel(language, in_use) and job.target_tag:
        header = _with_field(header, "Language", job.target_tag.replace("-", "_"))
        is_ruled = is_ruled and in_use
    if existing or not is_ruled and (rule or any("msgid_plural" in entry.lines for entry in messages)):
        header = _with_field(header, "Plural-Forms", existing or _plural_rule(job))
    return header


def _plural_rule(job: DocumentJob) -> str:
    for tag in (job.target_tag, job.target_tag.partition("-")[0]):
        with suppress(UnknownLocaleError, ValueError):
            return get_plural(tag.replace("-", "_") or "en").plural_forms
    return get_plural("en").plural_forms


def _singular_forms(header: str) -> list[bool | None]:
    """For each form: True if it is for one thing only, None if for 21 too, and False if it is a plural."""
    count, form_of = re.search(r"nplurals\s*=\s*([1-9])\s*;", header), forms_by_count(header)
    if not (count and form_of):
        return []
    kind = None if form_of[1] in form_of[2:] else True
    return [kind if form == form_of[1] != form_of[2] else False for form in range(int(count[1]))]


def _sources(entry: PoEntry, singular: list[bool | None]) -> dict[str, str]:
    """What each form translates. That is the plural if it serves 21 too, or needs other arguments."""
    one, many = entry.text("msgid"), entry.text("msgid_plural")
    if not many:
        return {"msgstr": one}
    shows_number = sorted(_PLACEHOLDER.findall(one)) == sorted(_PLACEHOLDER.findall(many))
    sources = {}
    for form, is_singular in enumerate(singular or [True, False]):
        fits = all(takes_same_arguments(one, many, each, bool(is_singular)) for each in _syntaxes(entry))
        is_one = is_singular or is_singular is None and shows_number
        sources[f"msgstr[{form}]"] = one if fits and is_one else many
    return sources


def _filled(
    entry: PoEntry, singular: list[bool | None], mark: str, job: DocumentJob
) -> dict[str, KeyedEntry]:
    """Each of its forms, if the entry is to be written anew."""
    rewrite = partial(_translated, syntaxes=_syntaxes(entry), mark=mark, job=job)
    forms, line, is_fuzzy = {}, entry.lines["msgid"] + 1, "fuzzy" in entry.flags()
    for keyword, source in _sources(entry, singular).items():
        keys = entry.text("msgctxt") + keyword.removeprefix("msgstr"), entry.text("msgid")
        own = entry.text(keyword)
        if own and not (is_fuzzy and job.is_review):
            forms[keyword] = KeyedEntry(keys, line, own, is_kept=not is_fuzzy)
            if not is_fuzzy:
                job.note_finished(keys, source, own, rewrite)
        elif own or not _is_translated(entry):
            forms[keyword] = form = job.filled(keys, line, source, rewrite, own)
            if _BROKEN in form.doubts and not form.is_edited:
                form.value = own or None
    return forms if not _is_translated(entry) or any(form.is_edited for form in forms.values()) else {}


def _translated(source: str, syntaxes: list[FormatSyntax], mark: str, job: DocumentJob) -> str:
    if not syntaxes:
        return translate_message(source, job=job, mark=mark)
    syntax = max(syntaxes, key=lambda syntax: len(directives(source, syntax)))
    mark = "" if mark in syntax.escapes else mark
    translate = partial(translate_message, job=job, mark=mark)
    translation, is_valid = translate_format_string(source, syntax, translate, job)
    others = (takes_same_arguments(translation, source, other) for other in syntaxes if other != syntax)
    if not (is_valid and all(others)):
        job.doubt(_BROKEN)
    return translation


def _translations(entry: PoEntry, forms: dict[str, KeyedEntry]) -> Iterator[str]:
    """Gettext takes an entry with some forms empty for translated, so drafts go in for all or for none."""
    is_whole = all(form.value for form in forms.values())
    for keyword in dict.fromkeys([*forms, *filter(entry.text, entry.forms())]):
        is_new = keyword in forms and (is_whole or forms[keyword].is_edited)
        yield from _written(keyword, (forms[keyword].value or "") if is_new else entry.text(keyword))


def _written(keyword: str, text: str, always_apart: bool = False) -> list[str]:
    rows = [f'"{row.translate(_ESCAPING)}"' for row in re.findall(r"[^\n]*\n|[^\n]+", text)]
    return [f"{keyword} {rows[0]}"] if len(rows) == 1 and not always_apart else [f'{keyword} ""', *rows]


def _comments(entry: PoEntry, forms: list[KeyedEntry]) -> list[str]:
    """The comments anew, in gettext's order: notes, places in the code, flags, and the previous source."""
    is_final = all(form.is_final for form in forms)
    is_written = all(form.value for form in forms) or any(form.is_edited for form in forms)
    notes = [] if is_final else [note for form in forms for note in form.notes()]
    examples = [draft.example for form in forms for draft in form.drafts if draft.example and not is_final]
    notes += [f'{e.likeness:.0%} like "{e.source}" = "{e.target}" in {e.file}' for e in examples]
    stale = (_NOTE, "#,", "#|") if is_final else (_NOTE, "#,")
    comments = [line for line in entry.comments if not line.lstrip().startswith(stale)]
    flags = [flag for flag in entry.flags() if flag != "fuzzy"]
    if not is_final and (is_written or "fuzzy" in entry.flags()):
        flags.insert(0, "fuzzy")
    comments += [_NOTE + on_one_line(note) for note in dict.fromkeys(notes)]
    comments += [f"#, {', '.join(flags)}"] if flags else []
    return sorted(comments, key=lambda comment: ".:,|".find(comment[1:2] or " "))

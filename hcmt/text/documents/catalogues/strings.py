"""Apple's .strings: entries such as `"key" = "value";` between comments as C has them."""

import re
from collections.abc import Iterator
from functools import partial

from hcmt.text.documents.catalogues.arguments import PRINTF, translate_with_arguments
from hcmt.text.documents.catalogues.directives import SYNTAX_OF
from hcmt.text.documents.edits import EditedText
from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.messages import translate_message
from hcmt.text.formats.xml_files import joined_surrogates

SIGN = r"; *(?:$|/[/*])"  # an entry's end
_GAP = re.compile(r"(?:\s|//[^\r\n]*|/\*.*?\*/)*+", re.S)
_STRING = r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|[\w$/:.-]++"""
_ENTRY = re.compile(
    rf"(?P<key>{_STRING}){_GAP.pattern}(?:={_GAP.pattern}(?P<value>{_STRING}){_GAP.pattern})?;", re.S
)
_ESCAPE = re.compile(r"\\(?:U([0-9a-fA-F]{1,4})|u([0-9a-fA-F]{4})|([0-7]{1,3})|(.))|\r\n?", re.S)
_MEANINGS = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))
_SPELLINGS = str.maketrans({meaning: f"\\{mark}" for mark, meaning in [*_MEANINGS.items(), '""', "\\\\"]})
_VARIABLE = r"%(?:\d+\$)?#@\w+@"  # which a .stringsdict fills in
_SYNTAX = SYNTAX_OF["objc"]._replace(directive=f"{_VARIABLE}|{SYNTAX_OF['objc'].directive}")


def rewrite_strings(content: bytes, job: DocumentJob) -> bytes:
    decoded = decode(content, job)
    edited = EditedText(decoded.text)
    entries = list(_entries(edited, job))
    for entry in entries:
        key, old = (
            _unescaped(entry["key"]),
            _unescaped(entry["value"] or entry["key"]),
        )  # a key may stand alone
        new = job.entry(key, edited.line(entry.start()), old, partial(_translated, job=job))
        if new is None or new == old:  # a key that is missing would be shown itself
            continue
        spelt = f'"{new.translate(_SPELLINGS)}"'.replace("\0", r"\U0000")
        if entry["value"]:
            edited.replace(*entry.span("value"), spelt)
        else:
            edited.replace(entry.end("key"), entry.end("key"), f" = {spelt}")
    extras = job.extras("", {_unescaped(entry["key"]): entry[0] for entry in entries})
    edited.add_lines(len(edited.text), extras.values())
    return decoded.encode(str(edited), job)


def _entries(edited: EditedText, job: DocumentJob) -> Iterator[re.Match[str]]:
    done = 0
    while (gap := _GAP.match(edited.text, done)) and gap.end() < len(edited.text):
        if not (entry := _ENTRY.match(edited.text, gap.end())):
            raise job.error(
                edited.line(gap.end()),
                'no entry such as "key" = "value"; begins here: mend its quotes or its ;',
            )
        yield entry
        done = entry.end()


def _translated(text: str, job: DocumentJob) -> str:
    syntax = _SYNTAX if PRINTF.search(text) else None
    return translate_with_arguments(text, syntax, partial(translate_message, job=job), job)


def _unescaped(string: str) -> str:
    def meaning(escape: re.Match[str]) -> str:
        if digits := escape[1] or escape[2] or escape[3]:
            return chr(int(digits, 8 if escape[3] else 16))
        return _MEANINGS.get(escape[4], escape[4] or "\n")

    return joined_surrogates(_ESCAPE.sub(meaning, string[1:-1])) if string[0] in "\"'" else string

"""Time for a document, and for one four times its size: a ratio near 4 is linear, and near 16 quadratic.

python -m benchmarks.documents [kilobytes]
"""

import io
import logging
import sys
import time
import zipfile
from contextlib import suppress

from hcmt.core.errors import HcmtError
from hcmt.text.documents.document import Document, DocumentFile

FACTOR = 4
CUE = "00:00:01,000 --> 00:00:02,000\n"
UNIT = "<trans-unit><source>{}</source></trans-unit>"
XLIFF = "<xliff><file><body>{}</body></file></xliff>"
WORD = '<w:document xmlns:w="w"><w:body>{}</w:body></w:document>'
RUNS = "<w:r><w:t>Ein </w:t></w:r><w:r><w:rPr><w:b/></w:rPr><w:t>Hund # </w:t></w:r>"

# A format, a name, a frame, and for each hole in the frame a part to repeat. # becomes the repeat's number.
SHAPES = [
    ("srt", "cues", "{}", f"#\n{CUE}Ein <i>Hund</i> #\nläuft.\n\n"),
    ("srt", "one cue", CUE + "{}", "<i>ein Hund #</i>\n"),
    ("srt", "nested tags", CUE + "{}{}", "<i>ein\n", "Hund</i>\n"),
    ("vtt", "one sentence", "WEBVTT\n\n{}", f"{CUE}ein Hund #\n\n"),
    ("po", "entries", "{}", 'msgid "Ein [b]Hund[/b] #"\nmsgstr ""\n\n'),
    ("po", "one entry", 'msgid ""\n{}msgstr ""\n', '"ein [b]Hund[/b] #\\n"\n'),
    ("po", "spaces", 'msgid "a{}b"\nmsgstr ""\n{}x', " ", " "),
    ("xliff", "units", XLIFF, UNIT.format('Ein <g id="1">Hund</g> #')),
    ("xliff", "one unit", XLIFF.format(UNIT), 'Ein <g id="#">Hund</g> '),
    ("html", "paragraphs", "{}", '<p>Ein <a title="Hund #">Hund</a> #</p>\n'),
    ("html", "one paragraph", "<p>{}", "ein <b>Hund</b> #\n"),
    ("html", "nested inlines", "{}{}", "<b>ein ", "Hund</b> "),
    ("html", "nested blocks", "{}{}", "<div><i>Hund #", "</u></div>"),
    ("html", "open brackets", "{}", "< {{ {% a & "),
    ("html", "unended tag", "<a {}", "b=<? "),
    ("markdown", "paragraphs", "{}", "- Ein *Hund* # [läuft](a)\n\n"),
    ("markdown", "one paragraph", "{}", "ein *Hund* # `a`\n"),
    ("markdown", "table", "|a|b|\n|-|-|\n{}", "|Hund #|Katze|\n"),
    ("markdown", "nested emphasis", "{}{}", "*ein ", "Hund* "),
    ("markdown", "open brackets", "{}", "[ein ` $a <b "),
    ("docx", "paragraphs", WORD, f"<w:p>{RUNS}</w:p>"),
    ("docx", "one paragraph", WORD.format("<w:p>{}</w:p>"), RUNS),
    ("json", "messages", '{{{}"a": "b"}}', '"k#": "Ein Hund #",\n'),
    ("json", "one message", '["{}"]', "ein Hund #\\n"),
]


def document(format: str, frame: str, parts: list[str], size: int) -> bytes:
    repeats = size // sum(map(len, parts))
    text = frame.format(*("".join(part.replace("#", f"{n:05}") for n in range(repeats)) for part in parts))
    if format != "docx":
        return text.encode()
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("word/document.xml", text)
    return content.getvalue()


def seconds(content: bytes, format: str) -> float:
    start = time.process_time()
    with suppress(HcmtError):  # a refusal must be quick too
        opened = Document(DocumentFile(content, "", format), "de", "en")
        opened.write([line.upper() for line in opened.segments])
    return time.process_time() - start


def main() -> None:
    logging.disable(logging.WARNING)
    kilobytes = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    print(f"{'':26}{kilobytes:>6} kB{FACTOR * kilobytes:>6} kB  ratio")
    for format, name, frame, *parts in SHAPES:
        _, small, large = (
            seconds(document(format, frame, parts, 1000 * size), format)
            for size in (1, kilobytes, FACTOR * kilobytes)  # the first pays for the imports
        )
        print(f"{format:9}{name:17}{small:7.2f} s{large:7.2f} s{large / small:7.1f}", flush=True)


if __name__ == "__main__":
    main()

"""CoNLL-2000 columns: a word, its tag and its chunk label on each line, and a blank line after a sentence."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from hcmt.components.chunking.bio import LabelledSentence
from hcmt.components.chunking.spelling import plain_spelling
from hcmt.core.errors import HcmtError

_FIELD = re.compile(r"[^ \t]+")  # a word may hold any other space
_CHUNK_LABEL = re.compile(r"O|[BI]-\S+")
_DOCUMENT_MARK = "-DOCSTART-"


def numbered_blocks(lines: Iterable[str]) -> Iterator[list[tuple[int, str]]]:
    """The runs of lines between blank ones, each line with its number."""
    return (
        list(run) for filled, run in groupby(enumerate(lines, 1), lambda row: bool(row[1].strip())) if filled
    )


def is_conll_row(line: str) -> bool:
    fields = _FIELD.findall(line)
    return len(fields) >= 3 and bool(_CHUNK_LABEL.fullmatch(fields[2])) or fields[:1] == [_DOCUMENT_MARK]


def read_conll(path: Path, lines: Iterable[str]) -> Iterator[LabelledSentence]:
    """Columns after the third, such as CoNLL-2003's entities, are ignored."""
    width = 0
    for block in numbered_blocks(lines):
        sentence = LabelledSentence([], [], [])
        for number, line in block:
            fields = _FIELD.findall(line)
            if fields[0] == _DOCUMENT_MARK or (line.startswith("#") and not is_conll_row(line)):
                continue
            width = width or max(len(fields), 3)
            if len(fields) != width:
                raise HcmtError(
                    f"{path}, line {number}: {len(fields)} columns where {width} are expected: "
                    "give a word, its tag and its chunk label, with spaces or tabs between"
                )
            if not _CHUNK_LABEL.fullmatch(fields[2]):
                raise HcmtError(
                    f"{path}, line {number}: {fields[2]!r} is not a chunk label: write B-TYPE, I-TYPE or O"
                )
            sentence.words.append(plain_spelling(fields[0]))
            sentence.tags.append(fields[1])
            sentence.chunk_labels.append(fields[2])
        if sentence.words:
            yield sentence

"""A file in one language as passages, and paragraphs as sentences."""

import re
from collections.abc import Sequence
from itertools import pairwise, permutations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.text.documents import LINES, format_of
from hcmt.text.documents.document import Document, DocumentFile
from hcmt.text.documents.job import Passage
from hcmt.text.formats.lines import read_bytes, read_lines
from hcmt.text.formats.parallel import ParallelText
from hcmt.text.tokenising.sentences import sentence_starts
from hcmt.text.tokenising.shortenings import learn_shortenings
from hcmt.text.tokenising.words import WordHabits, WordTokenizer

WIDEST_WRAP = 130  # characters
FULL_LINE = 0.7  # of the width: a wrapped line that is shorter ends its paragraph


class FileText(NamedTuple):
    format: str
    passages: list[Passage]
    identity: str = ""  # what names it in any language


def read_passages(path: Path, language: str, encoding: str | None, is_plain: bool = False) -> FileText:
    head = next(read_bytes(path), b"")
    try:
        format = LINES if is_plain else format_of(str(path), head=head)
    except HcmtError as error:  # whose cure is for a file that is to be translated
        raise HcmtError(re.split(", which|: set ", str(error))[0] + ": export its text") from None
    if format == LINES:
        lines = enumerate(read_lines(path, encoding, languages=[language]), 1)
        return FileText(LINES, [Passage(text.strip(), (), line) for line, text in lines if text.strip()])
    document = Document(DocumentFile(b"".join(read_bytes(path)), str(path), encoding=encoding), language)
    return FileText(document.format, [own for own in document.passages if own.text], document.identity)


def by_shared_column(source: ParallelText, target: ParallelText) -> list[FileText] | None:
    """Two files of pairs as keyed messages, if they share most of just one column: that has the keys."""
    ways = (permutations([own.source, own.references[0]]) for own in (source, target))
    for sides in product(*ways):  # each is (keys, texts)
        shared_keys, shared_texts = (len({*first} & {*second}) for first, second in zip(*sides, strict=True))
        if shared_keys > max(shared_texts, len({*sides[1][0]}) / 2):
            rows = (enumerate(zip(*side, strict=True), 1) for side in sides)
            return [FileText("", [Passage(text, (key,), row) for row, (key, text) in own]) for own in rows]
    return None


def split_sentences(texts: Sequence[FileText], language: str) -> list[list[Passage]]:
    """Each text's sentences. All the texts show which words are abbreviations, and which are common."""
    paragraphs = [_unwrapped(text.passages) if text.format == LINES else text.passages for text in texts]
    lines = [paragraph.text for own in paragraphs for paragraph in own]
    tokens = WordTokenizer(language, WordHabits(*learn_shortenings(lines)), cut_ideographs=False)(lines)
    words = set(tokens.spellings.tolist())

    def is_common(word: str) -> bool:
        return word.lower() in words

    cuts: list[list[int]] = [[] for _ in lines]
    starts, spans = sentence_starts(tokens, {}, is_common, is_common), tokens.line_spans().values
    for line, cut in zip(tokens.line_ids[starts].tolist(), spans[starts, 0].tolist(), strict=True):
        cuts[line].append(cut)
    remaining = iter(cuts)
    return [
        [
            paragraph._replace(text=paragraph.text[start:stop].strip())
            for paragraph in own
            for start, stop in pairwise([0, *next(remaining), None])
        ]
        for own in paragraphs
    ]


def _unwrapped(lines: list[Passage]) -> list[Passage]:
    """Where most lines are cut at one width, in the middle of a sentence, they are joined again."""
    width = np.percentile([len(line.text) for line in lines], 90)
    is_full = [a.line + 1 == b.line and len(a.text) >= FULL_LINE * width for a, b in pairwise(lines)]
    cut = [full and line.text[-1].isalnum() for line, full in zip(lines, is_full, strict=False)]
    if width > WIDEST_WRAP or sum(cut) < len(lines) / 3:
        return lines
    starts = [0, *(row for row, full in enumerate(is_full, 1) if not full), len(lines)]
    return [
        lines[start]._replace(text=" ".join(line.text for line in lines[start:stop]))
        for start, stop in pairwise(starts)
    ]

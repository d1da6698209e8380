"""Plain text, in which each line is a segment."""

import regex

from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import DocumentJob
from hcmt.text.documents.pieces import BREAK, Piece, scan, written


def rewrite_lines(content: bytes, job: DocumentJob) -> bytes:
    decoded = decode(content, job)
    line_end = regex.compile(r"\r*\n" if "\n" in decoded.text else r"\r")
    pieces = scan(decoded.text, line_end, lambda end: Piece(BREAK, end[0]))
    return decoded.encode(written(job.translate(pieces)), job)

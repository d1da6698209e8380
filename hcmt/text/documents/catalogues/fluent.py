"""Fluent. A message's value, each of its attributes, and a whole term are entries.

A translation may have selectors that its source lacks, so an entry is kept or drafted as a whole.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import regex
from fluent.syntax import FluentParser, ast
from fluent.syntax.errors import ParseError
from fluent.syntax.stream import FluentParserStream

from hcmt.text.documents.catalogues.arguments import counts_of, plural_sources
from hcmt.text.documents.edits import EditedText
from hcmt.text.documents.encoding import decode
from hcmt.text.documents.job import PLURAL_FORMS, DocumentJob
from hcmt.text.documents.pieces import BREAK, LINE_END, NEWLINE, TEXT, Piece, scan, written
from hcmt.text.structure.codes import WORD

MOST_LEVELS = 10  # of selectors within selectors
MOST_FILLED_LEVELS = 3  # each new plural form repeats all that `other` holds

SIGN = r"\A(?!(?s:.*)</?#)(?s:.*)^-?[a-zA-Z][\w-]* *="  # a message, and none of FreeMarker's <#tags>
_NO_PROSE = re.compile(r"(?i)(?:access-?key|commandkey|keycode|shortcut|\.key|\.style|\.href|\.src)$")
_LINE_BREAKS = regex.compile(r"(?<! ) *+[\r\n][ \r\n]*+")


class _GuardedParser(FluentParser):
    def get_entry(self, stream: FluentParserStream) -> ast.EntryType:
        try:
            return super().get_entry(stream)
        except RecursionError:
            error = ParseError("E0001")
            error.message = "Nested too deep"
            raise error from None


def rewrite_fluent(content: bytes, job: DocumentJob) -> bytes:
    decoded = decode(content, job)
    edited = EditedText(decoded.text)
    spellings = {}
    for entry in _parsed(edited.text):
        if isinstance(entry, ast.Junk):
            fault = entry.annotations[0]
            raise job.error(edited.line(_span(fault)[0]), f"not Fluent ({fault.message}): mend it")
        if isinstance(entry, ast.Message | ast.Term):
            _fill(entry, edited, job)
            spellings[f"{type(entry).__name__} {entry.id.name}"] = edited.text[slice(*_span(entry))]
    edited.add_lines(len(edited.text), job.extras("", spellings).values())
    return decoded.encode(str(edited), job)


def _parsed(text: str) -> list[ast.EntryType]:
    return _GuardedParser().parse(re.sub(r"\r(?!\n)", "\n", text)).body


def _span(node: ast.SyntaxNode) -> tuple[int, int]:
    assert node.span
    return node.span.start, node.span.end


def _fill(entry: ast.Message | ast.Term, edited: EditedText, job: DocumentJob) -> None:
    """A term's attributes are for selectors, such as its gender. They are kept, and go with its value."""
    name = entry.id.name
    parts: dict[str, tuple[ast.SyntaxNode, ast.SyntaxNode]] = {f"-{name}": (entry.id, entry)}
    if isinstance(entry, ast.Message):
        parts = {name: (entry.id, entry.value)} if entry.value else {}
        parts |= {f"{name}.{attribute.id.name}": (attribute.id, attribute) for attribute in entry.attributes}
    values, prose = {}, set()
    for key, (label, node) in parts.items():
        start, end = edited.text.index("=", _span(label)[1]) + 1, _span(node)[1]
        line = edited.line(start)
        rewrite = str if _NO_PROSE.search(key) else partial(_translated, key=key, line=line, job=job)
        values[start, end] = job.entry(key, line, edited.text[start:end], rewrite)
        if rewrite is not str:
            prose.add(values[start, end])
    if isinstance(entry, ast.Message) and prose == {None}:  # so that the program falls back
        edited.remove(_span(entry.id)[0], _span(entry)[1])
        return
    for (start, end), new in values.items():
        if new is not None:
            edited.replace(start, end, new)


def _translated(value: str, key: str, line: int, job: DocumentJob) -> str:
    """From all that follows the equals sign to its translation."""
    [term] = _parsed(text := f"-t={value}")
    assert isinstance(term, ast.Term)
    end = _span(term.value)[1]
    return _FluentValue(text, line, job).pattern(term.value, len("-t="), key) + text[end:]


@dataclass
class _FluentValue:
    text: str
    line: int
    job: DocumentJob
    level: int = 0

    def pattern(self, pattern: ast.Pattern, start: int, key: str) -> str:
        pieces = list(self._pieces(pattern, start, key))
        before, result = "", []
        for piece in self.job.translate(pieces, _escaped):
            if piece.kind == TEXT and re.search(r"[\r\n] +\Z", before):  # where these marks are syntax
                piece = piece._replace(raw=re.sub(r"\A *([.*\[])", r'{"\1"}', piece.raw))
            result.append(piece)
            before = piece.raw
        return written(result)

    def _pieces(self, pattern: ast.Pattern, start: int, key: str) -> Iterator[Piece]:
        for element in pattern.elements:
            if isinstance(element, ast.Placeable):
                low, high = _span(element)
                yield from scan(self.text[start:low], _LINE_BREAKS, _line_break)
                if isinstance(element.expression, ast.SelectExpression):
                    yield Piece(WORD, self._select(element.expression, low, high, key))
                else:
                    yield Piece(WORD, self.text[low:high])
                start = high
        yield from scan(self.text[start : _span(pattern)[1]], _LINE_BREAKS, _line_break)

    def _select(self, select: ast.SelectExpression, start: int, end: int, key: str) -> str:
        if self.level == MOST_LEVELS:
            raise self.job.error(
                self.line, f"selectors are nested more than {MOST_LEVELS} deep: part the message"
            )
        variants = {self.text[slice(*_span(variant.key))]: variant for variant in select.variants}
        default = next(variant for variant in select.variants if variant.default)
        sources = self._sources(select, variants, key)
        edited = EditedText(self.text[start:end])
        for name, variant in variants.items():
            if variant.default:
                sources.setdefault(name, name)
            elif name not in sources:
                edited.remove(*(offset - start for offset in _span(variant)))
        at = _span(default)[0] - start
        indent = edited.text[len(edited.text[:at].rstrip(" ")) : at]
        for name, source in sources.items():
            new = self._variant(variants[source], f"{key}[{name}]")
            if name in variants:
                low = self.text.index("]", _span(variants[name].key)[1]) + 1
                edited.replace(low - start, _span(variants[name])[1] - start, new)
            else:
                edited.replace(at, at, f" [{name}]{new}{edited.newline}{indent}")
        return str(edited)

    def _sources(
        self, select: ast.SelectExpression, variants: dict[str, ast.Variant], key: str
    ) -> dict[str, str]:
        """For each variant to write, the one to make it from. With `other` alone, it may be no plural."""
        sources = {name: name for name in variants}
        texts = {name: self.text[slice(*_span(variants[name]))] for name in variants if name in PLURAL_FORMS}
        numbers = [name for name in variants if re.fullmatch(r"[-\d.]+", name)]
        is_plural = "other" in texts and 1 < len(variants) == len(texts) + len(numbers)
        if is_plural and self.level < MOST_FILLED_LEVELS:
            is_ordinal = '"ordinal"' in self.text[slice(*_span(select.selector))]
            forms = plural_sources(key, texts, self.job, is_ordinal)
            if "1" in numbers and counts_of(self.job.target).get("one") == {1} and "one" not in texts:
                forms.pop("one", None)
            sources = {name: name for name in numbers} | forms
        return sources

    def _variant(self, variant: ast.Variant, key: str) -> str:
        start = self.text.index("]", _span(variant.key)[1]) + 1
        inner = _FluentValue(self.text, self.line, self.job, self.level + 1)
        with self.job.aside(key):
            return inner.pattern(variant.value, start, key)


def _line_break(found: regex.Match[str]) -> Piece:
    return Piece(LINE_END if len(NEWLINE.findall(found[0])) == 1 else BREAK, found[0])


def _escaped(text: str) -> str:
    return re.sub("[{}]", r'{"\g<0>"}', text)

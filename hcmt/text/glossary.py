"""Terms that the output must use.

A term that is found in the input becomes one token. If the model knows its words, it translates them, and
the codec writes the term's translation in the place of theirs. If not, every decoder copies the token once.
"""

import logging
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from hcmt.core.errors import HcmtError
from hcmt.core.ragged import Ragged, offsets_of
from hcmt.text.tokenising.characters import (
    IDEOGRAPH,
    JOINER,
    TIGHT,
    UNSPACED,
    is_ideographic,
    is_letters,
    is_word_character,
    pattern,
)
from hcmt.text.tokenising.pieces import Fold
from hcmt.text.tokenising.tokenizer import Tokenizer
from hcmt.text.tokenising.tokens import Term, Tokens, strings

log = logging.getLogger(__name__)

# In these scripts a piece need not start, or end, where a word does.
_MAY_START = pattern(rf"{JOINER}?[{UNSPACED}{IDEOGRAPH}]")
_MAY_FOLLOW = pattern(rf"{JOINER}?[[{TIGHT}{IDEOGRAPH}]--\p{{M}}]")


class Glossary:
    def __init__(self, entries: Iterable[tuple[str, str]], in_pieces: bool, fold: Fold) -> None:
        """`entries` are terms, as `spelling` gives them, with their translations."""
        self._in_pieces, self._fold = in_pieces, fold
        self._translations: dict[str, dict[str, str]] = {}  # by the lower-cased term, then as it is spelt
        for term, translation in entries:
            self._translations.setdefault(fold(term), {})[term] = translation
        self._all_terms = "\n".join(self._translations)
        self._prefixes = {key[:stop] for key in self._translations for stop in range(1, len(key) + 1)}

    def __contains__(self, term: str) -> bool:
        return self._fold(term) in self._translations

    def mentions(self, text: str) -> bool:
        """Whether it is a term, or a part of one."""
        return self._fold(text) in self._all_terms

    def mark(self, tokens: Tokens) -> Tokens:
        """Make each term one token, from left to right and the longest first."""
        found = map(self._mark, tokens.rows(), Ragged(tokens.spans, tokens.offsets).tolist())
        rows = list(map(list, found))
        marked = list(chain.from_iterable(rows))
        spellings = strings([token for token, _, _ in marked])
        spans = np.array([span for _, span, _ in marked], np.int64).reshape(-1, 2)
        terms = {place: term for place, (_, _, term) in enumerate(marked) if term}
        return Tokens(tokens.text, spellings, spans, offsets_of(list(map(len, rows))), terms)

    def _mark(
        self, tokens: list[str], spans: list[list[int]]
    ) -> Iterator[tuple[str, list[int], Term | None]]:
        start = 0
        while start < len(tokens):
            match = self._longest(tokens, start)
            if match is None:
                yield tokens[start], spans[start], None
                start += 1
                continue
            stop, rest, translation = match
            matched, span = tokens[start:stop], [spans[start][0], spans[stop - 1][1] - len(rest)]
            if rest:  # such as a Korean particle, which is then a token of its own
                matched[-1] = matched[-1].removesuffix(rest)
                stop -= 1
                tokens[stop], spans[stop][0] = rest if is_ideographic(rest[0]) else JOINER + rest, span[1]
            yield " ".join(matched), span, Term(translation)
            start = stop

    def _longest(self, tokens: list[str], start: int) -> tuple[int, str, str] | None:
        """The longest term from `start`: its stop, what is left of its last token, and its translation."""
        if _continues(tokens, start) and not (self._in_pieces and _MAY_START.match(tokens[start])):
            return None
        text, found = "", None
        for stop in range(start + 1, len(tokens) + 1):
            shortest = len(text) + 1
            text = _extend(text, tokens[stop - 1])
            for end in range(shortest, len(text) + 1):
                rest = text[end:] or (tokens[stop] if _continues(tokens, stop) else "")
                divides = not rest or self._in_pieces and _MAY_FOLLOW.match(rest)
                if divides and (translation := self._translation(text[:end])):
                    found = stop, text[end:], translation
            if self._fold(text) not in self._prefixes:
                break
        return found

    def _translation(self, text: str) -> str | None:
        """Case is ignored, but the exact spelling wins, and `US` or `IT` never matches `us` or `it`."""
        spellings = self._translations.get(self._fold(text))
        if not spellings:
            return None
        others = (translation for term, translation in spellings.items() if not term.isupper())
        return spellings.get(text) or next(others, None)


def read_glossary(
    path: Path, source: str, target: str, encoding: str | None, tokenizer: Tokenizer, fold: Fold
) -> Glossary:
    """A table of terms and their translations, laid out like a table of sentence pairs."""
    from hcmt.text.formats.spreadsheets import read_table  # most runs have no glossary

    if not path.is_file() and not path.is_fifo():
        raise HcmtError(f"{path} is not a file: set glossary= to a table of terms and their translations")
    lines, (terms, translations, *_) = read_table(path, (source, target), encoding, setting="encoding")
    entries: dict[str, tuple[int, str]] = {}
    skipped = []
    for line, tokens, written in zip(lines, tokenizer.words(terms).rows(), translations, strict=True):
        term, translation = spelling(tokens), " ".join(written.split())
        if not (term and translation):
            skipped.append(line)
            continue
        first_line, earlier = entries.setdefault(term, (line, translation))
        if earlier != translation:
            raise HcmtError(
                f"{path}, line {line:,}: {term!r} is {translation!r} here but {earlier!r} on line "
                f"{first_line:,}: keep one of the two"
            )
    if skipped:
        log.warning(
            f"{path}: skipped {len(skipped):,} rows that lack a term or its translation, "
            f"from line {skipped[0]:,}"
        )
    if not entries:
        raise HcmtError(f"{path} has no terms: give each a row, with a tab before its translation")
    pairs = ((term, translation) for term, (_, translation) in entries.items())
    return Glossary(pairs, tokenizer.pieces is not None, fold)


def spelling(tokens: list[str]) -> str:
    """The same however punctuation, ideographs and pieces were cut: spaces stay only between words."""
    text = ""
    for token in tokens:
        text = _extend(text, token)
    return text


def _extend(text: str, token: str) -> str:
    is_spaced = all(is_word_character(edge) and not is_ideographic(edge) for edge in (text[-1:], token[0]))
    word = (token.removeprefix(JOINER) or token).replace("\xa0", " ")
    return f"{text} {word}" if is_spaced else text + word


def _continues(tokens: list[str], position: int) -> bool:
    """Whether this token is a later piece of a word."""
    is_piece = 0 < position < len(tokens) and tokens[position][0] == JOINER
    return is_piece and is_letters(tokens[position - 1][-1])

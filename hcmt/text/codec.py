"""Lines to word ids and back: `segment` the input, decode each segment, then `render` the result."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.atoms import Atom, as_terms, masked
from hcmt.text.conventions import Conventions, load_codec, save_codec
from hcmt.text.formats.languages import is_chinese
from hcmt.text.glossary import Glossary, Term, read_glossary
from hcmt.text.restoring.casing import is_upper
from hcmt.text.restoring.writing import Writing
from hcmt.text.segments import Segments, segment_offsets
from hcmt.text.settings import TextSettings
from hcmt.text.structure.marks import without_tags
from hcmt.text.tokenising.characters import JOINER
from hcmt.text.tokenising.chinese import known_parts
from hcmt.text.tokenising.pieces import Pieces
from hcmt.text.tokenising.protected import is_number, is_verbatim
from hcmt.text.tokenising.sentences import sentence_starts
from hcmt.text.tokenising.tokenizer import Tokenizer
from hcmt.text.tokenising.tokens import Tokens
from hcmt.text.unknown.back_off import Reader, spell_like
from hcmt.text.vocabulary import UNKNOWN, Vocabulary
from hcmt.text.writer import RawWriter, Writer
from hcmt.text.written import Written


class TextCodec:
    def __init__(
        self,
        settings: TextSettings,
        source_vocabulary: Vocabulary,
        target_vocabulary: Vocabulary,
        conventions: Conventions,
    ) -> None:
        self.settings = settings
        self.source_vocabulary, self.target_vocabulary = source_vocabulary, target_vocabulary
        self.conventions = conventions
        self._tokenize_source = _tokenizer(
            settings, settings.source, conventions.source, conventions.piece_models[0]
        )
        self._tokenize_target = _tokenizer(
            settings, settings.target, conventions.target, conventions.piece_models[1]
        )
        self.fold_source, self.fold_target = (
            side.casing.fold if settings.lowercase else str
            for side in (conventions.source, conventions.target)
        )  # from a token to the model's word
        lexicon, model = conventions.lexicon, conventions.back_off_model
        self._reader = Reader(settings, lexicon, target_vocabulary.ids, model) if lexicon else None

    @classmethod
    def plain(cls, source_vocabulary: Vocabulary, target_vocabulary: Vocabulary) -> "TextCodec":
        """For a model made elsewhere: tokenised, case-sensitive, and of undetermined languages."""
        settings = TextSettings("und", "und", tokenized=True, lowercase=False)
        return cls(settings, source_vocabulary, target_vocabulary, Conventions())

    def with_new_words(self, spellings: Mapping[int, str]) -> "TextCodec":
        """A codec that also writes target ids from FIRST_NEW_WORD on. `spellings` may grow."""
        codec = copy(self)
        codec._writer = copy(self._writer)
        codec._writer.new_words = spellings
        return codec

    def with_script(self, spell: Callable[[str], str]) -> "TextCodec":
        """A codec that writes a copied name as `spell` gives it, if that gives anything."""
        codec = copy(self)
        codec._writer = copy(self._writer)
        codec._writer.spell_name = spell
        return codec

    @property
    def compounds(self) -> dict[str, tuple[str, ...]]:
        """The lower-cased words that training split, with the model's words for them."""
        lexicon, reader = self.conventions.lexicon, self._reader
        return {word: reader.read(word, False) for word in lexicon.compounds} if lexicon and reader else {}

    def read_glossary(self, path: Path, source: str, target: str, encoding: str | None = None) -> Glossary:
        """`source` and `target` are the languages that its header may name."""
        fold = self.conventions.source.casing.fold
        return read_glossary(path, source, target, encoding, self._tokenize_source, fold)

    def segment(
        self,
        lines: Sequence[str],
        split: bool = True,
        glossary: Glossary | None = None,
        back_off: bool = True,
        atoms: Mapping[int, Sequence[Atom]] | None = None,
    ) -> Segments:
        """Without `split`, each line is one segment, however long or blank, and has no tags, as in training.

        Without `back_off`, new words stay as they would in training. `atoms` are by line.
        """
        lines = lines if split else self._without_tags(lines)
        texts = (
            [masked(line, atoms[row]) if row in atoms else line for row, line in enumerate(lines)]
            if atoms
            else lines
        )
        tokens, raw = self._tokenize_source(texts), not self.settings.tokenized
        if raw and is_chinese(self.settings.source):
            known, terms = self.source_vocabulary.ids, glossary or ()
            tokens = tokens.cut(partial(known_parts, is_known=lambda word: word in known or word in terms))
        if glossary:
            tokens = glossary.mark(tokens)
        if atoms:
            tokens = as_terms(tokens, lines, atoms)
        offsets, continues, line_offsets = (
            tokens.offsets,
            np.zeros(len(lines), bool),
            np.arange(len(lines) + 1),
        )
        if split:
            offsets, continues = segment_offsets(tokens, self._sentence_starts(tokens) if raw else [])
            line_offsets = np.searchsorted(offsets, tokens.offsets)
        spellings = tokens.spellings.tolist()
        folded = list(map(self.fold_source, spellings))
        words = Ragged(self._encode(folded, self.source_vocabulary), offsets)
        if raw:
            self._protect(words)
        if self.fold_target is not self.fold_source:
            folded = list(map(self.fold_target, spellings))
        copies = self._encode(folded, self.target_vocabulary)
        translations = self._hide_terms(spellings, words, copies) if glossary or atoms else {}
        rows = words.with_values(tokens.spellings).tolist()
        segments = Segments(rows, words, copies, line_offsets, continues, tokens, translations)
        return self._read_unknown(segments, spellings, back_off and self.settings.backs_off)

    def target_spellings(self, lines: Sequence[str]) -> list[list[str]]:
        """The tokens of target text, in their own case."""
        return self._tokenize_target(self._without_tags(lines)).rows()

    def target_pieces(self, lines: Sequence[str]) -> list[str]:
        """The tokens of target text in one run, each exactly as it stands there."""
        tokens = self._tokenize_target(self._without_tags(lines))
        return tokens.written(np.arange(len(tokens.spellings)))

    def target_tokens(self, lines: Sequence[str]) -> list[list[str]]:
        """Target text as the model sees it."""
        return [list(map(self.fold_target, row)) for row in self.target_spellings(lines)]

    def write(self, segments: Segments, outputs: Ragged, links: Ragged | None = None) -> Written:
        """`outputs` has each segment's target ids, where `-1 - p` copies word p; `links` has its word links.

        Raw text takes its case from the source through the links.
        """
        return self._writer.write(segments, outputs, links)

    def render(self, segments: Segments, outputs: Ragged, links: Ragged | None = None) -> list[str]:
        """Only the lines that `write` gives."""
        return self.write(segments, outputs, links).lines

    def usual_tokens(self, text: Ragged) -> Ragged:
        """Sentences of target ids as tokens in their usual case."""
        return text.with_values(self._writer.usual_tokens(text))

    def save(self, folder: Path) -> None:
        save_codec(folder, self.settings, self.source_vocabulary, self.target_vocabulary, self.conventions)

    @classmethod
    def load(cls, folder: Path) -> "TextCodec":
        return cls(*load_codec(folder))

    @cached_property
    def _writer(self) -> Writer:
        kind = Writer if self.settings.tokenized else RawWriter
        return kind(self.settings, self.source_vocabulary, self.target_vocabulary, self.conventions)

    def _without_tags(self, lines: Sequence[str]) -> Sequence[str]:
        return lines if self.settings.tokenized else list(map(without_tags, lines))

    def _sentence_starts(self, tokens: Tokens) -> list[int]:
        known, source = self.source_vocabulary.ids, self.conventions.source

        def is_common(word: str) -> bool:
            folded = source.casing.fold(word)
            return folded in known and folded not in source.casing.forms

        return sentence_starts(tokens, source.stops, lambda word: self.fold_source(word) in known, is_common)

    def _encode(self, words: list[str], vocabulary: Vocabulary) -> np.ndarray:
        """In raw text, an ending that training saw only as a word is read as that word. A piece is not."""
        ids = vocabulary.encode_words(words)
        if not self.settings.tokenized and not self._tokenize_source.pieces:
            endings = [
                place for place in np.flatnonzero(ids == UNKNOWN).tolist() if words[place][0] == JOINER
            ]
            ids[endings] = vocabulary.encode_words(words[place][1:] for place in endings)
        return ids

    def _read_unknown(self, segments: Segments, spellings: list[Any], back_off: bool) -> Segments:
        """Put known words in place of unknown ones. A word that stays one word keeps its spelling."""
        if self._reader is None and not segments.terms:
            return segments
        ids, places, parts = segments.words.values, [], []
        unknown = np.flatnonzero(ids == UNKNOWN)
        rows = np.searchsorted(segments.words.offsets, unknown, side="right") - 1
        for place, row in zip(unknown.tolist(), rows.tolist(), strict=True):
            token = spellings[place]
            if not self.settings.tokenized and is_upper(token) and is_upper("".join(segments.tokens[row])):
                token = token.lower()  # among other capitals, its own do not show a name
            if place in segments.terms:
                reading = self._read_term(spellings[place], back_off)
            else:
                reading = self._reader.read(token, back_off) if self._reader else ()
            if len(reading) == 1:
                ids[place] = self.source_vocabulary.ids[reading[0]]
            elif reading:
                places.append(place)
                parts.append(reading)
        if not places:
            return segments
        part_ids = self.source_vocabulary.encode_words(chain.from_iterable(parts))
        if self.settings.lowercase:
            parts = list(map(spell_like, map(spellings.__getitem__, places), parts))
        return segments.cut(places, parts, part_ids)

    def _read_term(self, term: Term, back_off: bool) -> tuple[str, ...]:
        """The model's words for a glossary's term, if it has them all, and writes whole words."""
        if term.kind != "term" or self._tokenize_target.pieces:
            return ()
        known, reader = self.source_vocabulary.ids, self._reader
        readings = [
            (word,)
            if (word := self.fold_source(token)) in known
            else reader.read(token, back_off)
            if reader
            else ()
            for token in term.split(" ")
        ]
        return (
            tuple(chain.from_iterable(readings))
            if all(readings) and not any(map(is_verbatim, term.split(" ")))
            else ()
        )

    def _hide_terms(self, tokens: list[str], words: Ragged, copies: np.ndarray) -> dict[int, str]:
        """Have each term copied, and let the language model see the last word of its translation."""
        terms = {place: token.translation for place, token in enumerate(tokens) if isinstance(token, Term)}
        last_words = ("".join(row[-1:]) for row in self.target_tokens(list(terms.values())))
        words.values[list(terms)] = UNKNOWN
        copies[list(terms)] = self.target_vocabulary.encode_words(last_words)
        return terms

    def _protect(self, words: Ragged) -> None:
        """Hide what must come through intact from the model, which copies any word that it does not know."""
        verbatim, number, unit = self._source_kinds
        converted = np.zeros(len(words.values) + 1, bool)  # whether a converting unit is at each position
        converted[:-1] = unit[words.values]
        converted[words.offsets] = False  # the word before belongs to another segment
        words.values[verbatim[words.values] | number[words.values] & ~converted[1:]] = UNKNOWN

    @cached_property
    def _source_kinds(self) -> list[np.ndarray]:
        """For each source id, whether it is verbatim, a number, a converting unit."""
        tests = (_is_folded_verbatim, is_number, set(self.conventions.converting_units).__contains__)
        return [np.fromiter(map(test, self.source_vocabulary.words), bool) for test in tests]


def _tokenizer(settings: TextSettings, language: str, writing: Writing, piece_model: bytes) -> Tokenizer:
    pieces = (
        Pieces(piece_model, writing.casing.fold, writing.words.no_names, not writing.words.format_1)
        if piece_model
        else None
    )
    return Tokenizer(settings, language, writing.words, pieces)


def _is_folded_verbatim(word: str) -> bool:
    return is_verbatim(word) or is_verbatim(word.upper())

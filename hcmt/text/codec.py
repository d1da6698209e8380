"""Lines to word ids and back: `segment` the input, decode each segment, then `render` the result."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from math import inf
from pathlib import Path

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.atoms import Atom, as_terms, masked
from hcmt.text.compounds import TargetWords
from hcmt.text.conventions import Conventions, load_codec, save_codec
from hcmt.text.formats.languages import is_chinese
from hcmt.text.glossary import Glossary, read_glossary
from hcmt.text.restoring.casing import is_upper
from hcmt.text.restoring.writing import Writing
from hcmt.text.segments import Segments, segment_offsets
from hcmt.text.settings import TextSettings
from hcmt.text.structure.marks import without_tags
from hcmt.text.tokenising.characters import JOINER
from hcmt.text.tokenising.chinese import known_parts
from hcmt.text.tokenising.contractions import read_in_full
from hcmt.text.tokenising.pieces import Pieces
from hcmt.text.tokenising.protected import SYMBOLS, is_number, is_verbatim
from hcmt.text.tokenising.sentences import sentence_starts
from hcmt.text.tokenising.tokenizer import Tokenizer
from hcmt.text.tokenising.tokens import Tokens, strings
from hcmt.text.unknown.back_off import WordReader, spell_like
from hcmt.text.unknown.decompounding import Parts
from hcmt.text.vocabulary import UNKNOWN, Vocabulary
from hcmt.text.writer import RawWriter, TokenWriter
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
        source_pieces, target_pieces = conventions.piece_models
        self._tokenize_source = _tokenizer(settings, settings.source, conventions.source, source_pieces)
        self._tokenize_target = _tokenizer(settings, settings.target, conventions.target, target_pieces)
        self.fold_source, self.fold_target = (
            side.casing.fold if settings.lowercase else str
            for side in (conventions.source, conventions.target)
        )  # from a token to the model's word
        self.target_words = TargetWords(conventions.compounds, target_vocabulary, conventions.target.casing)
        lexicon, model = conventions.lexicon, conventions.back_off_model
        self._reader = WordReader(settings, lexicon, target_vocabulary.ids, model) if lexicon else None

    @classmethod
    def plain(cls, source_vocabulary: Vocabulary, target_vocabulary: Vocabulary) -> "TextCodec":
        """For a model made elsewhere: tokenised, case-sensitive, and of undetermined languages."""
        settings = TextSettings("und", "und", tokenized=True, lowercase=False)
        return cls(settings, source_vocabulary, target_vocabulary, Conventions())

    def with_new_words(self, spellings: Mapping[int, str]) -> "TextCodec":
        """A codec that also writes target ids from FIRST_NEW_WORD on. `spellings` may grow."""
        codec = copy(self)
        codec._writer = replace(self._writer, new_words=spellings)
        return codec

    def with_script(self, spell: Callable[[str], str]) -> "TextCodec":
        """A codec that writes a copied name as `spell` gives it, if that gives anything."""
        codec = copy(self)
        codec._writer = replace(self._writer, spell_name=spell)
        return codec

    @property
    def compounds(self) -> dict[str, Parts]:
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
        tokens = self._source_tokens(lines if split else self._without_tags(lines), glossary, atoms or {})
        if split:
            offsets, continues = segment_offsets(tokens, self._sentence_starts(tokens))
            line_offsets = np.searchsorted(offsets, tokens.offsets)
        else:
            offsets, continues = tokens.offsets, np.zeros(len(lines), bool)
            line_offsets = np.arange(len(lines) + 1)
        words, copies = self._ids(tokens, offsets)
        rows, guessed = Ragged(tokens.spellings, offsets).tolist(), np.zeros(len(copies), bool)
        segments = Segments(rows, words, copies, line_offsets, continues, tokens, guessed)
        return self._read_unknown(segments, back_off and self.settings.backs_off)

    def sentence_starts(self, lines: Sequence[str], of_target: bool = False) -> list[list[int]]:
        """For each line, the characters at which its sentences start, but for the first.

        A new name before a stop ends its sentence, unless it is as short as a title such as Mrs.
        """
        tokens = (self._tokenize_target if of_target else self._tokenize_source).words(lines)
        starts = np.array(self._sentence_starts(tokens, of_target, longest_title=3), np.int64)
        return Ragged(tokens.line_spans().values[starts, 0], np.searchsorted(starts, tokens.offsets)).tolist()

    def is_protected(self, word: str) -> bool:
        """Whether it is an address, a placeholder, or a symbol that translations have about as often."""
        if word not in SYMBOLS or word in self.conventions.source.stops:
            return is_verbatim(word) or is_verbatim(word.upper())
        source, target = self.source_vocabulary.ids, self.target_vocabulary.ids
        return target.get(word, inf) <= 2 * source.get(word, inf)

    def target_spellings(self, lines: Sequence[str]) -> list[list[str]]:
        """The tokens of target text, in their own case."""
        return self._tokenize_target(self._without_tags(lines)).rows()

    def target_pieces(self, lines: Sequence[str]) -> tuple[Ragged, Ragged]:
        """The tokens of target text, each exactly as it stands there; and the ids of the model's words."""
        tokens = self._tokenize_target(self._without_tags(lines))
        pieces = Ragged(strings(tokens.written(np.arange(len(tokens.spellings)))), tokens.offsets)
        return pieces, self.target_vocabulary.encode(self._model_words(tokens.rows()))

    def target_tokens(self, lines: Sequence[str]) -> list[list[str]]:
        """Target text as the model sees it."""
        return self._model_words(self.target_spellings(lines))

    def write(self, segments: Segments, outputs: Ragged, links: Ragged | None = None) -> Written:
        """`outputs` has each segment's target ids, where `-1 - p` copies word p; `links` has its word links.

        Raw text takes its case from the source through the links.
        """
        return self._writer.write(segments, outputs, links)

    def usual_tokens(self, text: Ragged) -> Ragged:
        """Sentences of target ids as tokens in their usual case."""
        return text.with_values(self._writer.usual_tokens(text))

    def save(self, folder: Path) -> None:
        save_codec(folder, self.settings, self.source_vocabulary, self.target_vocabulary, self.conventions)

    @classmethod
    def load(cls, folder: Path) -> "TextCodec":
        return cls(*load_codec(folder))

    @cached_property
    def _writer(self) -> TokenWriter:
        kind = TokenWriter if self.settings.tokenized else RawWriter
        vocabularies = self.source_vocabulary, self.target_vocabulary
        return kind(self.settings, *vocabularies, self.conventions, self.target_words)

    def _model_words(self, rows: list[list[str]]) -> list[list[str]]:
        return [self.target_words.cut(map(self.fold_target, row)) for row in rows]

    def _without_tags(self, lines: Sequence[str]) -> Sequence[str]:
        return lines if self.settings.tokenized else list(map(without_tags, lines))

    def _source_tokens(
        self, lines: Sequence[str], glossary: Glossary | None, atoms: Mapping[int, Sequence[Atom]]
    ) -> Tokens:
        """Each term and each atom is one token."""
        texts = [masked(line, atoms[row]) if row in atoms else line for row, line in enumerate(lines)]
        tokens = self._tokenize_source(texts)
        if is_chinese(self.settings.source) and not self.settings.tokenized:
            known, terms = self.source_vocabulary.ids, glossary or ()
            tokens = tokens.cut(partial(known_parts, is_known=lambda word: word in known or word in terms))
        if glossary:
            tokens = glossary.mark(tokens)
        return as_terms(tokens, lines, atoms) if atoms else tokens

    def _sentence_starts(
        self, tokens: Tokens, of_target: bool = False, longest_title: float = inf
    ) -> list[int]:
        if self.settings.tokenized:
            return []
        known, side, fold = self.source_vocabulary.ids, self.conventions.source, self.fold_source
        if of_target:
            known, side, fold = self.target_vocabulary.ids, self.conventions.target, self.fold_target

        def is_common(word: str) -> bool:
            folded = side.casing.fold(word)
            return folded in known and folded not in side.casing.forms

        return sentence_starts(
            tokens, side.stops, lambda word: len(word) > longest_title or fold(word) in known, is_common
        )

    def _ids(self, tokens: Tokens, offsets: np.ndarray) -> tuple[Ragged, np.ndarray]:
        """`Segments.words` and `Segments.copies`."""
        spellings = tokens.spellings.tolist()
        folded = list(map(self.fold_source, spellings))
        alike = self.fold_target is self.fold_source
        copies = self._encode(
            folded if alike else list(map(self.fold_target, spellings)), self.target_vocabulary
        )
        if self.settings.english_sides == (True, False):
            read_in_full(folded, self.source_vocabulary.ids)
        words = Ragged(self._encode(folded, self.source_vocabulary), offsets)
        if not self.settings.tokenized:
            self._protect(words)
        if tokens.terms:  # each is copied, and the language model sees the last word of its translation
            rows = self.target_tokens([term.translation for term in tokens.terms.values()])
            words.values[list(tokens.terms)] = UNKNOWN
            copies[list(tokens.terms)] = self.target_vocabulary.encode_words(
                "".join(row[-1:]) for row in rows
            )
        return words, copies

    def _encode(self, words: list[str], vocabulary: Vocabulary) -> np.ndarray:
        """In raw text, an ending that training saw only as a word is read as that word. A piece is not."""
        ids = vocabulary.encode_words(words)
        if not self.settings.tokenized and not self._tokenize_source.pieces:
            unknown = np.flatnonzero(ids == UNKNOWN).tolist()
            endings = [place for place in unknown if words[place][0] == JOINER]
            ids[endings] = vocabulary.encode_words(words[place][1:] for place in endings)
        return ids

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
        tests = (self.is_protected, is_number, set(self.conventions.converting_units).__contains__)
        return [np.fromiter(map(test, self.source_vocabulary.words), bool) for test in tests]

    def _read_unknown(self, segments: Segments, back_off: bool) -> Segments:
        """Put known words in place of unknown ones. A word that stays one word keeps its spelling."""
        spellings, terms, ids = segments.input.spellings, segments.input.terms, segments.words.values
        if self._reader is None and not terms:
            return segments
        unknown, parts = np.flatnonzero(ids == UNKNOWN), {}
        for place, row in zip(unknown.tolist(), segments.words.row_ids()[unknown].tolist(), strict=True):
            token = spellings[place]
            if place in terms:
                reading = self._read_term(token, back_off) if terms[place].kind == "term" else ()
            else:
                reading = self._read_word(
                    token, spellings[place + 1 : place + 5], segments.tokens[row], back_off
                )
                segments.guessed[place] = bool(reading)
            if len(reading) == 1:
                ids[place] = self.source_vocabulary.ids[reading[0]]
            elif reading:
                parts[place] = reading
        part_ids = self.source_vocabulary.encode_words(chain.from_iterable(parts.values()))
        if self.settings.lowercase:
            parts = {place: spell_like(spellings[place], words) for place, words in parts.items()}
        return segments.cut(parts, part_ids) if parts else segments

    def _read_word(self, token: str, following: np.ndarray, sentence: list[str], back_off: bool) -> Parts:
        if self._reader and back_off and "-" in (token[0], token[-1]):
            return self._reader.complete(token, following.tolist())
        if not self.settings.tokenized and is_upper(token) and is_upper("".join(sentence)):
            token = token.lower()  # among other capitals, its own do not show a name
        return self._reader.read(token, back_off) if self._reader else ()

    def _read_term(self, term: str, back_off: bool) -> Parts:
        """The model's words for a glossary's term, if it has them all, and writes whole words."""
        tokens, words = term.split(" "), list[str]()
        if self._tokenize_target.pieces or any(map(is_verbatim, tokens)):
            return ()
        for token in tokens:
            if self.fold_source(token) in self.source_vocabulary.ids:
                words.append(self.fold_source(token))
            elif self._reader and (reading := self._reader.read(token, back_off)):
                words += reading
            else:
                return ()
        return tuple(words)


def _tokenizer(settings: TextSettings, language: str, writing: Writing, piece_model: bytes) -> Tokenizer:
    habits, fold = writing.words, writing.casing.fold
    pieces = Pieces(piece_model, fold, habits.no_names, not habits.format_1) if piece_model else None
    return Tokenizer(settings, language, habits, pieces)

"""The decoder's words as lines of text.

A word that the decoder copied, or linked to a source word of the same spelling, is that word's twin. Where
both languages would write a twin alike, or space two neighbouring twins alike, the input's own characters are
used. Everything else is written as the target corpus is. So what is left as it was comes back as it was.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.conventions import Conventions
from hcmt.text.formats.languages import base_language
from hcmt.text.glossary import Term
from hcmt.text.restoring.casing import DOTLESS_LANGUAGES, capitalize, sentence_openers, token_kinds
from hcmt.text.restoring.following import Sentences, SourceCase, follow_source, opening_capitals
from hcmt.text.restoring.marks import family_of, is_ideographic_vocabulary, is_wide, main_script, usual_marks
from hcmt.text.restoring.spacing import tidy_gap
from hcmt.text.segments import Segments
from hcmt.text.settings import TextSettings
from hcmt.text.tokenising.characters import JOINER, is_ideographic, is_letters, is_mark, pattern
from hcmt.text.tokenising.normalising import CONTROLS, INVISIBLE, OTHER_WIDTH
from hcmt.text.tokenising.protected import is_tag, is_verbatim
from hcmt.text.tokenising.quotes import PLAIN_QUOTES
from hcmt.text.tokenising.tokens import Tokens, strings, where
from hcmt.text.vocabulary import FIRST_NEW_WORD, UNKNOWN, Vocabulary
from hcmt.text.written import Draft, Written

_LETTERS, _NAME = pattern(r"[\p{L}\p{M}]+"), pattern(r"[\p{L}\p{M}]+(?:[-'][\p{L}\p{M}]+)*")


class Writer:
    """For tokenised text: spaces between the tokens, their usual forms, and a capital to open a sentence."""

    def __init__(
        self, settings: TextSettings, source: Vocabulary, target: Vocabulary, conventions: Conventions
    ) -> None:
        self._settings, self._conventions = settings, conventions
        self._source_words, self._target_words = source, target
        self._source, self._target = conventions.source, conventions.target
        self._dotless = self._target.casing.dotless or base_language(settings.target) in DOTLESS_LANGUAGES
        self._words = strings(target.words)
        self.new_words: Mapping[int, str] = {}  # by id, those that were learnt after training
        self.spell_name: Callable[[str], str] | None = None  # in the target's script

    def write(self, segments: Segments, outputs: Ragged, links: Ragged | None) -> Written:
        draft = Draft.of(segments, outputs, links, self._unwritten)
        tokens, fixed = self._tokens(segments, draft)
        tokens = self._opened(tokens, draft.offsets[:-1][~segments.continues], fixed)
        gaps = np.full(len(tokens) + 1, " ", object)
        gaps[draft.offsets[segments.line_offsets]] = ""
        return Written.of(segments, draft, gaps[:-1], tokens)

    def usual_tokens(self, text: Ragged) -> np.ndarray:
        """(word,) the tokens of sentences of target ids, in their usual case."""
        tokens = self._target.casing.usual(self._words[text.values])
        return self._opened(tokens, text.offsets[:-1], np.zeros(len(tokens), bool))

    @cached_property
    def _unwritten(self) -> np.ndarray:
        return np.zeros(len(self._words), bool)

    def _tokens(self, segments: Segments, draft: Draft) -> tuple[np.ndarray, np.ndarray]:
        """(token,) in its usual form or the input's, and whether it is the input's."""
        tokens, is_copy = self._usual(draft.ids), draft.copied >= 0
        tokens[is_copy] = segments.input.spellings[draft.copied[is_copy]]
        tokens[list(draft.terms)] = strings(list(draft.terms.values()))
        is_copy[list(draft.terms)] = False
        return tokens, is_copy

    def _usual(self, ids: np.ndarray) -> np.ndarray:
        is_new = ids >= FIRST_NEW_WORD
        tokens = self._target.casing.usual(self._words[np.maximum(ids, 0) * ~is_new])
        tokens[is_new] = strings(list(map(self.new_words.__getitem__, ids[is_new].tolist())))
        return tokens

    def _opened(self, tokens: np.ndarray, starts: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        if self._target.casing.capitals:
            openers = sentence_openers(token_kinds(tokens.tolist()), starts)
            self._capitalize(tokens, openers[~fixed[openers]])
        return tokens

    def _capitalize(self, tokens: np.ndarray, places: np.ndarray) -> None:
        tokens[places] = strings([capitalize(word, self._dotless) for word in tokens[places]])


class RawWriter(Writer):
    def write(self, segments: Segments, outputs: Ragged, links: Ragged | None) -> Written:
        draft, given = Draft.of(segments, outputs, links, self._unwritten), segments.input
        if self.spell_name:
            _respell_names(draft, given, self.spell_name)
        tokens, is_copy = self._tokens(segments, draft)
        twins = _twins(segments, draft, is_copy)
        follows = (twins > 0) & (twins == np.append(-2, twins[:-1]) + 1)  # as it does in the input
        loose = np.flatnonzero(is_copy & ~follows)  # a copied piece joins only the piece that it followed
        tokens[loose] = _bare(tokens[loose])

        is_given = (twins >= 0) & ~self._reshape_marks(tokens, twins, is_copy, draft)
        follows &= is_given & np.roll(is_given, 1)
        opens_line = given.offsets[np.searchsorted(given.offsets, twins)] == twins
        follows &= ~_in_mere_marks(tokens, follows, is_copy, opens_line)
        gaps, is_kept = self._gaps(tokens, given, twins, follows, is_copy)
        texts = tokens
        if self._settings.lowercase:
            texts, is_given = self._cased(tokens, segments, draft, twins, is_copy, is_given)
        texts = self._spelt(texts, draft)
        places = np.flatnonzero(is_given)
        is_alone = ~(is_copy | is_kept | np.roll(is_kept, -1))[places]
        texts[places] = self._as_given(given, twins[places], is_alone)
        _trim_lines(gaps, texts, draft.offsets[segments.line_offsets], given, np.where(is_given, twins, -1))
        return Written.of(segments, draft, gaps, texts)

    @cached_property
    def _unwritten(self) -> np.ndarray:
        """An address or placeholder is right only as a copy of the input's."""
        words = self._target_words.words
        return where(is_verbatim, strings(list(map(self._target.casing.forms.get, words, words))))

    @cached_property
    def _marks(self) -> tuple[dict[str, str], dict[str, str]]:
        sides = (self._source_words, self._source), (self._target_words, self._target)
        source, target = (usual_marks(words.words, writing.quotes) for words, writing in sides)
        return source, target

    @cached_property
    def _is_ideographic(self) -> bool:
        return is_ideographic_vocabulary(self._target_words.words)

    @cached_property
    def _share_a_script(self) -> bool:
        return main_script(self._source_words.words) == main_script(self._target_words.words)

    def _reshape_marks(
        self, tokens: np.ndarray, twins: np.ndarray, is_copy: np.ndarray, draft: Draft
    ) -> np.ndarray:
        """Give marks the target's shapes, in place. Returns (token,) whether its shape is not the input's."""
        (source, target), reshaped = self._marks, np.zeros(len(tokens), bool)
        for place in np.flatnonzero(where(family_of, tokens)).tolist():
            mark = tokens[place]
            family = family_of(mark)
            usual = target.get(family, family)
            agree = source.get(family) == target.get(family) and (family in target or self._share_a_script)
            if place in draft.terms or twins[place] >= 0 and agree:
                continue
            if mark in PLAIN_QUOTES:
                reshaped[place] = True  # it keeps its token until it is spaced
            elif mark == family and is_wide(usual):
                around = tokens[max(place - 1, 0) : place + 2]
                reshaped[place] = mark in "()" or len(around) < 3 or not _are_latin(around[0], around[2])
            else:
                is_foreign = mark != usual and mark not in self._target_words.ids
                reshaped[place] = is_copy[place] and is_foreign
            if reshaped[place] and mark not in PLAIN_QUOTES:
                tokens[place] = usual
        return reshaped

    def _gaps(
        self, tokens: np.ndarray, given: Tokens, twins: np.ndarray, follows: np.ndarray, is_copy: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """(token,) what comes before each, and whether that is the input's."""
        gaps = strings(
            ["", *self._target.spacing.gaps(tokens[:-1].tolist(), tokens[1:].tolist())][: len(tokens)]
        )
        places = np.flatnonzero(follows)
        pairs = given.spellings[twins[places] - 1].tolist(), given.spellings[twins[places]].tolist()
        source, target = (strings(side.spacing.gaps(*pairs)) for side in (self._source, self._target))
        one_script = [
            is_ideographic(left[-1]) == is_ideographic(right[0]) for left, right in zip(*pairs, strict=True)
        ]
        is_kept = np.zeros(len(tokens), bool)
        is_kept[places] = (source == target) | is_copy[places] & is_copy[places - 1] & np.array(
            one_script, bool
        )
        gaps[is_kept] = _given_gaps(given, twins[is_kept])
        for place in np.flatnonzero(is_copy)[where(is_tag, tokens[is_copy])].tolist():
            inner = int(tokens[place][1] != "/")  # a tag is as close to its content as it was
            if place + inner < len(tokens) and twins[place] + inner < len(given.spellings):
                gaps[place + inner] = _given_gaps(given, twins[[place]] + inner)[0]
        return gaps, is_kept

    def _cased(
        self,
        tokens: np.ndarray,
        segments: Segments,
        draft: Draft,
        twins: np.ndarray,
        is_copy: np.ndarray,
        is_given: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """(token,) each in its case, and whether it still is to be written as it was given."""
        starts, given = np.append(~segments.continues, True), segments.input.spellings
        inputs = Sentences.of(given, segments.whole.words.offsets[starts], self._source)
        source = SourceCase.of(inputs, self._source, self._source_words.ids)
        output = Sentences.of(tokens, draft.offsets[starts], self._target)
        capitals = self._source.casing.capitals, self._target.casing.capitals

        carries, places = self._conventions.carries_capitals, np.flatnonzero(is_given & ~is_copy)
        own, opened = twins[places], inputs.opens[twins[places]]
        usual = _bare(tokens[places])
        stays_first = output.opens[places] & (capitals[0] == capitals[1])
        is_given[places] = (_bare(source.usual[own]) == usual) & np.where(opened, stays_first, carries)
        is_ending = (_bare(given[own]) != given[own]) & (usual == tokens[places])  # read as a word
        is_given[places] |= (_bare(given[own]) == usual) | is_ending | _names(twins, inputs)[places]
        output.tokens[is_given] = given[twins[is_given]]

        fixed = is_given.copy()
        fixed[list(draft.terms)] = True
        texts = follow_source(output, source, draft.links, fixed, self._dotless, carries)
        if capitals[1]:
            opens = opening_capitals(output, source, draft.links) if capitals[0] else output.opens
            places = np.flatnonzero(opens & ~(is_given & inputs.opens[twins] & capitals[0]))
            places = places[~is_copy[places] | where(is_letters, texts[places])]
            before = texts[places]
            self._capitalize(texts, places)
            is_given[places] &= texts[places] == before
        return texts, is_given

    def _spelt(self, tokens: np.ndarray, draft: Draft) -> np.ndarray:
        """(token,) without joiners, and with the target's own quotes and variants of letters."""
        quotes, variants = {quote: self._marks[1][quote] for quote in PLAIN_QUOTES}, self._target.variants
        text = "\n".join(tokens.tolist()).replace(JOINER, "")
        if variants:
            normal = "|".join(map(re.escape, sorted(variants, key=len, reverse=True)))
            text = re.sub(normal, lambda match: variants[match[0]], text)
        texts = strings(list(map(quotes.get, tokens.tolist(), text.split("\n"))))
        terms = list(draft.terms)
        texts[terms] = tokens[terms]
        return texts

    def _as_given(self, given: Tokens, places: np.ndarray, is_alone: np.ndarray) -> np.ndarray:
        """Invisible marks belong to the text around a word, so one that `is_alone` loses them."""
        texts = strings(given.written(places))
        for index in np.flatnonzero(texts != given.spellings[places]).tolist():
            text = _tidy(texts[index])
            if not self._is_ideographic:
                text = OTHER_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
            texts[index] = INVISIBLE.sub("", text) if is_alone[index] else text
        return texts


def _respell_names(draft: Draft, given: Tokens, spell: Callable[[str], str]) -> None:
    """Make each copied name a term. A glossary's terms stay as the user wrote them."""
    for place in np.flatnonzero(draft.copied >= 0).tolist():
        token = given.spellings[draft.copied[place]]
        if isinstance(token, Term) and token.kind != "name":
            continue
        text = draft.terms.get(place, token)
        if place not in draft.terms and not _NAME.fullmatch(text):
            continue
        if (spelt := _LETTERS.sub(lambda word: spell(word[0]) or word[0], text)) != text:
            draft.terms[place] = spelt


def _twins(segments: Segments, draft: Draft, is_copy: np.ndarray) -> np.ndarray:
    """(token,) the input's token of which it is a twin, or -1."""
    same = np.append(segments.whole.copies, UNKNOWN)  # the target id of each of the input's tokens
    twins, (sources, targets) = np.full(len(draft.ids), -1), draft.links.T
    alike = (same[sources] == draft.ids[targets]) & (same[sources] != UNKNOWN)
    twins[targets[alike]] = sources[alike]
    twins[is_copy] = draft.copied[is_copy]
    return twins


def _in_mere_marks(
    tokens: np.ndarray, follows: np.ndarray, is_copy: np.ndarray, opens_line: np.ndarray
) -> np.ndarray:
    """(token,) bool: in a run of twins that are all punctuation, which has the target's spaces."""
    runs = np.cumsum(~follows)
    places = np.flatnonzero(follows | np.roll(follows, -1))
    is_text = ~where(is_mark, tokens[places]) | is_copy[places] & ~where(family_of, tokens[places])
    return np.bincount(runs[places[is_text | opens_line[places]]], minlength=len(runs) + 1)[runs] == 0


def _names(twins: np.ndarray, inputs: Sentences) -> np.ndarray:
    """(token,) bool: twins that have capitals inside a sentence, as their neighbours do: `Central Park`."""
    places = np.flatnonzero(twins >= 0)
    titled = np.zeros(len(twins), bool)
    titled[places] = where(str.istitle, inputs.tokens[twins[places]]) & ~inputs.opens[twins[places]]
    pairs = titled[:-1] & titled[1:] & (np.diff(twins) == 1)
    return np.append(pairs, False) | np.append(False, pairs)


def _are_latin(*tokens: str) -> bool:
    return all(token.isascii() and not is_mark(token) for token in tokens)


def _bare(tokens: np.ndarray) -> np.ndarray:
    return strings([token.removeprefix(JOINER) for token in tokens.tolist()])


def _given_gaps(given: Tokens, places: np.ndarray) -> np.ndarray:
    return strings(list(map(_tidy, given.gaps(places))))


def _tidy(text: str) -> str:
    return text if text in " " else tidy_gap(CONTROLS.sub("", text))


def _trim_lines(
    gaps: np.ndarray, texts: np.ndarray, offsets: np.ndarray, given: Tokens, twins: np.ndarray
) -> None:
    """No space opens or ends a line. A direction mark does, if it stood by the same token in the input."""
    lines = np.flatnonzero(np.diff(offsets))
    firsts, lasts = offsets[lines], offsets[lines + 1] - 1
    gaps[firsts] = ""
    firsts = firsts[twins[firsts] == given.offsets[lines]]
    gaps[firsts] = strings([gap.lstrip().lstrip("\ufeff ") for gap in _given_gaps(given, twins[firsts])])
    lasts = lasts[twins[lasts] == given.offsets[lines + 1] - 1]
    texts[lasts] += strings([_tidy(tail).rstrip() for tail in given.tails(twins[lasts])])

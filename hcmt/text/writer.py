"""The decoder's words as lines of text.

A word that the decoder copied, or linked to a source word of the same spelling, is that word's twin. Where
both languages would write a twin alike, or space two neighbouring twins alike, the input's own characters are
used. Everything else is written as the target corpus is. So what is left as it was comes back as it was.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hcmt.core.ragged import Ragged
from hcmt.text.compounds import TargetWords
from hcmt.text.conventions import Conventions
from hcmt.text.formats.languages import base_language
from hcmt.text.restoring.casing import DOTLESS_LANGUAGES, capitalized, sentence_openers, token_kinds
from hcmt.text.restoring.following import Recaser
from hcmt.text.restoring.marks import (
    ASCII_MARKS,
    family_of,
    is_ideographic_vocabulary,
    is_wide,
    main_script,
    usual_marks,
)
from hcmt.text.restoring.spacing import tidy_gap
from hcmt.text.segments import Segments
from hcmt.text.settings import TextSettings
from hcmt.text.tokenising.characters import JOINER, is_ideographic, is_mark, pattern
from hcmt.text.tokenising.contractions import mended
from hcmt.text.tokenising.normalising import CONTROLS, INVISIBLE, OTHER_WIDTH
from hcmt.text.tokenising.protected import is_verbatim
from hcmt.text.tokenising.quotes import PLAIN_QUOTES
from hcmt.text.tokenising.tokens import Tokens, strings, where, without_joiners
from hcmt.text.vocabulary import FIRST_NEW_WORD, Vocabulary
from hcmt.text.written import Draft, Written

_LETTERS, _NAME = pattern(r"[\p{L}\p{M}]+"), pattern(r"[\p{L}\p{M}]+(?:[-'][\p{L}\p{M}]+)*")


@dataclass(frozen=True, eq=False)
class TokenWriter:
    """For tokenised text: spaces between the tokens, their usual forms, and a capital to open a sentence."""

    settings: TextSettings
    source: Vocabulary
    target: Vocabulary
    conventions: Conventions
    whole_words: TargetWords
    new_words: Mapping[int, str] = field(default_factory=dict)  # by id, those learnt after training
    spell_name: Callable[[str], str] | None = None  # in the target's script

    def write(self, segments: Segments, outputs: Ragged, links: Ragged | None) -> Written:
        draft = self.whole_words.joined(Draft.of(segments, outputs, links, np.zeros(len(self.target), bool)))
        tokens = self._opened(self._tokens(draft), draft.offsets[:-1][~segments.continues], draft.is_copy)
        gaps = np.full(len(tokens) + 1, " ", object)
        gaps[draft.offsets[segments.line_offsets]] = ""
        return Written.of(draft, gaps[:-1], tokens)

    def usual_tokens(self, text: Ragged) -> np.ndarray:
        """(word,) the tokens of sentences of target ids, in their usual case."""
        tokens = self.conventions.target.casing.usual(self._words[text.values])
        return self._opened(tokens, text.offsets[:-1], np.zeros(len(tokens), bool))

    @cached_property
    def _words(self) -> np.ndarray:
        return strings(self.target.words)

    @property
    def _dotless(self) -> bool:
        return (
            self.conventions.target.casing.dotless or base_language(self.settings.target) in DOTLESS_LANGUAGES
        )

    def _tokens(self, draft: Draft) -> np.ndarray:
        """(token,) a word in its usual form, a copy as the input has it, a term as it was settled."""
        is_new = draft.ids >= FIRST_NEW_WORD
        tokens = self.conventions.target.casing.usual(self._words[np.where(is_new, 0, draft.ids.clip(0))])
        tokens[is_new] = strings([self.new_words[word] for word in draft.ids[is_new].tolist()])
        tokens[draft.is_copy] = draft.segments.input.spellings[draft.copied[draft.is_copy]]
        settled = draft.built | draft.terms
        tokens[list(settled)] = strings(list(settled.values()))
        return tokens

    def _opened(self, tokens: np.ndarray, starts: np.ndarray, is_copy: np.ndarray) -> np.ndarray:
        if self.conventions.target.casing.capitals:
            openers = sentence_openers(token_kinds(tokens.tolist()), starts)
            openers = openers[~is_copy[openers]]
            tokens[openers] = capitalized(tokens[openers], self._dotless)
        return tokens


class RawWriter(TokenWriter):
    """For raw text. It settles the shapes of marks, then the gaps, then the case, then the characters."""

    def write(self, segments: Segments, outputs: Ragged, links: Ragged | None) -> Written:
        draft = self.whole_words.joined(Draft.of(segments, outputs, links, self._unwritten))
        if self.spell_name:
            draft = _with_respelt_names(draft, self.spell_name)
        tokens = self._tokens(draft)
        loose = draft.is_copy & ~draft.follows  # a copied piece joins only the piece that it followed
        tokens[loose] = without_joiners(tokens[loose])
        as_given = draft.twins >= 0  # whether a token is to be written with the input's characters
        changed = self._reshaped_marks(draft, tokens)
        if any(english := self.settings.english_sides):
            changed |= mended(
                Ragged(tokens, draft.offsets), draft.twins, segments.input.spellings, english[1]
            )
        tokens[list(changed)], as_given[list(changed)] = strings(list(changed.values())), False

        gaps, is_kept = self._gaps(draft, tokens, as_given)
        if self.settings.lowercase:
            tokens, as_given = self._recase(draft, tokens, as_given)
        texts = np.where(draft.is_term, tokens, self._spelt(tokens))
        is_alone = ~(draft.is_copy | is_kept | np.roll(is_kept, -1))
        texts[as_given] = self._given_texts(segments.input, draft.twins[as_given], is_alone[as_given])
        _trim_lines(draft, gaps, texts, as_given)
        return Written.of(draft, gaps, texts)

    @cached_property
    def _unwritten(self) -> np.ndarray:
        """(target id,) bool. An address or placeholder is right only as a copy of the input's."""
        words = self.target.words
        return where(is_verbatim, strings(list(map(self.conventions.target.casing.forms.get, words, words))))

    @property
    def _recase(self) -> Recaser:
        learnt = self.conventions
        return Recaser(learnt.source, learnt.target, learnt.carries_capitals, self.source.ids, self._dotless)

    @cached_property
    def _target_marks(self) -> dict[str, str]:
        return usual_marks(self.target.words, self.conventions.target.quotes)

    @cached_property
    def _shared_families(self) -> set[str]:
        """Those that both languages write alike. One that neither corpus has goes by their scripts."""
        source, target = usual_marks(self.source.words, self.conventions.source.quotes), self._target_marks
        one_script = main_script(self.source.words) == main_script(self.target.words)
        families = {*target, *ASCII_MARKS} if one_script else target
        return {family for family in families if source.get(family) == target.get(family)}

    def _reshaped_marks(self, draft: Draft, tokens: np.ndarray) -> dict[int, str]:
        """By token, the target's own marks where the input's will not do. A quote keeps its token for now."""
        reshaped = {}
        for place in np.flatnonzero(where(family_of, tokens) & ~draft.is_term).tolist():
            mark, family = tokens[place], family_of(tokens[place])
            if draft.twins[place] >= 0 and family in self._shared_families:
                continue
            usual = self._target_marks.get(family, family)
            if mark in PLAIN_QUOTES:
                reshaped[place] = mark
            elif mark == family and is_wide(usual):
                if mark in "()" or not _is_amid_latin(tokens, place):
                    reshaped[place] = usual
            elif draft.is_copy[place] and mark != usual and mark not in self.target.ids:
                reshaped[place] = usual
        return reshaped

    def _gaps(self, draft: Draft, tokens: np.ndarray, as_given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(token,) what comes before each, and whether that is the input's."""
        given, twins, is_copy = draft.segments.input, draft.twins, draft.is_copy
        gaps = np.full(len(tokens), "", object)
        gaps[1:] = self.conventions.target.spacing.gaps(tokens[:-1].tolist(), tokens[1:].tolist())
        is_kept = draft.follows & as_given & np.roll(as_given, 1)
        is_kept &= ~_in_mere_marks(draft, tokens, is_kept)
        is_kept[is_kept] = self._are_spaced_as_given(draft, np.flatnonzero(is_kept))
        gaps[is_kept] = _given_gaps(given, twins[is_kept])
        skips = np.flatnonzero(is_copy[1:] & is_copy[:-1] & (np.diff(twins) == 2)) + 1
        for place in skips[given.spellings[twins[skips] - 1] == ","].tolist():  # or `250, 300` is one number
            gaps[place] = ",".join(_given_gaps(given, twins[place] + np.array([-1, 0])))
        return gaps, is_kept

    def _are_spaced_as_given(self, draft: Draft, places: np.ndarray) -> np.ndarray:
        """Whether both languages space these twins alike from those before them, or both are mere copies."""
        spellings, own = draft.segments.input.spellings, draft.twins[places]
        lefts, rights = spellings[own - 1].tolist(), spellings[own].tolist()
        sides = self.conventions.source, self.conventions.target
        source, target = (strings(side.spacing.gaps(lefts, rights)) for side in sides)
        one_script = np.fromiter(map(_are_of_one_script, lefts, rights), bool)
        return (source == target) | draft.is_copy[places] & draft.is_copy[places - 1] & one_script

    def _spelt(self, tokens: np.ndarray) -> np.ndarray:
        """(token,) without joiners, and with the target's own quotes and variants of letters."""
        quotes = {quote: self._target_marks[quote] for quote in PLAIN_QUOTES}
        text = "\n".join(tokens.tolist()).replace(JOINER, "")
        if variants := self.conventions.target.variants:
            normal = "|".join(map(re.escape, sorted(variants, key=len, reverse=True)))
            text = re.sub(normal, lambda match: variants[match[0]], text)
        return strings(list(map(quotes.get, tokens.tolist(), text.split("\n"))))

    def _given_texts(self, given: Tokens, places: np.ndarray, is_alone: np.ndarray) -> np.ndarray:
        """Invisible marks belong to the text around a word, so one that `is_alone` loses them."""
        texts, keeps_width = strings(given.written(places)), is_ideographic_vocabulary(self.target.words)
        for index in np.flatnonzero(texts != given.spellings[places]).tolist():
            text = _tidy(texts[index])
            if not keeps_width:
                text = OTHER_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
            texts[index] = INVISIBLE.sub("", text) if is_alone[index] else text
        return texts


def _with_respelt_names(draft: Draft, spell: Callable[[str], str]) -> Draft:
    """Each copied name becomes a term. Amounts and a glossary's terms stay as they are."""
    given, respelt = draft.segments.input, {}
    for place in np.flatnonzero(draft.copied >= 0).tolist():
        term, token = given.terms.get(draft.copied[place]), given.spellings[draft.copied[place]]
        is_name = term.kind == "name" if term else _NAME.fullmatch(token)
        text = draft.terms.get(place, token)
        if is_name and (spelt := _LETTERS.sub(lambda word: spell(word[0]) or word[0], text)) != text:
            respelt[place] = spelt
    return replace(draft, terms=draft.terms | respelt, respelt=list(respelt))


def _in_mere_marks(draft: Draft, tokens: np.ndarray, follows: np.ndarray) -> np.ndarray:
    """(token,) bool: in a run of twins that are all punctuation, which has the target's spaces."""
    runs, places = np.cumsum(~follows), np.flatnonzero(follows | np.roll(follows, -1))
    is_text = ~where(is_mark, tokens[places]) | draft.is_copy[places] & ~where(family_of, tokens[places])
    opens_line = np.isin(draft.twins[places], draft.segments.input.offsets)
    return ~np.isin(runs, runs[places[is_text | opens_line]])


def _is_amid_latin(tokens: np.ndarray, place: int) -> bool:
    neighbours = tokens[[place - 1, place + 1]] if 0 < place < len(tokens) - 1 else [""]
    return all(token.isascii() and not is_mark(token) for token in neighbours)


def _are_of_one_script(left: str, right: str) -> bool:
    return is_ideographic(left[-1]) == is_ideographic(right[0])


def _given_gaps(given: Tokens, places: np.ndarray) -> np.ndarray:
    return strings(list(map(_tidy, given.gaps(places))))


def _tidy(text: str) -> str:
    return text if text in " " else tidy_gap(CONTROLS.sub("", text))


def _trim_lines(draft: Draft, gaps: np.ndarray, texts: np.ndarray, as_given: np.ndarray) -> None:
    """No space opens or ends a line. A direction mark does, if it stood by the same token in the input."""
    given, offsets = draft.segments.input, draft.offsets[draft.segments.line_offsets]
    lines, twins = np.flatnonzero(np.diff(offsets)), np.where(as_given, draft.twins, -1)
    firsts, lasts = offsets[lines], offsets[lines + 1] - 1
    gaps[firsts] = ""
    firsts = firsts[twins[firsts] == given.offsets[lines]]
    gaps[firsts] = strings([gap.lstrip().lstrip("\ufeff ") for gap in _given_gaps(given, twins[firsts])])
    lasts = lasts[twins[lasts] == given.offsets[lines + 1] - 1]
    texts[lasts] += strings([_tidy(tail).rstrip() for tail in given.tails(twins[lasts])])

"""Lines after their search. Every kind of result is read from this."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hcmt.components.alignment.lexicon import link_positions
from hcmt.components.alignment.links import AlignedText
from hcmt.core.ragged import Ragged
from hcmt.search.source import Source
from hcmt.search.system import Derived
from hcmt.text.codec import TextCodec
from hcmt.text.segments import Segments
from hcmt.text.structure.layout import LiftedLines
from hcmt.text.tokenising.characters import is_mark
from hcmt.text.tokenising.protected import is_number
from hcmt.text.written import Written
from hcmt.translation.inspection.words import LineWords, word_links
from hcmt.translation.meaning.faults import best_text
from hcmt.translation.meaning.usage import Usage


@dataclass(frozen=True, eq=False)
class DecodedBatch:
    """A word is one of the decoder's. A token is one of the input's, and may be several words."""

    lines: Sequence[str]
    layout: LiftedLines
    segments: Segments
    source: Source
    found: Derived
    forced: np.ndarray  # (word,) bool: a negation that no rule kept, and that got its stand-in
    codec: TextCodec
    usage: Usage | None

    @cached_property
    def line_offsets(self) -> np.ndarray:
        """(line + 1,) each line's range of segments."""
        return self.segments.line_offsets[self.layout.line_offsets]

    @cached_property
    def best(self) -> AlignedText:
        return best_text(self.source, self.found)

    @cached_property
    def written(self) -> Written:
        return self.codec.write(self.segments, self.best.target, self.best.links)

    @cached_property
    def translations(self) -> list[str]:
        return self.layout.restore(self.written)

    @cached_property
    def source_words(self) -> LineWords:
        given = self.segments.input
        return self._words(given.spellings, np.array(list(given.terms), np.int64), given.offsets)

    @cached_property
    def target_words(self) -> LineWords:
        """Its tokens are the decoder's output words."""
        outputs = self.written.output_tokens(self.best.target)
        terms = self.written.draft.places[list(self.written.draft.terms)]
        return self._words(outputs.values, terms, outputs.offsets[self.segments.line_offsets])

    @cached_property
    def links(self) -> Ragged:
        """(line, link, 2) between those words."""
        draft = self.written.draft
        sources, targets = draft.links.T
        return word_links(self.source_words, self.target_words, sources, draft.places[targets])

    def flagged(self, tokens: np.ndarray) -> list[list[int]]:
        """Each line's first words of these (token,) bool."""
        return self.source_words.in_lines(self.source_words.starts[:-1][tokens]).tolist()

    def _words(self, tokens: np.ndarray, terms: np.ndarray, by_passage: np.ndarray) -> LineWords:
        spelt = self.layout.spelt(tokens, by_passage)
        return LineWords.of(spelt, terms, by_passage[self.layout.line_offsets])

    @cached_property
    def scores(self) -> np.ndarray:
        lines = np.repeat(np.arange(len(self.lines)), np.diff(self.line_offsets))
        hypotheses = self.found.hypotheses
        return np.bincount(lines, hypotheses.scores[hypotheses.offsets[:-1]], len(self.lines))

    def render(self, rows: np.ndarray) -> list[str]:
        """The lines that these hypotheses make, of which there is one for each segment."""
        outputs, links = self.found.hypotheses.words.take(rows), self.found.links.take(rows)
        return self.layout.restore(self.codec.write(self.segments, outputs, links))

    @cached_property
    def copied(self) -> dict[int, str]:
        """Why each copied token is: "verbatim", "unknown", "guess" if it was respelt, or its term's kind."""
        draft, given = self.written.draft, self.segments.input
        respelt = set(draft.copied[list(draft.respelt)].tolist())

        def why(token: int) -> str:
            if token in given.terms or token in respelt:
                return "guess" if token in respelt else given.terms[token].kind
            is_protected = self.codec.is_protected(given.spellings[token]) or is_number(
                given.spellings[token]
            )
            return "verbatim" if is_protected and not self.codec.settings.tokenized else "unknown"

        return {token: why(token) for token in draft.copied[draft.copied >= 0].tolist()}

    @cached_property
    def unknown(self) -> np.ndarray:
        """(token,) bool: it was copied for want of a rule."""
        unknown = np.zeros(len(self.segments.whole.copies), bool)
        unknown[[token for token, why in self.copied.items() if why == "unknown"]] = True
        return unknown

    @cached_property
    def guessed(self) -> np.ndarray:
        """(token,) bool"""
        return self._tokens_with(self.written.guessed() | self.forced) & ~self.unknown

    @cached_property
    def dropped(self) -> np.ndarray:
        """(token,) bool: it is a negation or has content, and nothing translates it."""
        if self.usage is None:
            return np.zeros(len(self.unknown), bool)
        dropped = self._tokens_with(self.usage.omitted(self.best, self.usage.has_content))
        # One word may well stand for a whole compound.
        linked = self.segments.whole_places[link_positions(*self.best)[0]]
        dropped[linked[np.bincount(self.segments.whole_places)[linked] > 1]] = False
        dropped[dropped] = [not is_mark(token) for token in self.segments.input.spellings[dropped]]
        return dropped | self._lost_negations

    @cached_property
    def is_reversed(self) -> np.ndarray:
        """(line,) bool: it may say the opposite, as it lost a negation or gained one."""
        if self.usage is None:
            return np.zeros(len(self.lines), bool)
        invented = np.searchsorted(np.flatnonzero(self.usage.negation.invented(self.best)), self.line_offsets)
        return self._lines_with(self._lost_negations) | (np.diff(invented) > 0)

    @cached_property
    def doubts(self) -> np.ndarray:
        """(token,) bool: it is worth a look. A compound that training saw and split is not."""
        guessed, lexicon = self.guessed.copy(), self.codec.conventions.lexicon
        seen = lexicon.compounds if lexicon else {}
        guessed[guessed] = [token.lower() not in seen for token in self.segments.input.spellings[guessed]]
        return self.unknown | guessed | self.dropped

    @property
    def doubtful(self) -> np.ndarray:
        """(line,) bool: it needs a look."""
        return self._lines_with(self.doubts) | self.is_reversed

    @cached_property
    def _lost_negations(self) -> np.ndarray:
        assert self.usage is not None
        return self._tokens_with(self.usage.negation.lost(self.best)[1])

    def _tokens_with(self, words: np.ndarray) -> np.ndarray:
        """(token,) bool: it has one of these (word,) bool, and is no term, whose translation is settled."""
        tokens = np.zeros(len(self.segments.whole.copies), bool)
        tokens[self.segments.whole_places[words]] = True
        tokens[list(self.segments.input.terms)] = False
        return tokens

    def _lines_with(self, tokens: np.ndarray) -> np.ndarray:
        bounds = self.segments.whole.words.offsets[self.line_offsets]
        return np.diff(np.searchsorted(np.flatnonzero(tokens), bounds)) > 0

"""The case of a raw translation: its words' usual forms, and what the source adds through the links."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from hcmt.text.restoring.casing import (
    PUNCTUATION,
    WORD,
    capitalized,
    is_upper,
    raw_token_kinds,
    sentence_openers,
    upper,
    word_starts,
)
from hcmt.text.restoring.writing import Writing
from hcmt.text.tokenising.characters import JOINER, is_letters
from hcmt.text.tokenising.protected import is_verbatim
from hcmt.text.tokenising.quotes import CLOSING_QUOTES
from hcmt.text.tokenising.tokens import strings, where, without_joiners
from hcmt.text.written import Draft


@dataclass(frozen=True, eq=False)
class Sentences:
    """Running tokens, of the input or of the output."""

    tokens: np.ndarray  # (token,) strings
    rows: np.ndarray  # (token,) its sentence
    is_word: np.ndarray  # (token,) bool
    opens: np.ndarray  # (token,) bool: it stands where a capital would open a sentence
    firsts: np.ndarray  # (sentence + 1,): the first word from each sentence's start, or the tokens' number
    words: np.ndarray  # (token,) the first token of the word that it is a piece of

    @classmethod
    def of(cls, tokens: np.ndarray, offsets: np.ndarray, writing: Writing) -> "Sentences":
        kinds = raw_token_kinds(tokens.tolist(), writing.stops)
        rows = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        starts = offsets[:-1][np.diff(offsets) > 2]
        labels = starts[where({".", ")"}.__contains__, tokens[starts + 1])]
        kinds[labels[where(lambda token: len(token) < 3, tokens[labels])]] = PUNCTUATION  # of a list's item
        opens = np.zeros(len(tokens), bool)
        opens[sentence_openers(kinds, offsets[:-1])] = True
        places, heads = np.append(np.flatnonzero(kinds == WORD), len(tokens)), word_starts(tokens)
        words = np.repeat(heads, np.diff(heads, append=len(tokens)))
        return cls(tokens, rows, kinds == WORD, opens, places[np.searchsorted(places, offsets)], words)


@dataclass(frozen=True, eq=False)
class SourceCase:
    """What the input's case says beyond its words' usual forms."""

    sentences: Sentences
    usual: np.ndarray  # (token,) strings
    is_upper: np.ndarray  # (token,) bool: its word is in capitals, and usually is not
    is_capital: np.ndarray  # (token,) bool: its word has an unusual capital among other words, as names do
    restarts: np.ndarray  # (token,) bool: it has an unusual capital after a mark, or a label such as 1.2
    all_upper: np.ndarray  # (sentence,) bool

    @classmethod
    def of(cls, sentences: Sentences, writing: Writing, known: Container[str]) -> "SourceCase":
        tokens, words, casing = sentences.tokens, sentences.words, writing.casing
        spellings = tokens.tolist()
        folded = strings(list(map(casing.fold, spellings)))
        usual = casing.usual(folded)
        uppers, capitals = np.zeros((2, len(tokens)), bool)
        heads = np.unique(words[tokens != usual])
        for start, stop in zip(heads.tolist(), np.searchsorted(words, heads, "right").tolist(), strict=True):
            word = "".join(spellings[start:stop]).replace(JOINER, "")
            if is_upper(word) and sum(map(str.isupper, word)) > 1:
                uppers[start] = not is_verbatim(word)
            elif word[0].isupper() and not usual[start][0].isupper():
                capitals[start] = folded[start] in known
        uppers, capitals = uppers[words], capitals[words]
        heads = np.flatnonzero(capitals & (words == np.arange(len(words))))
        heads = heads[heads > sentences.firsts[sentences.rows[heads]]]
        is_second = heads - 1 == sentences.firsts[sentences.rows[heads]]
        restarts = np.zeros(len(tokens), bool)
        restarts[heads] = is_second & ~where(is_letters, tokens[heads - 1]) | ~sentences.is_word[heads - 1]
        capitals &= ~(restarts | sentences.opens)[words]
        all_upper = np.zeros(len(sentences.firsts) - 1, bool)
        all_upper[sentences.rows[uppers]] = True
        places = np.flatnonzero(all_upper[sentences.rows] & sentences.is_word)
        all_upper[sentences.rows[places[where(_has_other_letters, tokens[places])]]] = False
        return cls(sentences, usual, uppers, capitals, restarts, all_upper)

    def is_lower(self, places: np.ndarray) -> np.ndarray:
        """Whether these tokens start in lower case. A place may be out of range."""
        tokens, inside = self.sentences.tokens, (places >= 0) & (places < len(self.usual))
        lower = np.zeros(len(places), bool)
        lower[inside] = where(str.islower, tokens[places[inside]])
        return lower


@dataclass(frozen=True, eq=False)
class Recaser:
    source: Writing
    target: Writing
    carries_capitals: bool
    known: Container[str]  # the source's words
    dotless: bool

    def __call__(
        self, draft: Draft, tokens: np.ndarray, as_given: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """(token,) each in its case, and which of the twins `as_given` still are as the input has them."""
        segments, starts = draft.segments, np.append(~draft.segments.continues, True)
        inputs = Sentences.of(segments.input.spellings, segments.whole.words.offsets[starts], self.source)
        source = SourceCase.of(inputs, self.source, self.known)
        output = Sentences.of(tokens, draft.offsets[starts], self.target)
        as_given, translated = as_given.copy(), np.flatnonzero(as_given & ~draft.is_copy)
        as_given[translated] = self._keep_their_case(translated, draft.twins, source, output)
        tokens[as_given] = inputs.tokens[draft.twins[as_given]]

        texts = self._followed(output, source, draft.links, ~as_given & ~draft.is_term)
        if self.target.casing.capitals:
            opens = output.opens
            if self.source.casing.capitals:  # a twin that opens its sentence in the input has the right case
                opens = _opening_capitals(output, source, draft.links) & ~(
                    as_given & inputs.opens[draft.twins]
                )
            places = np.flatnonzero(opens)
            places = places[~draft.is_copy[places] | where(is_letters, texts[places])]
            before, texts[places] = texts[places], capitalized(texts[places], self.dotless)
            as_given[places] &= texts[places] == before
        return texts, as_given

    def _keep_their_case(
        self, places: np.ndarray, twins: np.ndarray, source: SourceCase, output: Sentences
    ) -> np.ndarray:
        """(place,) bool: whether these twins, which rules wrote, are rightly spelt as the input has them."""
        inputs, own = source.sentences, twins[places]
        given, usual = without_joiners(inputs.tokens[own]), without_joiners(output.tokens[places])
        open_alike = self.source.casing.capitals == self.target.casing.capitals
        is_carried = np.where(inputs.opens[own], output.opens[places] & open_alike, self.carries_capitals)
        is_carried &= without_joiners(source.usual[own]) == usual
        is_ending = (given != inputs.tokens[own]) & (usual == output.tokens[places])  # read as a word
        return (given == usual) | is_carried | is_ending | _names(twins, inputs)[places]

    def _followed(
        self, output: Sentences, source: SourceCase, links: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        """(token,) the `free` ones in capitals where the source is, and with the capitals of its names."""
        tokens, count = output.tokens.copy(), len(output.tokens)

        def linked_to(marked: np.ndarray) -> np.ndarray:
            return np.bincount(output.words[links[marked[links[:, 0]], 1]], minlength=count)[output.words] > 0

        if self.carries_capitals:
            places = np.flatnonzero(linked_to(source.is_capital) & free)
            tokens[places] = capitalized(tokens[places], self.dotless)
        if source.is_upper.any():
            uppers = linked_to(source.is_upper) & ~linked_to(source.sentences.is_word & ~source.is_upper)
            is_linked = linked_to(np.ones(len(source.usual), bool))
            uppers[1:-1] |= uppers[:-2] & uppers[2:] & ~is_linked[1:-1]
            places = np.flatnonzero((uppers | source.all_upper[output.rows]) & free)
            tokens[places] = strings([upper(token, self.dotless) for token in tokens[places]])
        return tokens


def _names(twins: np.ndarray, inputs: Sentences) -> np.ndarray:
    """(token,) bool: twins that have capitals inside a sentence, as their neighbours do: `Central Park`."""
    places = np.flatnonzero(twins >= 0)
    titled = np.zeros(len(twins), bool)
    titled[places] = where(str.istitle, inputs.tokens[twins[places]]) & ~inputs.opens[twins[places]]
    pairs = titled[:-1] & titled[1:] & (np.diff(twins) == 1)
    return np.append(pairs, False) | np.append(False, pairs)


def _opening_capitals(output: Sentences, source: SourceCase, links: np.ndarray) -> np.ndarray:
    """(token,) bool: the words that open the output's sentences, and those after a mark where the source
    restarts. A sentence that the source opens in lower case has no capital."""
    models = np.full(len(output.tokens) + 2, -1)  # the source word that stands as each output word does
    models[links[:, 1] + 1] = links[:, 0] + 1
    models[output.firsts[:-1]] = source.sentences.firsts[:-1]
    places = np.flatnonzero(output.opens)
    wanted = output.opens.copy()
    wanted[places] = ~source.is_lower(models[places])
    wanted[_after_quoted_marks(output)] = False
    restarted = links[np.append(source.restarts, False)[links[:, 0] + 1], 1]
    after = restarted[restarted + 1 < len(wanted)] + 1
    wanted[after] |= output.is_word[after] & ~where(is_letters, output.tokens[after - 1])
    return wanted


def _after_quoted_marks(sentences: Sentences) -> np.ndarray:
    """The first words that open nothing, as a quoted mark such as ‚(‘ comes before them."""
    tokens, rows, firsts = sentences.tokens, sentences.rows, sentences.firsts
    firsts = firsts[(firsts > 0) & (firsts < len(tokens))]
    return firsts[where(CLOSING_QUOTES.__contains__, tokens[firsts - 1]) & (rows[firsts - 1] == rows[firsts])]


def _has_other_letters(token: str) -> bool:
    """Than capitals."""
    return not is_upper(token) and is_letters(token.lstrip(JOINER)[:1]) and not is_verbatim(token)
